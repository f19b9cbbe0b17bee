import io
from datetime import date, time

import pytest
from openpyxl import Workbook

from tailwatch.formats.reading import FormatError, TooLargeError
from tests.formats.files import read

ROWS = [
    ["Line 3"],
    [],
    ["Date", "Time", "Serial", "Test", "Value"],
    [date(2026, 3, 4), time(22, 52), 17, "R1", 1.234],
    [date(2026, 3, 4), time(22, 52), 17, "R2", "4,7k"],
    [date(2026, 3, 4), time(22, 52), 17, "R3", "#DIV/0!"],
]


def workbook(**sheets):
    book, out = Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def test_typed_cells_are_never_in_doubt():
    result = read(workbook(data=ROWS))
    assert result.rows("time", "serial", "value") == [
        ("2026-03-04T22:52:00Z", "17", value) for value in (1.234, 4700)
    ]
    assert "'#DIV/0!' (row 6)" in result.summary.lines()[1]


def test_the_sheet_with_the_table_is_found_and_the_others_are_named():
    data = workbook(cover=[["Boards"], [12]], empty=[], data=ROWS)
    assert "'data', and not 'cover'" in read(data).warnings
    assert read(data, sheet="Cover").rows("value") == read(data, sheet="1").rows("value") == [12]
    with pytest.raises(FormatError, match="--sheet: expected one of 'cover', 'empty', 'data'"):
        read(data, sheet="log")


def test_a_damaged_or_oversized_workbook_is_refused():
    data = workbook(data=ROWS)
    with pytest.raises(FormatError, match="damaged"):
        read(data[:-100])
    with pytest.raises(TooLargeError):
        read(data, max_unpacked_mb=0.001)
