"""Made-up logs of the same boards in each tester's format.

Each writer takes a list of boards, and a board is a list of resistances in ohms with limits of 900
and 1100. Board n has the serial SNn, and is tested n minutes after `START`.
"""

import io
import json
import tarfile
import zipfile
from datetime import datetime, timedelta

START = datetime(2026, 3, 14, 8)


def each(boards):
    for n, values in enumerate(boards):
        passed = all(900 <= value <= 1100 for value in values)
        yield f"SN{n}", START + timedelta(minutes=n), passed, list(enumerate(values, 1))


def word(passed):
    return "PASS" if passed else "FAIL"


def takaya_header(serial, time, passed):
    return (
        f"@\n* {word(passed)} *\nD.T:1    D.P:1\nModel:ECU\nDATE {time:%d/%m/%Y %H:%M:%S}\n\n@\n\n"
        f"* GROUP No.1   *\n* {word(passed)} *\nSerial No.:{serial}\n\n"
    )


def takaya_tabs(boards):
    header = (
        "Step_number\tParts\tJudgement\tRef._Value_(Char)\tUnit\tTest_Value_1_(Char)\tUnit\t"
        "Test_Value_2_(Char)\tUnit\tTolerance_(+)%\tTolerance_(-)%\tFunction\tAux.\n"
    )
    return "".join(
        takaya_header(*about)
        + header
        + "".join(
            f"{n:06}\tR{n}  \tPASS \t1.000\tKO\t{v}\tO\t........\t\t+10%\t-10%\t**\t1\n"
            for n, v in steps
        )
        + "@\n"
        for *about, steps in each(boards)
    )


def takaya_quotes(boards):
    return "".join(
        takaya_header(*about)
        + "".join(
            f'{n:06} "R{n}  " "1KO " "RES " 7   9   "1.000 KO " "{v} O  " "........" +10% -10%'
            ' "PASS   " "DC-CC" "Range 3" "1.0 ms" "( N, +, -, N) " 0     0     "**"\n'
            for n, v in steps
        )
        + "@\n"
        for *about, steps in each(boards)
    )


ATDX_HEADER = (
    "Order;Parts;EL;Reference;Unit;Func;+%;Unit;-%;Unit;Test.Base(Test1);Unit;Test.Base(Test2);"
    "Unit;Judge;H-pin\n"
)


def takaya_atdx(boards):
    return "".join(
        f"Model: ECU\nSerial number : {serial}\nTest Date: {time:%d/%m/%Y %H:%M:%S}\n"
        f"Group No.: 1 Side: A {word(passed)}\n{ATDX_HEADER}"
        + "".join(f"{n};R{n};R;1.0000;KO;EQ;10.0;;10.0;;{v};O;;;PASS;5\n" for n, v in steps)
        for serial, time, passed, steps in each(boards)
    )


def spea(boards):
    return "".join(
        f"FORMAT;ddmm\nSTART;Progs;ECU;1;ECU;op;{time:%d/%m/%Y;%H:%M:%S}\nLOT;\n"
        + "".join(f"ANL;1;R{n};{n};1;RES;;PASS;{v:e};9e2;1.1e3;ohm;1 2 ;{n}\n" for n, v in steps)
        + f"SN;{serial}\nBOARDRESULT;{word(passed)}\nEND;{word(passed)};{time:%d/%m/%Y;%H:%M:%S}\n"
        for serial, time, passed, steps in each(boards)
    )


def genrad(boards):
    return "D:\\PROGS\\ECU.obc[14-MAR-26  07:00:00\n" + "".join(
        f"@{time:%d-%b-%y  %H:%M:%S} SN {serial}\n"
        + "".join(f"R{n}={v}(900000M,1.1K)R \n" for n, v in steps)
        + ('"' if passed else "/")
        + f"{time:%d-%b-%y  %H:%M:%S}\n"
        for serial, time, passed, steps in each(boards)
    )


def spectrum(boards):
    return "".join(
        f'(PROGRAM_NAME: "ECU")\n(USER:  Serialnumber:{serial})\n'
        + "".join(
            f'(STEP:\n (TYPE: RAW) (TIME: {time:%m/%d/%Y %H:%M:%S} )\n (SNAME: "RES[R{n}]")\n'
            f' (PAGE: (PAGE_NAME: "R{n}") (COMMENT: "a (VAL: 3) :)") (STAT: PASS)\n'
            f"  (ANA: (LOLIM: (VAL: 900) (UNIT: O) ) (MEASVAL: (VAL: {v}) (UNIT: O) )\n"
            "   (HILIM: (VAL: 1.1) (SCALE: K) (UNIT: O) ) )\n ) (STAT: PASS))\n"
            for n, v in steps
        )
        + f"(USER:  STATUS: BOARD {word(passed)}ED)\n"
        for serial, time, passed, steps in each(boards)
    )


def atml_limit(comparator, value, tag="Limit"):
    return f'<c:{tag} comparator="{comparator}"><c:Datum value="{value}"/></c:{tag}>'


def atml_result(value, limits="", name="Numeric"):
    return (
        f'<tr:TestResult name="{name}"><tr:TestData><c:Datum value="{value}" xsi:type="c:double"'
        f' nonStandardUnit="ohm"/></tr:TestData><tr:TestLimits><tr:Limits>{limits}</tr:Limits>'
        "</tr:TestLimits></tr:TestResult>"
    )


def atml_unit(tests, serial="SN0", time=START, passed=True, extension=""):
    return (
        f'<trc:TestResults><tr:ResultSet startDateTime="{time.isoformat()}">'
        f'<tr:Outcome value="{word(passed).title()}ed"/>\n{tests}</tr:ResultSet>\n'
        "<tr:TestStation><c:SerialNumber>BENCH</c:SerialNumber></tr:TestStation><tr:UUT>"
        "<c:Definition><c:Identification><c:IdentificationNumbers>"
        '<c:IdentificationNumber type="Part" number="ECU"/>'
        "</c:IdentificationNumbers></c:Identification></c:Definition>"
        f"<c:SerialNumber>{serial}</c:SerialNumber></tr:UUT>{extension}</trc:TestResults>\n"
    )


def atml_file(units):
    return (
        '<?xml version="1.0" encoding="iso-8859-1"?>\n<trc:TestResultsCollection'
        f' xmlns:trc="urn:IEEE-1636.1:2013:TestResultsCollection">{units}'
        "</trc:TestResultsCollection>"
    )


def atml(boards):
    pair = f'<c:LimitPair operator="AND">{atml_limit("GE", 900)}{atml_limit("LE", 1100)}'
    test = '<tr:Test name="R{}"><tr:Outcome value="Passed"/>{}</tr:Test>\n'.format
    return atml_file(
        "".join(
            atml_unit(
                "".join(test(n, atml_result(v, pair + "</c:LimitPair>")) for n, v in steps), *a
            )
            for *a, steps in each(boards)
        )
    )


def props(**named):
    return "".join(
        f"<Prop Name='{name}' Type='Obj'>{value}</Prop>"
        if str(value).startswith("<")
        else f"<Prop Name='{name}' Type='{'String' if isinstance(value, str) else 'Number'}'>"
        f"<Value>{value}</Value></Prop>"
        for name, value in named.items()
    )


def stand_step(name, inner=None, **named):
    called = {"SequenceCall": props(ResultList=inner)} if inner else {}
    step = props(**named, TS=props(**called, StepName=name))
    return f"<Value ID='[0]'><Prop Type='TEResult'>{step}</Prop></Value>\n"


def stand_report(steps, serial="SN0", time=START, passed=True):
    about = props(
        UUT=props(SerialNumber=serial, PartNumber="ECU", TestSocketIndex=-1),
        StartDate=props(Year=time.year, Month=time.month, MonthDay=time.day),
        StartTime=props(Hours=time.hour, Minutes=time.minute, Seconds=time.second),
    )
    return (
        f"<?xml version='1.0'?><Reports><Report Type='UUT' UUTResult='{word(passed).title()}ed'>"
        f"{about}{stand_step('MainSequence Callback', steps)}</Report></Reports>\n"
    )


def stand(boards):
    limits = {"Limits": props(Low=900, High=1100), "Comp": "GELE", "Units": "ohm"}
    return "".join(
        stand_report("".join(stand_step(f"R{n}", Numeric=v, **limits) for n, v in steps), *about)
        for *about, steps in each(boards)
    )


def wats_xml(boards):
    reports = "".join(
        f'<Report type="UUT" SN="{serial}" PN="ECU" Start="{time.isoformat()}"'
        f' Result="{word(passed).title()}ed"><Step Name="MainSequence Callback">\n'
        + "".join(
            f'<Step Name="R{n}"><NumericLimit NumericValue="{v}" LowLimit="900" HighLimit="1100"'
            ' Units="ohm" CompOperator="GELE"/></Step>\n'
            for n, v in steps
        )
        + "</Step></Report>\n"
        for serial, time, passed, steps in each(boards)
    )
    return f'<Reports xmlns="http://wats.virinco.com/schemas/WATS/Report/wsxf">{reports}</Reports>'


def wats_json(boards):
    limits = {"compOp": "GELE", "lowLimit": 900, "highLimit": 1100, "unit": "ohm"}
    return "".join(
        json.dumps(
            {"type": "T", "pn": "ECU", "sn": serial, "start": time.isoformat()}
            | {"result": word(passed)[0]}
            | {
                "root": {
                    "steps": [
                        {"name": f"R{n}", "numericMeas": [limits | {"value": v}]} for n, v in steps
                    ]
                }
            }
        )
        + "\n"
        for serial, time, passed, steps in each(boards)
    )


def cfx_test(name, value, result="Passed"):
    measured = {"Value": value, "ValueUnits": "Ohm", "ExpectedValueUnits": "kOhm"}
    measured |= {"MinimumAcceptableValue": 0.9, "MaximumAcceptableValue": 1.1}
    return {"TestName": name, "Result": result, "Measurements": [{"MeasuredValue": measured}]}


def cfx(boards):
    def message(serial, time, passed, steps):
        unit = {"UnitIdentifier": serial, "OverallResult": f"{word(passed).title()}ed"}
        unit["Tests"] = [cfx_test(f"R{n}", v) for n, v in steps]
        return {
            "MessageName": "CFX.Production.TestAndInspection.UnitsTested",
            "TimeStamp": time.isoformat(),
            "MessageBody": {"RecipeName": "ECU", "TestedUnits": [unit]},
        }

    return "".join(json.dumps(message(*board), indent=1) + "\n" for board in each(boards))


def keyed_table(boards):
    return "".join(
        f"SerialNumber;{serial}\nPart Number;ECU\nDateTime;{time:%Y%m%d %H:%M:%S}\n"
        f"Result;{word(passed)}\nStepName;Min;Value;Max;Unit\n"
        + "".join(f"R{n};900;{v};1100;ohm\n" for n, v in steps)
        for serial, time, passed, steps in each(boards)
    )


def device_table(boards):
    devices = ",".join(f"SN{n}" for n in range(len(boards)))
    rows = (",".join(map(str, row)) for row in zip(*boards, strict=True))
    return f"Description,{devices},Min,Max,Units\n" + "".join(
        f"R{n},{row},900,1100,ohm\n" for n, row in enumerate(rows, 1)
    )


def eagle(boards):
    tests = "".join(f'10,{n}.1,3,1100,900,"ohm","R{n}",\n' for n in range(1, len(boards[0]) + 1))
    return f'120,1,"ETS",\n140,1,"ECU.DLL","ECU","1.0",\n{tests}' + "".join(
        "".join(f'100,{n}.1,"    ","P",{v},\n' for n, v in steps)
        + f'130,1,"{time:%m/%d/%Y  %H:%M:%S}","{serial}","{word(passed)[0]}",,,1,1,0,\n'
        for serial, time, passed, steps in each(boards)
    )


WRITERS = (eagle, takaya_tabs, takaya_quotes, takaya_atdx, spea, genrad, spectrum, atml, stand)
WRITERS += (wats_xml, wats_json, cfx, keyed_table)


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()


def tarred(files, packing=""):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode=f"w:{packing}") as archive:
        for name, data in files.items():
            data = data.encode() if isinstance(data, str) else data
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return out.getvalue()
