"""A table is read for what it is, or refused: counters, summaries, tolerances, zones and signs."""

import io

import openpyxl
import pytest
import xlwt

from tailwatch.formats.reading import FormatError, TooLargeError
from tests.formats.files import read
from tests.formats.logs import zipped

PARTS = "serial,V,W\nA1,1.5,2.5\nA2,1.6,2.6\nA3,1.7,2.7\n"


@pytest.mark.parametrize(
    ("text", "seen"),
    [
        ("Part,5.01,3.3,4.7\nPart,5.02,3.31,4.8\nPart,5.03,3.32,4.6\n", "looks like data"),
        ("P1,0,0%,0\nP2,1,25%,0\nP3,0,0%,0\n", "no header"),
        ("R1,1.5,1,2\nR2,2.5,2,3\nR3,3.5,3,4\n", "'R1'"),
        ("Name,Value\nModel,34465A\nNo,Time,V\n1,0,5.1\n2,1,5.2\n", "more cells"),
        ("Serial,QX001\nVout,5.01\nRipple,12\n", "keys and values"),
        ("Bin,Count,Percent\n1,90,90.0\n2,10,10.0\n", "summary"),
        ("Site,Total,Pass,Fail,Yield\n1,50,45,5,90\n2,50,49,1,98\n", "summary"),
        ("Kind,A,B\n" + "H,Bob,1\nM,1.5,2.5\nM,1.6,2.4\n" * 3, "several kinds"),
        ("10,1,2\n20,1.5,2.5,3.5,4.5\n" * 4, "several kinds"),
    ],
)
def test_what_is_no_table_of_measurements_is_refused_with_what_was_seen(text, seen):
    with pytest.raises(FormatError, match=f"does not look like a table.*{seen}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "tests"),
    [
        ("serial,1000,1020,1010\nA,1.5,2.5,3.5\n", ["1000", "1020", "1010"]),
        ("time,31.5,63,125\n2026-03-04 10:00,1,2,3\n", ["31.5", "63", "125"]),
        ("1.5,2.5\n1.6,2.4\n1.7,2.3\n", ["1", "2"]),
        ("time,Mean,Max\n2026-03-04 10:00,1.5,2\n", ["Mean", "Max"]),
        (
            "serial,Error Count,Refractive Index,Cabin\nA,0,1.5,3\nB,0,1.6,4\nC,2,1.4,5\n",
            ["Error Count", "Refractive Index", "Cabin"],
        ),
    ],
)
def test_a_table_that_only_resembles_those_is_read(text, tests):
    assert read(text).rows("test")[: len(tests)] == tests


@pytest.mark.parametrize(
    "header",
    [
        "Scan Number",
        "RecordNo",
        "Cycle",
        "SW_Bin",
        "Shot count",
        "Elapsed Time",
        "Job ID",
        "Hour",
        "Zaehler",
    ],
)
def test_a_counter_is_no_test_unless_it_is_said_to_be(header):
    text = f"{header},V\n" + "".join(f"{n + 7},{n % 5}.5\n" for n in range(60))
    assert set(read(text).rows("test")) == {"V"}
    assert repr(header) in read(text).warnings
    assert set(read(text, column=(f"measured={header}",)).rows("test")) == {header, "V"}


@pytest.mark.parametrize(
    "summary",
    ["Summary\nBin 1,90,90\n", "[BIN SUMMARY]\nBin 1,90,90\n", "Bin,Count,Percent\n1,90,90\n"],
)
@pytest.mark.parametrize("table", [PARTS, "serial,test,value\nA1,V,1.5\nA2,V,1.6\n"])
def test_a_summary_under_a_table_is_not_more_parts(table, summary):
    assert read(table + summary).csv == read(table).csv
    assert "summary" in " ".join(read(table + summary).summary.lines())


def test_totals_under_the_serials_are_not_parts():
    assert read(PARTS + "Total tested,3\nPassed,3\nFailed,0\n").csv == read(PARTS).csv


def test_a_loggers_second_header_line_has_the_units_and_its_alarms_are_no_tests():
    text = "Number,Date&Time,ms,CH1,Alarm 1,AlarmOut\nNO.,Time,ms,degC,,A1234\n"
    rows = "".join(f"{n},2026/03/14 08:00:0{n},  0,+ 21.{n},0,LLLL\n" for n in (1, 2))
    assert read(text + rows).rows("test", "value", "unit") == [
        ("CH1", 21.1, "degC"),
        ("CH1", 21.2, "degC"),
    ]


def test_a_summary_is_found_far_down_and_the_next_files_parts_are_read():
    rows = "serial,V,W\n" + "".join(f"S{n},1.5,2.5\n" for n in range(5000))
    result = read(rows + "Summary\nBin 1,90,90\n" + PARTS)
    assert (result.summary.taken, result.left_out) == (
        10_006,
        {"in a summary of the parts": (2, [5003])},
    )


@pytest.mark.parametrize(
    ("header", "cells", "limits"),
    [
        ("Nominal,+Tol,-Tol", "8,0.05,0.02", (7.98, 8.05)),
        ("Nominal,Tol (+),Tol (-)", "8,0.05,-0.02", (7.98, 8.05)),
        ("Nominal,Upper Tol,Lower Tol", "8,0.05,0.02", (7.98, 8.05)),
        ("Nominal,Upper Tol,Lower Tol", "8,+0.05,+0.002", (8.002, 8.05)),
        ("Nominal,Upper Tol,Lower Tol", "8,8.05,7.98", (7.98, 8.05)),
        ("Nominal,Upper Tol,Lower Tol", "8,0.05,", (None, 8.05)),
        ("Target,Tolerance", "8,\xb10.1", (7.9, 8.1)),
        ("Nominal,Tolerance", "8,5%", (7.6, 8.4)),
        ("Nominal,Tol %", "8,5", (7.6, 8.4)),
        ("Nominal,+%,-%", "8,10,5", (7.6, 8.8)),
        ("Nominal,Max,Min", "8,+10%,-5%", (7.6, 8.8)),
        ("Nominal,Max,Min", "8,0.05,0", (8, 8.05)),
        ("Nominal,Max,Min", "8,8.05,7.98", (7.98, 8.05)),
        ("Nominal,Max,Min", "8,8.05,8.002", (8.002, 8.05)),
        ("Nominal,Max,Min", "0,10,-10", (-10, 10)),
        ("Nominal,Tolerance,Max,Min", "8,1,8.05,7.98", (7.98, 8.05)),
        ("Upper Tol,Lower Tol", "0.05,-0.02", (None, None)),
    ],
)
def test_a_nominal_with_tolerances_gives_absolute_limits(header, cells, limits):
    long = f"Test,Value,{header}\nBore,8.004,{cells}\n"
    labelled = "".join(
        f"{a},{b}\n" for a, b in zip(header.split(","), cells.split(","), strict=True)
    )
    for text in long, f"Serial,Bore\n{labelled}A1,8.004\n":
        assert read(text).rows("value", "lower", "upper") == [(8.004, *limits)]


def test_a_small_nominal_between_its_tolerances_is_read_as_its_neighbours_are():
    text = "Test,Nominal,Upper,Lower,Value\nA,8,.02,-.02,8\nB,.01,.02,-.02,.01\nC,5,.1,-.1,5\n"
    assert read(text).rows("lower", "upper")[1] == (-0.01, 0.03)


def test_deviations_keep_their_tolerances_as_limits():
    assert read("Test,Nominal,Upper,Lower,Value\nA,8,.02,-.02,.004\n").rows("lower") == [-0.02]


@pytest.mark.parametrize(
    "text",
    [
        "V\n(0.25)\n(3)\n0.5\n",
        "serial,V\nA,(0.25)\nB,(3)\nC,0.5\n",
        "test;value;min\nV;(0,25);(4,0)\nV; (3) ;(4,0)\nV;0,5;(4,0)\n",
    ],
)
def test_a_number_in_brackets_is_negative(text):
    assert read(text).rows("test", "value") == [("V", -0.25), ("V", -3), ("V", 0.5)]


@pytest.mark.parametrize(
    "text",
    [
        "Time (UTC+2),V\n2026-07-14 08:00:01.5,1\n",
        "V,a,b,Timestamp_CEST\n1,,,2026-07-14 08:00:01.5\n",
        "Date,Time [Europe/Paris],V\n14.07.2026,08:00:01.5,1\n",
        "Time zone,+02:00\nTime,V,W\n2026-07-14 08:00:01.5,1,\n",
        "Time,TZ,V\n2026-07-14 08:00:01.5,GMT+2,1\n",
        "Time,V\n2026-07-14 08:00:01.5 CEST,1\n",
        "Time (UTC),V\n2026-07-14T08:00:01.5+02:00,1\n",
        "Time (UTC+2),ms,V\n2026-07-14 08:00:01,500,1\n",
        "Year,Month,Day,Hour,Min,Sec,ms,Timezone,V\n2026,7,14,8,0,1,500,+02:00,1\n",
        "Start Time (UTC+2),2026-07-13 23:50:00\nSerial,Time,Site,V\nA,08:00:01:500,1,1\n",
    ],
)
def test_a_time_is_put_together_from_its_pieces_in_the_zone_that_the_file_states(text):
    rows = read(text, timezone="Asia/Tokyo").rows("time", "test")
    assert rows == [("2026-07-14T08:00:01.500000+02:00", "V")]


def test_a_zone_that_may_be_several_is_not_guessed():
    result = read("Time (IST),V\n2026-07-14 08:00,1\n")
    assert (result.rows("time"), "--timezone" in result.warnings) == (
        ["2026-07-14T08:00:00Z"],
        True,
    )


@pytest.mark.parametrize(
    "text",
    [
        "Result;FAIL\nSite;Test;Value;Status\n1;V;1;PASS\n2;V;9;FAIL\n",
        "Overall Result;Site;Test;Value;Status\nFAIL;1;V;1;PASS\nFAIL;2;V;9;FAIL\n",
    ],
)
def test_a_panels_failure_is_not_each_boards(text):
    results = [one for report in read(text).reports for one in report.results]
    assert [(one.position, one.passed) for one in results] == [("1", True), ("2", False)]


def test_a_part_whose_test_was_aborted_has_no_verdict():
    rows = "A,V,1,PASS\nA,W,0,Aborted\nB,V,9,FAIL\nB,W,0,Aborted\n"
    assert read("serial,test,value,status\n" + rows).verdicts == [("B", False)]


def test_a_failed_row_is_named_only_where_the_status_is_that_of_a_step():
    rows = "A,V,1,PASS\nA,Beep,,FAIL\nB,V,1,FAIL\nB,Beep,,FAIL\n"
    reports = read("serial,test,value,status\n" + rows).reports
    assert [report.results[0].tests for report in reports] == [("Beep",), ()]


ROWS = [
    ["Line 3"],
    ["Serial", "Test", "Value", None, "Max"],
    ["S1", "V", 1.5, None, 2],
    [None, "W", 2.5],
]
# The title across the table, a wide column of values, and a serial and a limit for two rows.
MERGED = [(0, 0, 0, 4), (1, 1, 2, 3), (2, 2, 2, 3), (2, 3, 0, 0), (2, 3, 4, 4)]


def xlsx(rows, merged):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for top, bottom, left, right in merged:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(out)
    return out.getvalue()


def xls(rows, merged=()):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Log")
    for top, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
        for left, cell in enumerate(row):
            if cell is not None:
                sheet.write(top, left, cell)
    sheet.merged_ranges.extend(merged)
    book.save(out)
    return out.getvalue()


def ods(rows, merged):
    spans = {
        (
            top,
            left,
        ): f' table:number-rows-spanned="{bottom - top + 1}"'
        f' table:number-columns-spanned="{right - left + 1}"'
        for top, bottom, left, right in merged
    }

    def cell(place, value):
        if value is None:
            return "<table:covered-table-cell/>"
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell{spans.get(place, '')} office:value-type={kind}>" + (
            f"<text:p>{value}</text:p></table:table-cell>"
        )

    body = "".join(
        "<table:table-row>"
        + "".join(cell((top, left), one) for left, one in enumerate(row))
        + "</table:table-row>"
        for top, row in enumerate(rows)
    )
    files = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<m/>",
    }
    return zipped(
        files | {"content.xml": f'<d><table:table table:name="Log">{body}</table:table></d>'}
    )


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_a_merged_cell_fills_its_range(write):
    rows = read(write(ROWS, MERGED)).rows("serial", "test", "value", "upper")
    assert rows == [("S1", "V", 1.5, 2), ("S1", "W", 2.5, 2)]


def test_a_limit_that_is_merged_across_tests_holds_for_each():
    rows = [["Serial", "V", "W"], ["USL", 5], ["A", 1.5, 2.5]]
    assert read(xlsx(rows, [(1, 1, 1, 2)])).rows("test", "upper") == [("V", 5), ("W", 5)]


@pytest.mark.parametrize(
    "rows",
    [
        {0: ["V"], 1: [1.5], 65_000: [*[None] * 255, 1]},
        [["V", "Note"], *([1.5, text * 9000] for text in "a\u03a9" * 300)],
    ],
    ids=["a far-off cell", "a long text in many cells"],
)
def test_an_xls_that_unpacks_past_the_limit_is_refused(rows):
    data = xls(rows)
    assert len(data) < 100_000
    with pytest.raises(TooLargeError, match="more than 5 MB"):
        read(data, max_unpacked_mb=5)
