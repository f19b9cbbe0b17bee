"""CTA8290 and CTA8280 chip testers: a wide table, whose first columns are about the part."""

_NOT_TESTS = (
    "Index_No Part_No Dut_No SW_Bin X_COORD Y_COORD QR_Code Test_Time Alarm Data_Cnt Data_Num"
)
COLUMNS = (
    "serial=Serial_No",
    "position=Site_No",
    "result=Dut_Pass",
    "time=Start_T",
    *(f"skip={header}" for header in _NOT_TESTS.split()),
)


def recognises(keys: set[str]) -> bool:
    return len(keys & {"serialno", "dutno", "siteno", "dutpass", "datacnt"}) >= 3
