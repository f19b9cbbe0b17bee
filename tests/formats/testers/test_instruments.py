"""The traps of LabVIEW, Q-DAS, Eagle, SoundCheck, Calypso and CFX, and damage in a log."""

import json
import random

import pytest

from tests.formats import logs
from tests.formats.files import CASES, Stdf, read

LVM = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\n***End_of_Header***\t\n\t\n"


def segment(second, rows, names="X_Value\tV\tComment\n", gap="\t"):
    pairs = {
        "Date": "2026/03/14",
        "Time": f"08:00:{second},2500000000000000001",
        "Y_Unit_Label": "g",
    }
    pairs |= {"X_Dimension": "Time", "X0": "0,0E+0", "Delta_X": "0,5"}
    header = "".join(f"{key}\t{text}{gap}{text}\n" for key, text in pairs.items())
    return f"Channels\t2\n{header}***End_of_Header***\n{names}{rows}"


def test_labview_segments_have_their_own_start_and_rows_need_no_x():
    special = "***Start_Special***\nPacket_Notes\n1\t2\n***End_Special***\n"
    text = LVM + segment(10, "\t1,5\n\t2,5\tsome words\n") + special + segment(30, "\t3,5\n")
    rows = [(time[17:22], value) for time, value in read(text).rows("time", "value")]
    assert rows == [("10.25", 1.5), ("10.75", 2.5), ("30.25", 3.5)]


def test_labview_channels_may_each_have_an_x_and_need_not_all_have_a_value():
    names = "X_Value\ta\\2Cb\tX_Value\tc\tComment\n"
    result = read(LVM + segment(10, "0\t1\t0\t2\n1\t3\t\t\n", names, "\t\t"))
    assert result.rows("test", "value", "unit") == [("a,b", 1, "g"), ("c", 2, "g"), ("a,b", 3, "g")]


DFQ = "K0100 3\nK1001 P1\nK2142/0 mm\nK2002/1 A\nK2101/1 8\nK2112/1 -0,02\nK2113/1 0,05\n"
DFQ += "K2002/2 Runout\nK2110/2 0\nK2111/2 0.1\nK2120/2 2\nK2002/3 Burr\nK2004/3 1\n"
QDAS_ROWS = [
    ("2026-03-14T08:00:01Z", "L7", "S1", "A", 8.01, 7.98, 8.05, "mm"),
    ("2026-03-14T08:00:01Z", "L7", "S1", "Runout", 0.03, None, 0.1, "mm"),
    ("2026-03-14T08:00:01Z", "L7", "S2", "A", 8.02, 7.98, 8.05, "mm"),
]


@pytest.mark.parametrize(
    "values",
    [
        "8.01|0|14.03.2026/08:00:01|0|#L7;3E-0002|0;1000|0\nK0014/0 S1\n"
        "8.02;0|255;1000|1\nK0014/1 S2\n",
        "K0001/1 8.01\nK0001/2 0.03\nK0004/0 14.03.26/8:00:01\nK0006/0 L7\nK0014/0 S1\n"
        "K0001/1 8.02\nK0001/2 0\nK0002/2 255\nK0014/0 S2\n",
        "K0001/1 8.01\nK0001/1 8.02\nK0001/2 0.03\nK0014/1/1 S1\nK0014/1/2 S2\n"
        "K0004/1/1 03/14/2026/08:00:01\nK0004/1/2 2026-03-14/08:00:01\n"
        "K0006/1/1 L7\nK0006/1/2 L7\n",
    ],
    ids=["in lines", "by keys", "by characteristic"],
)
def test_qdas_values_are_the_same_however_they_are_written(values):
    result = read(DFQ + values.replace("|", "\x14").replace(";", "\x0f"))
    assert (
        result.rows("time", "lot", "serial", "test", "value", "lower", "upper", "unit") == QDAS_ROWS
    )


def test_qdas_parts_are_products_and_files_may_be_joined():
    text = "K0100 2\nK1001/1 P1\nK2002/1 A\nK1001/2 P2\nK2002/2 B\n1\x0f2\n"
    assert read(text * 2).rows("product", "test", "value") == [("P1", "A", 1), ("P2", "B", 2)] * 2


def test_eagle_takes_no_reading_from_an_alarm_and_no_limit_from_infinity():
    text = '120,1,"M",\n10,1.1,3,\u221e,50.0,"V/mV","Gain",\n10,1.2,3,1,0,"V","Diode",\n'
    text += '100,1.1,"    ","P",900.5,\n100,1.2,"ALARM","F",10.2,\n'
    result = read(text + '130,2,"03/04/2026  08:00:01","<not specified>","F",,,32,-1,0,\n')
    assert result.rows("position", "serial", "test", "lower", "upper") == [
        ("2", "", "Gain", 50, None)
    ]
    assert result.reports[0].results[0].tests == ("Diode",)


def test_a_later_date_in_a_log_settles_the_order_of_an_earlier_one():
    text = (
        next(CASES.glob("39-*")).read_text().replace("03/01/2026", "").replace('"03/14/2026",', "")
    )
    result = read(text.replace("03/14/2026", "04/03/2026", 5).replace("03/14", "14/03"))
    assert (result.rows("time")[0][:10], result.warnings) == ("2026-03-04", "")


def test_soundcheck_counts_a_curves_points_as_left_out_and_names_a_failed_margin():
    about = "A1\t14.03.2026 08:00:01\tK7\t"
    text = "Serial #:\tTime: \tLot #: \tName\tMargin\tUnit\tResult\tTolerance\tLimits\n"
    text += f"{about}Level\t32,5\tdB\tPASS\tMax/Min\t33,0/32,0\n"
    text += "Serial #:\tTime: \tLot #: \tTHD\t\tx data lin\ty data lin\n"
    text += f"{about}50\t63\t80\t100\t125\n{about}9\t8\t7\t6\t5\n"
    result = read(text + f"{about}THD\t-4,3\t%\tFAIL\tTolerance curves\tAbsolute Limits\n")
    assert result.rows("test", "value", "upper") == [("Level", 32.5, 33), ("THD", -4.3, None)]
    assert result.left_out == {"a point of a curve": (5, [5])}
    assert result.reports[0].results == [("", "A1", False, "", ("THD",))]


def test_calypso_tolerances_are_signed_and_its_last_line_is_no_value():
    rows = "P\t1\tShaft\t8.03\t8\t0.05\t0.02\nP\t1\tX\t1\t1\t\t\nEND\n"
    result = read("planid\tpartnb\tid\tactual\tnominal\tuppertol\tlowertol\n" + rows)
    assert (result.rows("lower", "upper"), result.left_out) == ([(8.02, 8.05), (None, None)], {})


def test_a_cfx_inspection_gives_each_measured_dimension_and_no_expected_one():
    deposit = {
        "MeasurementName": "R1.1",
        "Z": 5.01,
        "EZ": 5,
        "Vol": 5.11,
        "EVol": 5.1,
        "Sequence": 0,
    }
    inspections = [{"InspectionName": "Paste", "Measurements": [deposit]}]
    inspections.append({"InspectionName": "Polarity", "Result": "Failed"})
    unit = {"UnitIdentifier": "A", "OverallResult": "Failed", "Inspections": inspections}
    result = read(json.dumps({"InspectedUnits": [unit]}))
    assert result.rows("test", "value") == [("Paste/R1.1/Z", 5.01), ("Paste/R1.1/Vol", 5.11)]
    assert result.reports[0].results[0].tests == ("Polarity",)


def test_the_wats_add_on_gives_the_units_time_product_and_verdict():
    info = {"SN": "A1", "PN": "ECU", "Start": "2026-03-14T08:00:01.3700000+02:00"}
    head = "".join(f'<ReportInfo key="{key}" value="{text}"/>' for key, text in info.items())
    main = logs.stand_step(
        "MainSequence Callback", logs.stand_step("V", Numeric=5), Status="Failed"
    )
    main = main.removeprefix("<Value ID='[0]'><Prop").removesuffix("</Value>\n")
    result = read(f"<TSReport>{head}<Prop Name='MainSequenceResults'{main}</TSReport>")
    assert result.rows("time", "product", "test") == [
        ("2026-03-14T08:00:01.370000+02:00", "ECU", "V")
    ]
    assert result.verdicts == [("A1", False)]


@pytest.mark.parametrize(
    ("kind", "limits"),
    [
        ("PERCENTAGE", (190, 220)),
        ("PPM", (199.999, 200.002)),
        ("DELTA", (195, 210)),
        ("", (None, None)),
    ],
)
def test_teststand_tolerances_give_absolute_limits(kind, limits):
    spec = logs.props(Nominal=200, Low=5, High=10, ThresholdType=kind)
    result = read(logs.stand_report(logs.stand_step("V", Numeric=200, Comp="EQT", Limits=spec)))
    assert (result.rows("lower", "upper"), "percent" in result.warnings) == ([limits], not kind)


def test_an_xml_report_that_stops_short_before_others_is_damage_and_no_cut():
    first = logs.stand([[1000, 1001]])
    result = read(first[: first.rindex("<Value ID")] + logs.stand([[999], [998]]))
    assert result.rows("value") == [999, 998]
    assert ("in the middle" in result.warnings, "cut off" in result.warnings) == (True, False)


@pytest.mark.parametrize("seed", range(12))
def test_an_stdf_that_is_damaged_in_the_middle_gives_its_other_parts(seed):
    s, rng = Stdf("<>"[seed % 2]), random.Random(seed)
    parts = [s.part(f"S{n}", *(s.ptr(t, n, "V", (0, 9e3)) for t in range(5))) for n in range(1500)]
    hurt = rng.randrange(1, 1400)
    at = rng.randrange(len(parts[hurt]) - 30)
    noise = rng.randbytes(rng.choice([7, 300, 200_000]))
    parts[hurt] = parts[hurt][:at] + noise + parts[hurt][at + 20 :]
    result = read(s.file(*parts))
    assert {f"S{n}" for n in range(1500) if n != hurt} <= set(result.rows("serial"))
    assert ("in the middle" in result.warnings, "cut off" in result.warnings) == (True, False)


def test_an_stdf_part_whose_test_ended_abnormally_has_no_verdict():
    s = Stdf()
    assert read(s.file(s.part("A", s.ptr(1, 1, "V"), flags=0x0C))).verdicts == []


def test_korean_is_still_read_as_korean():
    names = ["\ucd9c\ub825\uc804\uc555", "\ub300\uae30\uc804\ub958"]
    text = "Test,Value\n" + "".join(f"{name},1\n" for name in names)
    assert read(text.encode("cp949")).rows("test") == names
