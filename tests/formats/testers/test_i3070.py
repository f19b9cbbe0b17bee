import pytest

from tests.formats.files import i3070_block as block
from tests.formats.files import i3070_board as board
from tests.formats.files import i3070_resistor as resistor
from tests.formats.files import read

LIMITS = "{@LIM2|+8.000000E-01|+6.000000E-01}"
PANEL = board(resistor("1%r1", 1001)) + board(resistor("2%r1", 1002), "SN2", 2)


def diode(value, status=0, subtest=""):
    return f"{{@A-DIO|{status}|{value}{'|' * bool(subtest)}{subtest}{LIMITS}}}"


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_panel_is_one_report_with_a_position_for_each_board(ending):
    result = read(PANEL.replace("\n", ending))
    assert len(result.reports) == 1
    assert result.csv.splitlines()[1:] == [
        "2026-03-04T22:52:32Z,ecu-7,260304182335,SN1,1,r1,1001.0,900.0,1100.0,ohm",
        "2026-03-04T22:52:32Z,ecu-7,260304182335,SN2,2,r1,1002.0,900.0,1100.0,ohm",
    ]
    assert not result.warnings


def test_another_panel_or_the_same_one_tested_again_is_another_report():
    later = board(resistor("1%r1", 1001), start="260304225959")
    other = board(resistor("2%r1", 1001), number=2, panel="P2")
    assert [len(report) for report in read(PANEL + later + other).reports] == [2, 1, 1]


def test_the_high_limit_comes_first_and_only_the_board_number_leaves_the_name():
    result = read(board(block("12%q1%2%x", diode(0.7, subtest="B-E"))))
    assert result.rows("test", "lower", "upper", "unit") == [("q1%2%x/B-E", 0.6, 0.8, "V")]


def test_a_retry_replaces_the_failed_try_and_a_repeat_is_a_step_of_its_own():
    result = read(board(block("d1", diode(0.9, 1), diode(0.71), diode(0.72))))
    assert result.rows("test", "value") == [("d1", 0.71), ("d1 #2", 0.72)]
    assert result.left_out == {"a try that was repeated": (1, [4])}


def test_a_failed_step_is_not_replaced_by_a_later_step_of_the_same_name():
    steps = diode(0.9, 1, "hi"), diode(0.7, 0, "lo"), diode(0.75, 0, "hi")
    assert read(board(block("u", *steps))).rows("test") == ["u/hi", "u/lo", "u/hi #2"]


def test_a_failed_block_that_runs_again_is_a_retry():
    first = block("q", diode(0.7, 0, "a"), diode(0.9, 1, "b"))
    second = block("q", diode(0.71, 0, "a"), diode(0.72, 0, "b"))
    assert read(board(first + second)).rows("test", "value") == [("q/a", 0.71), ("q/b", 0.72)]


@pytest.mark.parametrize("record", [diode(0.7, 2), diode(0.7, 3), diode(0.7, 11), diode("")])
def test_what_is_no_measurement_is_counted_and_left_out(record):
    result = read(board(block("d1", record) + block("d2", diode(0.9, 7))))
    assert result.rows("test") == ["d2"]
    assert list(result.left_out.values()) == [(1, [4])]


def test_an_open_jumper_that_reads_negative_is_over_range():
    limits = "{@LIM2|+9.999999E+99|+1.000000E+05}"
    jumpers = [block(f"j{v}", f"{{@A-JUM|0|{v}E+07{limits}}}") for v in ("-5.6", "+1.2")]
    result = read(board("".join(jumpers)))
    assert result.rows("value", "lower", "upper") == [(1.2e7, 1e5, None)]
    assert result.summary.left_out_count == 1


@pytest.mark.parametrize("last", [False, True])
@pytest.mark.parametrize("lost", range(1, 33))
def test_a_line_cut_at_80_columns_never_gives_a_wrong_limit_or_upsets_the_rest(lost, last):
    tail = "{@LIM2|+1.000000E-01|-1.000000E-01}}"[:-lost]
    cut = block("u1", "{@A-MEA|0|+5.000000E-02|".ljust(80 - len(tail), "n") + tail)
    result = read(board(resistor("r1", 1000) + cut + resistor("r2", 1000) * (not last)))
    rows = result.rows("value", "lower", "upper")
    assert rows[1] == (0.05, -0.1 if lost < 2 else None, 0.1 if lost < 16 else None)
    assert rows[2:] == ([] if last else [(1000, 900, 1100)])
    assert result.summary.finished


def test_literals_lists_interruptions_and_other_records_keep_the_nesting():
    others = "{@RPT~9|a}}{\nb}}c}\n{@TS|1|000{@TS-O|n1{@PIN\\2|a|b}}}\n{@Site:own|x\n}"
    body = block("u", others, "{@A-MEA|0|+1.2\x04", "{@A-MEA|0|+2.5E+00~3|a}b}")
    result = read(board(body + resistor("r1", 1000)))
    assert result.rows("test", "value") == [("u/a}b", 2.5), ("r1", 1000)]
    assert result.left_out == {"the line is cut short": (1, [9])}


def test_a_retest_voids_what_came_before():
    result = read(board(resistor("r1", 5) + "{@RETEST|260304225300}\n" + resistor("r1", 1000)))
    assert result.rows("test", "value") == [("r1", 1000)]


def test_a_log_of_failures_alone_is_left_out_and_says_so():
    result = read(board(resistor("r1", 5), level="failures"))
    assert not any(map(len, result.reports))
    assert "bias" in result.summary.lines()[1]


def test_a_cut_off_log_gives_its_whole_boards_and_a_warning():
    for size in range(PANEL.index("}}{@BATCH") + 4, len(PANEL) - 1):
        result = read(PANEL[:size])
        assert result.rows("serial") == ["SN1"]
        assert "cut off" in result.warnings


def test_times_take_the_zone_given():
    assert read(PANEL, timezone="Europe/Paris").rows("time")[0] == "2026-03-04T22:52:32+01:00"


@pytest.mark.parametrize(
    ("name", "taken", "left_out"),
    [
        ("analog-fail.ict", 682, 0),
        ("panel-shorts-fail.ict", 716, 10),
        ("no-limits", 257, 0),
        ("retry", 46, 3),
    ],
)
def test_every_record_of_a_real_log_is_accounted_for(shared_data, name, taken, left_out):
    data = (shared_data / "i3070" / name).read_bytes()
    result = read(data)
    assert (result.summary.taken, result.summary.left_out_count) == (taken, left_out)
    assert taken + left_out == data.count(b"{@A-")
    assert len(set(result.rows("test", "position"))) == taken
    assert len(result.reports) == 1
