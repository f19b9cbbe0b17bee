import pytest

from tailwatch.formats.reading import FormatError
from tests.formats.files import read


def times(*cells, **options):
    rows = "".join(f"{cell}\tR\t1\n" for cell in cells)
    return read(f"time\ttest\tvalue\n{rows}", **options).rows("time")


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-14T22:52:32Z",
        "2026-3-14 22:52:32 UTC",
        "2026/03/14 22:52:32.000",
        "14.03.26 22:52:32",
        "14/03/2026 22:52:32",
        "3/14/26 10:52:32 PM",
        "14-Mar-26 22:52:32",
        "March 14th, 2026 at 10:52:32 p.m.",
        "Sat Mar 14 22:52:32 2026",
        "2026.03.14.22.52.32",
        "20260314_225232",
        "260314225232",
        "1773528752",
        "1773528752000",
        "46095.95314815",
    ],
)
def test_spellings_give_the_same_time(cell):
    assert times(cell) == ["2026-03-14T22:52:32Z"]


def test_an_ambiguous_date_names_the_cell_and_the_flag():
    with pytest.raises(FormatError, match=r"line 2: '03/04/26' could be .*--date-order dmy"):
        times("03/04/26")


def test_the_flag_or_any_other_cell_settles_it():
    days = [times("03/04/26", date_order=order)[0][:10] for order in ("dmy", "mdy", "ymd")]
    assert days == ["2026-04-03", "2026-03-04", "2003-04-26"]
    assert times(*["03/04/26"] * 300, "03/14/26")[0][:10] == "2026-03-04"


def test_a_stated_zone_wins_over_the_flag():
    cells = "2026-03-14 12:00:00-05:00", "2026-03-14 12:00"
    assert [t[-6:] for t in times(*cells, timezone="+02:00")] == ["-05:00", "+02:00"]


def test_date_and_time_may_be_two_columns():
    assert read("Date,Time,V\n14.03.2026,8:05,1\n").rows("time") == ["2026-03-14T08:05:00Z"]


def test_an_unreadable_time_is_reported_and_its_value_kept():
    result = read("date,test,value\n2026-02-30,R,1\n")
    assert result.rows("time", "value") == [("", 1)]
    assert "'2026-02-30' (line 2)" in result.warnings
