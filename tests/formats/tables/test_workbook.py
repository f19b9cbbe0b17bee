import io
import re
import zipfile
from datetime import date, time

import pytest
from openpyxl import Workbook
from openpyxl.styles import Font

from tailwatch.formats.reading import FormatError, TooLargeError
from tests.formats.files import read
from tests.formats.logs import zipped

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


def edited(edit):
    book, out = Workbook(), io.BytesIO()
    for row in ["test", "value"], ["R1", 1.5], ["R2", 2.5]:
        book.active.append(row)
    edit(book.active)
    book.save(out)
    return out.getvalue()


def embolden(sheet):
    for row in range(1, 1000):
        sheet.cell(row, 16_384).font = Font(bold=True)


def test_formatted_empty_cells_far_to_the_right_change_nothing():
    assert read(edited(embolden)).rows("value") == [1.5, 2.5]


def test_a_value_in_the_far_corner_is_refused_before_it_takes_all_memory():
    with pytest.raises(TooLargeError, match="1,048,576 rows and 16,384 columns"):
        read(edited(lambda sheet: sheet.cell(1_048_576, 16_384, 1)))


def test_a_table_may_start_anywhere_and_have_remarks_beside_it():
    def move(sheet):
        sheet["C3"] = "check this"
        sheet.move_range("A1:C3", rows=4, cols=2)

    result = read(edited(move))
    assert result.rows("test", "value") == [("R1", 1.5), ("R2", 2.5)]


def test_a_formula_gives_its_saved_result_or_is_named_for_having_none():
    data = edited(lambda sheet: sheet.append(["R3", "=B2*2"]))
    assert "a formula with no saved result" in read(data).summary.lines()[1]
    archive = zipfile.ZipFile(io.BytesIO(data))
    files = {name: archive.read(name) for name in archive.namelist()}
    computed = {n: re.sub(rb"<v ?/>|<v></v>", b"<v>3</v>", data) for n, data in files.items()}
    assert read(zipped(computed)).rows("value") == [1.5, 2.5, 3]
    with pytest.raises(FormatError, match="formula with no saved result"):
        read(workbook(data=[["Vout"], ["=1+1"], ["=2+2"]]))


def test_an_opendocument_sheet_is_read():
    name = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="1.234"/>'
    rows = name.format("test") + name.format("value"), name.format("R1") + number
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    files = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<document><table:table table:name="a">{table}</table:table></document>',
    }
    result = read(zipped(files))
    assert (result.summary.format, result.rows("test", "value")) == ("ods", [("R1", 1.234)])
    repeated = files["content.xml"].replace("row>", 'row table:number-rows-repeated="9999999">', 1)
    with pytest.raises(TooLargeError, match="10,000,000 rows"):
        read(zipped(files | {"content.xml": repeated}))
