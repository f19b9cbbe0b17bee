import gzip

import pytest

from tailwatch.formats.reading import FormatError
from tests.formats.files import read

LONG = """serial,position,test,value,lower,upper,unit
A1,1,Résistance,1000.5,900,1100,ohm
A1,1,C2,4.7,,5.25,µF
A2,2,Résistance,-0.25,900,1100,ohm
"""
WIDE = """serial,Résistance,C2
LSL,900,
USL,1100,5.25
Unit,ohm,µF
A1,1000.5,4.7
A2,-0.25,4.5
"""
SPELLINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "combining accents": lambda text: text.replace("é", "e\u0301"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "declared delimiter": lambda text: "sep=|\n" + text.replace(",", "|"),
    "CRLF": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line break": lambda text: text.rstrip(),
    "spaces and case": lambda text: text.replace(",", " ,\u00a0").replace("serial", " SERIAL"),
    "titles": lambda text: "Line 3 results\nShift,2\nPrinted:,2026-03-04\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "empty columns": lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
    "repeated header": lambda text: text.replace("A2", text.splitlines()[0] + "\nA2"),
    "reversed columns": lambda text: "".join(
        ",".join(line.split(",")[::-1]) + "\n" for line in text.splitlines()
    ),
    "suffixes": lambda text: text.replace("1100", "1.1k").replace("-0.25", "-250m"),
}


@pytest.mark.parametrize("clean", [LONG, WIDE], ids=["long", "wide"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_table_reads_the_same_however_it_was_saved(clean, spelling):
    result = read(SPELLINGS[spelling](clean))
    assert sorted(result.csv.splitlines()) == sorted(read(clean).csv.splitlines())
    assert not result.left_out


def test_a_wide_table_and_a_long_one_agree():
    columns = "serial", "test", "value", "lower", "upper", "unit"
    assert read(WIDE).rows(*columns)[:3] == read(LONG).rows(*columns)
    assert read(LONG).rows(*columns)[1] == ("A1", "C2", 4.7, None, 5.25, "µF")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Сопротивление", "cp1251"), ("抵抗値テスト", "cp932"), ("Napięcie wyjściowe", "cp1250")],
)
def test_other_code_pages_are_named_in_a_warning_and_can_be_given(name, encoding):
    data = f"test,value\n{name},1\n".encode(encoding)
    assert "--encoding" in read(data).warnings
    assert read(data, encoding=encoding).rows("test") == [name]
    if encoding != "cp1250":
        assert read(data).rows("test") == [name]


def test_the_usual_header_names_are_known_and_a_verdict_is_not_the_value():
    header = "SN,Site,Test Name,Result,MeasResult (mV),LoLimit,Hi_Limit\n"
    rows = read(header + "A,2.0,V1,PASS,5,4,6\n").rows("position", "test", "value", "upper", "unit")
    assert rows == [("2", "V1", 5, 6, "mV")]


def test_other_names_are_asked_for_and_not_poured_into_one_test():
    table = "Wat,Pin,Hoeveel\nR1,a,1\nR2,b,2\n"
    with pytest.raises(FormatError, match=r"'Wat' may name the tests.*--column test="):
        read(table)
    mapped = read(table, column=("test=wat", "test=Pin", "value=Hoeveel"))
    assert mapped.rows("test", "value") == [("R1/a", 1), ("R2/b", 2)]
    with pytest.raises(FormatError, match="no such column among 'Wat', 'Pin', 'Hoeveel'"):
        read(table, column=("value=Waarde",))


def test_a_name_that_several_test_numbers_share_draws_a_warning():
    assert "'Test No'" in read("Test No,Test,Value\n1,open,5\n2,open,9\n").warnings


@pytest.mark.parametrize(
    ("table", "test"),
    [
        ("1.5\n2\n-3\n", "value"),
        ("Vout\n1,5\n2\n-3\n", "Vout"),
        ("Bench 2\nRange\n1.5\n2\n-3", "Range"),
        ("Vout\nn/a\n1.5\n2\nretest\n-3\n", "Vout"),
        (",0\n0,1.5\n1,2\n2,-3\n", "0"),
        ("time,Position\n0.1,1.5\n0.2,2.5\n0.3,-3\n", "Position"),
    ],
)
def test_a_single_column_of_numbers_is_one_test(table, test):
    rows = read(table).rows("test", "value")
    assert (len(rows), rows[0], rows[2]) == (3, (test, 1.5), (test, -3))


def test_bare_numbers_with_commas_could_be_one_column_or_two():
    with pytest.raises(FormatError, match="--decimal"):
        read("1,5\n2,5\n")
    assert read("1,5\n2,5\n", decimal="comma").rows("value") == [1.5, 2.5]
    assert read("1,5\n2,5\n", decimal="point").rows("test") == ["1", "2", "1", "2"]


def test_an_unnamed_time_column_and_numbered_tests():
    result = read(",0,1\n2004.02.12.10.32.39,0.5,0.25\n")
    assert result.rows("time", "test") == [("2004-02-12T10:32:39Z", test) for test in "01"]


def test_statistics_and_bookkeeping_are_not_measurements():
    result = read("SN,Bin,Result,V\nMin,,,0\nA,1,PASS,1\nB,5,FAIL,3\nMean,,,2\nMax,,,3\n")
    assert result.rows("test", "value", "lower", "upper") == [("V", v, 0, None) for v in (1, 3)]
    assert result.left_out == {"a row of statistics": (2, [5, 6])}
    assert result.warnings.count("columns not used (see --column): 'Bin'") == 1


@pytest.mark.parametrize("corner", ["", "Parameter", "Test Name"])
def test_the_column_that_labels_limit_rows_holds_serials(corner):
    result = read(f"{corner},X,Y,Vout\nLoLimit,,,1\n7,3,4,2\n8,3,5,2\n")
    assert result.rows("serial", "test", "lower") == [("7", "Vout", 1), ("8", "Vout", 1)]


def test_a_change_of_unit_draws_a_warning():
    assert "changes unit" in read("test,value,unit\nR,1,V\nR,1000,mV\n").warnings


def test_a_word_that_heads_many_rows_is_not_a_limit_label():
    result = read("Supply,V,I\nLow,1,2\nHigh,3,4\nLow,5,6\nHigh,7,8\n")
    assert result.rows("value") == list(range(1, 9))


def test_every_row_that_is_left_out_is_counted_with_its_line():
    result = read('test,value\nR,1\n\nR,\n"R\nS",x\n,2\nR,1,5\n' + "R,NaN\n" * 50)
    assert result.summary.to_dict()["left_out"] == [
        {"reason": "an empty cell", "count": 1, "lines": [4]},
        {"reason": "not a number", "count": 1, "lines": [5]},
        {"reason": "no test name", "count": 1, "lines": [7]},
        {"reason": "the row has more cells than the header", "count": 1, "lines": [8]},
        {"reason": "an over-range marker or NaN", "count": 50, "lines": list(range(9, 19))},
    ]


@pytest.mark.parametrize("limits", ["3,1", "low,", "5%,5%"])
def test_limits_that_cannot_be_used_are_reported_and_the_value_kept(limits):
    result = read(f"test,value,lower,upper\nR,2,{limits}\n")
    assert result.rows("value", "lower", "upper") == [(2, None, None)]
    assert "(line 2)" in result.warnings


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('test,value\nR,1\n"R,2\nR,3\n', "line 3: a quote opens"),
        ("serial,V1,V2\nA,1,2\nserial,V2,V1\nB,2,1\n", "line 3: a second header"),
        ("test,value,value\nR,1,2\n", "two columns are named 'value'"),
        ("test,Vout\nR,1\n", "--column value="),
    ],
)
def test_a_table_that_would_be_misread_is_refused(table, message):
    with pytest.raises(FormatError, match=message):
        read(table)


@pytest.mark.parametrize(
    ("stump", "serials"), [("A2,2,C2,4.", ["A1", "A1"]), ("A3,1,C", ["A1", "A1", "A2"])]
)
def test_a_cut_off_table_gives_its_whole_boards_and_a_warning(stump, serials):
    result = read(LONG + stump)
    assert result.rows("serial") == serials
    assert "cut off" in result.warnings


def test_boards_tested_together_are_one_report():
    rows = ["10:00,A,1,R", "10:00,A,1,C", "10:00,B,2,R", "10:00,B,2,C", "10:01,A,1,R"]
    table = "time,serial,site,test,value\n" + "".join(f"2026-03-04 {row},1\n" for row in rows)
    assert [len(report) for report in read(table).reports] == [4, 1]


def test_the_bearing_run_is_four_tests_with_a_time_for_each_row(shared_data):
    result = read((shared_data / "ims-test2-mean-abs.csv").read_bytes())
    assert {tuple(report.tests) for report in result.reports} == {("0", "1", "2", "3")}
    assert len({report.time for report in result.reports}) == 984
