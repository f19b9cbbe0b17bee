"""Tables as testers lay them out: tests that come twice, label rows, preambles, devices."""

import random

import pytest

from tailwatch.formats.reading import FormatError
from tailwatch.formats.tables import shapes
from tests.formats import logs
from tests.formats.files import CASES, read

# A letter is a test, and a capital the same test with other limits. "!" fails the step before it.
STEPS = {"a": "a,1,0,2", "A": "a,6,5,7", "b": "b,1,0,2", "c": "c,1,0,2"}


def long_table(parts):
    rows = "".join(
        f"{serial},{STEPS[step]}\n" if step != "!" else "!"
        for serial, steps in parts
        for step in steps
    )
    return "serial,test,value,min,max\n" + rows.replace(",1,0,2\n!", ",9,0,2\n")


@pytest.mark.parametrize(
    ("parts", "names"),
    [
        (["aA", "aA"], "a a2 a a2"),
        (["abA"], "a b a2"),
        (["abbc", "abbc"], "a b b2 c a b b2 c"),
        (["abca"], "a b c a2"),
        (["abbc", "ab!bc", "abbc"], "a b b2 c " * 3),
        (["aAb", "Ab"], "a a2 b a2 b"),
        (["a!AbaAb", "aAb"], "a a2 b " * 3),
        (["abc", "abcabc", "abc"], "a b c " * 4),
        (["ab!bc"], "a b b c"),
        (["ab!cab"], "a b c a b"),
        (["abc", "abc", "abbc"], "a b c a b c a b b c"),
        (["aaa", "aaa"], "a " * 6),
        (["ab" * 10 + "Ab" * 3], "a b " * 13),
        (["b" + "a" * 50], "b " + "a " * 50),
    ],
)
def test_a_planned_repeat_is_numbered_and_a_retest_or_a_series_is_not(parts, names):
    result = read(long_table((f"S{n}", steps) for n, steps in enumerate(parts)))
    assert [name.replace(" #", "") for name in result.rows("test")] == names.split()


@pytest.mark.parametrize(
    ("steps", "streams"),
    [("a" * 9, 1), ("aabab" * 3, 2), ("aaaAAA", 1), ("abAb", 2), ("aAb" * 3, 3), ("aA" * 3, 2)],
)
def test_with_no_serial_only_limits_that_take_turns_make_a_second_stream(steps, streams):
    assert len(set(read(long_table([("", steps)])).rows("test"))) == streams


def test_a_repeat_that_begins_late_in_a_file_is_found():
    parts = [(f"S{n}", "abab" if n == 3 else "ab" if n < 100 else "abA") for n in range(200)]
    assert read(long_table(parts)).rows("test").count("a #2") == 100


PARTS = "A1,1,1.5,20\nA2,2,1.6,21\nA3,1,1.7,22\n"


@pytest.mark.parametrize(
    "rows",
    [
        "LimitL,,1,10\nLimitU,,2,30\n",
        "Hi Spec Limit,,2,30\nLo Spec Limit,,1,10\nPriority,,0,0\n",
        "Weighting,,5,5\nLSL,,1,10\nUSL,,2,30\n",
        ",,V,LSB\n,,2,30\n,,1,10\n",
        ",,1,10\n,,2,30\n",
        "Unit,Unit,V,A\nMin,Min,1,10\nMax,Max,2,30\n",
    ],
)
def test_rows_under_the_header_are_limits_or_are_left_out(rows):
    table = f"Serial,Site,V,I\n{rows}{PARTS}"
    for copies in 1, 2:
        found = read(table * copies).rows("value", "lower", "upper")
        assert (len(found), found[-2:]) == (6 * copies, [(1.7, 1, 2), (22, 10, 30)])


def test_parts_with_no_serial_are_still_parts_and_doubtful_rows_are_refused():
    assert read(f"Serial,Site,V,I\n,,1.55,20\n,,1.56,21\n{PARTS}").summary.taken == 10
    with pytest.raises(FormatError, match=r"line 3: 3 rows .* label them LSL and USL"):
        read(f"Serial,Site,V,I\n,,V,A\n,,1,10\n,,1.5,20\n,,2,30\n{PARTS}")


@pytest.mark.parametrize("number", ["04", "05", "06", "11"])
def test_chip_testers_files_may_have_long_preambles_and_be_joined(number):
    text = next(CASES.glob(f"{number}-*")).read_text()
    rows = read(text).csv.splitlines()[1:]
    if number != "04":
        text = "".join(f"Setting {chr(65 + n)},{n}\n" for n in range(26)) + text
    joined = read(text + text.replace("K77", "K78")).csv.splitlines()[1:]
    assert joined == rows + [row.replace("K77", "K78") for row in rows]


@pytest.mark.parametrize(
    "above",
    [
        "Serial Number = A7\nProduct = ECU\nLot: L1\nDateTime = 20260314 08:05:00\n",
        "Traceability Number,A7,Model,ECU\nBatch:,L1\nDate,14.03.2026\nTime,08:05\n"
        "Test time,12.5\n",
        "SN,Part Number,Lot,Start Time\nA7,ECU,L1,2026-03-14 08:05\n",
    ],
)
def test_keys_and_values_above_the_header_describe_the_board(above):
    rows = read(f"{above}test,value\nR,1\n").rows("serial", "product", "lot", "time")
    assert rows == [("A7", "ECU", "L1", "2026-03-14T08:05:00Z")]


def test_a_key_and_its_value_are_not_the_header_of_a_narrow_table():
    rows = read("Lot,K7\nA,B,C\n1.5,2.5,3.5\n4.5,5.5,6.5\n").rows("lot", "test")
    assert rows == [("K7", test) for test in "ABCABC"]


def test_a_serial_above_a_log_of_readings_and_a_doubtful_date_are_not_used():
    result = read("Serial,MY123\nDate,03/04/26\ntest,value\n" + "V,1\n" * 9)
    assert set(result.rows("serial", "time")) == {("", "")}
    assert "--date-order" in result.warnings


def test_a_step_that_was_not_run_has_no_reading():
    long = "test,value,Step Status\nV,0,Not Run\nV,0,Error\nV,7,Error\nV,0,Passed\n"
    assert read(long).rows("value") == [7, 0]
    assert read("SN,V,Result\nA1,1,PASS\nA2,0,SKIPPED\nA3,3,PASS\n").rows("value") == [1, 3]


def test_a_column_for_each_device_gives_the_boards_in_turn():
    boards = [[1000 + device + test / 8 for test in range(180)] for device in range(120)]
    reports = read(logs.device_table(boards)).reports
    assert [report.values.tolist() for report in reports] == boards
    last = reports[-1]
    assert (last.serials[0], last.tests[-1], last.uppers[0]) == ("SN119", "R180", 1100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Order;Parts;Reference;Unit;Base;H-pin\n1;S;100;O;5100;1\n2;S;100;O;5200;2\n",
            "each step",
        ),
        ("HDR|7|2\nRES|1|1|1.2|P|5\nRES|2|1|4.5|P|6\nRES|3|1|4.5|P|6\nEND|3|1\n", "several kinds"),
        ("a,b\n" + "1,open\nshut,2\nopen,shut\n3,open\n" * 3, "mostly text"),
    ],
)
def test_a_text_that_only_passes_for_a_table_is_refused_with_the_reason(text, message):
    with pytest.raises(FormatError, match=message):
        read(text)


@pytest.mark.parametrize("seed", range(6))
def test_reading_many_rows_at_once_gives_what_one_at_a_time_does(seed, monkeypatch):
    rng = random.Random(seed)
    odd = ["", "", "NA", "9.9e37", "4.7k", "0.5-", " "][: 2 + seed]
    about = ["serial,lot,Result", "site,lot,Result"][seed == 5]

    def row(n):
        cells = [
            rng.choice(odd) if rng.random() < 0.02 else f"{rng.random():.4f}" for _ in range(4)
        ]
        return f"{n % 3 if seed == 5 else n},L{n // 900},{rng.choice('PF')},{','.join(cells)}\n"

    text = f"{about},A,B,C,D\nUSL,,,1,1,1,1\n" + "".join(
        map(row, range(2200 if seed == 4 else 200))
    )
    text = text.replace(",", ";").replace(".", ",") if seed == 2 else text
    quick = read(text)
    monkeypatch.setattr(shapes, "block_of", lambda *_: None)
    slow = read(text)
    assert (quick.ids, quick.csv, quick.verdicts) == (slow.ids, slow.csv, slow.verdicts)
    assert quick.left_out == slow.left_out != {}


def test_totals_and_notes_below_the_devices_are_not_tests():
    result = read("Name,DUT 1,DUT 2\nV,1.5-,2.5-\nI,3,x\nTotal,1.5,-2.5\nParts,2\n")
    assert result.rows("test", "value") == [("V", -1.5), ("I", 3), ("V", -2.5)]
    assert "skipped (lines 4, 5)" in result.warnings
