"""What every tester's reader has in common, and each one's traps."""

import json
import random
import re

import pytest

from tailwatch.formats.reading import FormatError, TooLargeError
from tests.formats import logs
from tests.formats.files import read

BOARDS = [[1000.5, 950], [999.25, 1200], [1001, 1050]]
each_format = pytest.mark.parametrize("write", logs.WRITERS, ids=lambda write: write.__name__)
LIMITS = "test", "value", "lower", "upper"


@each_format
def test_any_boards_are_read_as_they_were_written(write):
    rng = random.Random(write.__name__)
    boards = [[round(rng.gauss(1000, 60), 3) for _ in range(4)] for _ in range(20)]
    result = read(write(boards))
    assert result.rows("time", "product", "serial", "value", "lower", "upper", "unit") == [
        (f"{time.isoformat()}Z", "ECU", serial, value, 900, 1100, "ohm")
        for serial, time, _, steps in logs.each(boards)
        for _, value in steps
    ]
    assert len(set(result.rows("test"))) == 4
    assert result.verdicts == [(serial, passed) for serial, _, passed, _ in logs.each(boards)]
    assert (result.left_out, result.warnings, result.summary.finished) == ({}, "", True)


@each_format
def test_a_log_reads_the_same_however_it_was_saved_and_keeps_its_ids_as_it_grows(write):
    text = write(BOARDS)
    clean = read(text)
    windows = text.replace("\n", "\r\n")
    for data in windows.encode("utf-8-sig"), windows.encode("utf-16"), f"\n{text}\n\n".encode():
        assert read(data).csv == clean.csv
    assert read(write(BOARDS[:2])).ids == clean.ids[:2]


@pytest.mark.parametrize("write", logs.WRITERS[:-1], ids=lambda write: write.__name__)
def test_a_log_that_is_cut_off_in_a_value_gives_its_whole_boards(write):
    text = write(BOARDS)
    result = read(text[: [*re.finditer(r"1\.?050", text)][-1].end() - 1])
    assert result.rows("value") == [*BOARDS[0], *BOARDS[1]]
    assert "cut off" in result.warnings


@pytest.mark.parametrize(
    ("name", "count", "row"),
    [
        ("takaya-tabs.atd", 104, ("6 R7", 9970, 9900, 10100)),
        ("takaya-quotes.atd", 865, ("9 R173", 9650, 9500, 10500)),
        # 2,738 plain readings, and 84 impedances.
        ("takaya-two-blocks.atdx", 2822, ("774 R199", 4696.9, 4230, 5170)),
        # 10,683 with a unit, and 6 frequencies with none.
        ("spea.csv", 10_689, ("R192", 52659.29, 50731, 53869)),
        ("genrad.log", 32, ("R508", 100200.07, 92919, 105131)),
        ("spectrum.txt", 457, ("C19", 4.7830324e-9, 3.64e-9, 5.76e-9)),
        ("atml-2.02.xml", 2, ("Video Test", 5, 0, 10)),
        ("atml-5.00.xml", 2, ("Video Test", 5, 0, 10)),
        ("atml-6.01.xml", 2, ("Video Test", 5, 0, 10)),
        ("teststand.xml", 2, ("Video Test", 5, 0, 10)),
        # 108, less 5 that sum up loops.
        ("wats.json", 103, ("Numeric tests/SingleLog", 10, None, None)),
    ],
)
def test_a_real_log_gives_its_values(shared_data, name, count, row):
    result = read((shared_data / "testers" / f"{name}.gz").read_bytes())
    rows = result.rows(*LIMITS)
    assert len(rows) == count
    assert any(test.startswith(row[0]) and tuple(rest) == row[1:] for test, *rest in rows)
    assert all(r.time and r.serials[0] and r.results for r in result.reports)


def atdx(*blocks):
    head = "Model: ECU\nSerial number : P1\nTest Date: 02/03/2026 08:00:00\n"
    return "".join(
        f"{head}Group No.: {group}\n{logs.ATDX_HEADER}{rows}\n" for group, rows in blocks
    )


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("L;500.00;uH;EQ;30.0;;10.0;;0.5314;mH;;", (0.0005314, 0.00045, 0.00065, "H")),
        ("R;1.0;MO;GE;---;;---;;0.3;MO;5500.0;KO", (5.5e6, 1e6, None, "ohm")),
        ("R;9.000;mO;LE;---;;---;;;;8,5;mO", (0.0085, None, 0.009, "ohm")),
        ("R;10.0;O;SH;---;;---;;5.4;O;;", (5.4, None, 10, "ohm")),
        ("Z;3.0[KO]|-3.5;;LE;---;;---;;2.5[KO]|-1.9;;;", (2500, None, 3000, "ohm")),
        ("C;1.0;UF;EQ;10.0;;10.0;;5.0;O;;", (5, None, None, "ohm")),
    ],
)
def test_takaya_figures_have_their_own_units_and_a_second_reading_decides(cells, expected):
    result = read(atdx(("1 Side: A PASS", f"7;X1;{cells};PASS;1")))
    assert result.rows("value", "lower", "upper", "unit") == [expected]
    assert result.rows("time") == ["2026-03-02T08:00:00Z"]


def test_takaya_groups_are_positions_and_sides_are_one_try():
    row = "1;R1;R;1;KO;EQ;10;;10;;1;KO;;;PASS;1"
    groups = "1 Side: A FAIL", "2 Side: A PASS", "1 Side: B PASS", "1 Side: A PASS"
    result = read(atdx(*((group, row) for group in groups)))
    assert [[*zip(r.positions, r.tests, strict=True)] for r in result.reports] == [
        [("1", "1 R1"), ("1", "B/1 R1"), ("2", "1 R1")],
        [("1", "1 R1")],
    ]
    assert [passed for _, passed in result.verdicts] == [False, True, True]


def test_takaya_steps_that_run_on_from_group_to_group_have_one_name_at_every_position():
    def rows(*steps):
        return "\n".join(f"{n};{part};R;1;KO;EQ;10;;10;;1;KO;;;PASS;1" for n, part in steps)

    groups = rows((1, "R1"), (2, "R2")), rows((3, "R1"), (4, "R2")), rows((5, "C9"))
    result = read(atdx(*enumerate(groups, 1)))
    assert result.rows("test") == ["1 R1", "2 R2", "1 R1", "2 R2", "5 C9"]


@pytest.mark.parametrize(
    ("date", "order", "day"),
    [
        ("01/02/24", None, "2024-02-01"),
        ("25/01/09", None, "2025-01-09"),
        ("01/02/24", "ymd", "2001-02-24"),
    ],
)
def test_a_short_takaya_year_may_come_first_or_last(date, order, day):
    result = read(logs.takaya_quotes([[1]]).replace("14/03/2026", date), date_order=order)
    assert result.rows("time") == [f"{day}T08:00:00Z"]
    assert ("--date-order" in result.warnings) == (order is None)


def test_a_takaya_open_in_atd_is_judged_against_100_ohms():
    result = read(logs.takaya_tabs([[409.5]]).replace("**", "OP"))
    assert result.rows("value", "lower", "upper") == [(409.5, 100, None)]


def test_only_the_failing_site_of_a_spea_panel_fails_and_a_remark_may_hold_the_delimiter():
    result = read(
        "START;Progs;ECU;1;ECU;op;03/04/2026;08:00:00\n"
        "ANL;1;R1;1;1;a;b;;PASS;5;4;6;ohm;;1\nANL;2;R1;1;1;a;;FAIL(+);7;4;6;ohm;;1\n"
        "FUNC;1;FKT;0;1;flash;;PASS;1;1;0;;\nANL;1;SHO;2;1;;;PASS;Automatic;;236;;;2\n"
        "SN;A\nSN;B\nBOARDRESULT;FAIL\nEND;FAIL;03/04/2026;08:00:09\n"
    )
    assert result.rows("position", "serial", "value") == [("1", "A", 5), ("2", "B", 7)]
    assert result.verdicts == [("A", True), ("B", False)]
    assert result.summary.left_out_count == 2
    assert "read as mdy (see --date-order)" in result.warnings


def test_genrad_loops_are_positions_and_an_aborted_board_has_no_verdict():
    result = read(
        "@14-MAR-26  08:00:00 SN P1\nTOP_OF_LOOP-A\nC1=10N(8N,12N)CP\nTOP_OF_LOOP-B\n"
        "C1>13N(8N,12N)CP\n/14-MAR-26  08:00:09\n@14-MAR-26  08:01:00 SN P2\n?14-MAR-26  08:01:01\n"
    )
    assert result.rows("position", "value", "unit") == [("1", 1e-8, "F"), ("2", 1.3e-8, "F")]
    assert result.verdicts == [("P1", True), ("P1", False)]


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        (logs.atml_limit("LT", 7, "SingleLimit"), (None, 7)),
        (logs.atml_limit("GT", 3, "SingleLimit"), (3, None)),
        (logs.atml_limit("EQ", 5, "Expected"), (5, 5)),
        (logs.atml_limit("NE", 4, "Expected"), (None, None)),
        (
            f'<c:LimitPair operator="OR">{logs.atml_limit("LT", 1)}{logs.atml_limit("GT", 2)}'
            "</c:LimitPair>",
            (None, None),
        ),
    ],
)
def test_atml_limits_follow_their_comparators(limits, expected):
    test = f'<tr:Test name="V">{logs.atml_result(5, limits)}</tr:Test>'
    assert read(logs.atml_file(logs.atml_unit(test))).rows("lower", "upper") == [expected]


def test_atml_names_hold_groups_and_results_and_a_skipped_step_keeps_its_turn():
    one, skipped = logs.atml_result(1), '<tr:Outcome value="UserDefined" qualifier="Skipped"/>'
    tests = (
        f'<tr:Test name="V">{skipped}{logs.atml_result(0)}</tr:Test>'
        f'<tr:Test name="V">{one}</tr:Test>'
        f'<tr:TestGroup name="C:\\a.seq#Power"><tr:Test name="Rails">'
        f"{logs.atml_result(2, name='5V')}{logs.atml_result('NaN', name='3V')}"
        "</tr:Test></tr:TestGroup>"
    )
    socket = '<TSResultSetProperties><TestSocketIndex value="2"/></TSResultSetProperties>'
    socket = f"<Extension>{socket}</Extension>"
    result = read(logs.atml_file(logs.atml_unit(tests, extension=socket)))
    assert result.rows("position", "test", "value") == [
        ("2", "V #2", 1),
        ("2", "Power/Rails/5V", 2),
    ]
    assert list(result.left_out) == ["a step that was not run", "an over-range marker or NaN"]


def test_teststand_gives_each_measurement_of_a_step_and_not_the_prototype():
    measured = logs.props(Data=4, Comp="LE", Limits=logs.props(Low=6))
    several = (
        f"<ArrayElementPrototype>{measured}</ArrayElementPrototype>"
        f"<Value ID='[0]'><Prop Name='Ripple' Type='Obj'>{measured}</Prop></Value>"
    )
    steps = logs.stand_step("Rails", Measurement=several)
    steps += logs.stand_step("Idle", Status="Skipped", Numeric=0)
    result = read(logs.stand_report(logs.stand_step("Power", steps)))
    assert result.rows(*LIMITS) == [("Power/Rails/Ripple", 4, None, 6)]


@pytest.mark.parametrize(
    ("declared", "saved", "serial"),
    [("iso-8859-1", "latin-1", "é"), ("iso-8859-1", "utf-8", "é"), ("Shift_JIS", "cp932", "基板")],
)
def test_xml_is_read_in_its_own_encoding(declared, saved, serial):
    text = logs.atml([[1]]).replace("iso-8859-1", declared).replace("SN0", f"{serial}\x07&amp;")
    result = read(text.encode(saved))
    assert (result.rows("serial"), result.warnings) == ([f"{serial} &"], "")


@pytest.mark.parametrize(
    ("before", "inside", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY x SYSTEM "serial.txt">]>', "&x;", "DOCTYPE"),
        (f"<!--{' ' * 70_000}-->", "", "XML that starts with"),
        ("", "&x;", "undefined entity"),
        ("", f"{' ' * 70_000}<!DOCTYPE a [<!ENTITY x 'y'>]>", "not XML that can be read"),
        ("", "<a>" * 300, "nest over 256 deep"),
        ("", "<a></b>", "line 3: .* mismatched tag"),
    ],
    ids=range(6),
)
def test_xml_with_entities_or_endless_nesting_is_refused(before, inside, message):
    with pytest.raises(FormatError, match=message):
        read(before + logs.atml_file(logs.atml_unit(inside)))


def wats(*steps):
    return json.dumps({"sn": "A", "root": {"steps": steps}})


def test_a_wats_loop_gives_its_passes_and_a_pass_outside_the_pair_gives_no_limits():
    def step(value, loop):
        result = {"value": value, "compOp": "LTGT", "lowLimit": 1, "highLimit": 2}
        return {"name": "V", "loop": loop, "numericMeas": [result]}

    result = read(wats(step(4, {"num": 2}), step(3, {"idx": 0}), step(4, {"idx": 1})))
    assert result.rows(*LIMITS) == [("V", 3, None, None), ("V #2", 4, None, None)]


def test_wats_steps_that_nest_without_end_are_refused():
    step = {}
    for _ in range(150):
        step = {"steps": [step]}
    with pytest.raises(TooLargeError, match="nest"):
        read(wats(step))


def test_cfx_finds_a_failed_measurement_under_its_symptom_and_passes_over_other_messages():
    failed = logs.cfx_test("R2", 1.25, "Failed")
    failed["Measurements"][0]["MeasuredValue"]["ValueUnits"] = "kOhm"
    failed["SymptomsFound"] = [{"RelatedMeasurements": failed.pop("Measurements")}]
    unit = {"UnitPositionNumber": 2, "Tests": [logs.cfx_test("R1", 0, "Skipped"), failed]}
    messages = {"MessageName": "CFX.Heartbeat", "MessageBody": {}}, {"TestedUnits": [unit]}
    result = read(json.dumps(messages))
    assert result.rows("position", *LIMITS) == [("2", "R2", 1250, 900, 1100)]
    assert "CFX.Heartbeat" in result.warnings
