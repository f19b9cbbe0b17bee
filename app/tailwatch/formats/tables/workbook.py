"""Workbooks (xlsx, xls and ods): one sheet is read as a table."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from functools import cached_property
from typing import Any

from tailwatch.formats.boards import Board, Grid
from tailwatch.formats.content import seekable
from tailwatch.formats.errors import FormatError, NoTableError, listed, quoted
from tailwatch.formats.file import File
from tailwatch.formats.summary import V0_2, Summary
from tailwatch.formats.tables.cells import UNCOMPUTED, Table, Uncomputed
from tailwatch.formats.tables.header_row import Cells
from tailwatch.formats.tables.legacy_sheet import unpacked_size
from tailwatch.formats.tables.merged import Range, with_merged
from tailwatch.formats.tables.shapes import read_table
from tailwatch.formats.tables.sheet_xml import OddCells, OdsRanges, Sheets, checked_ods
from tailwatch.formats.text.numerals import Typed

_ZIP, _COMPOUND = b"PK\3\4", b"\xd0\xcf\x11\xe0"


class _Sheet:
    """calamine holds a whole sheet, and `odd` adds the cells that it gives as empty."""

    def __init__(
        self, book: Any, name: str, sheets: Sheets | OdsRanges | None, summary: Summary
    ) -> None:
        with _plain_errors():
            self.odd: OddCells = sheets.odd_cells(name) if isinstance(sheets, Sheets) else {}
            self._sheet = book.get_sheet_by_name(name)
            merged = (
                sheets.get(name) if isinstance(sheets, dict) else self._sheet.merged_cell_ranges
            )
        self._merged: list[Range] = merged if merged and summary.corrects(V0_2) else []

    def rows(self) -> Iterator[tuple[int, Cells]]:
        return with_merged(self._rows(), self._merged, self._used) if self._merged else self._rows()

    @cached_property
    def _used(self) -> set[int]:
        return {at for _, cells in self._rows() for at, cell in enumerate(cells) if cell}

    @property
    def uncomputed(self) -> int:
        return sum(type(cell) is Uncomputed for row in self.odd.values() for cell in row.values())

    def _rows(self) -> Iterator[tuple[int, Cells]]:
        if self._sheet.start is None:
            return
        top, left = self._sheet.start
        width = self._sheet.width
        with _plain_errors():
            rows = self._sheet.iter_rows()
        for number, values in enumerate(rows, 1):
            if number <= top:
                continue
            cells = [""] * left + [
                typed_cell(value) if value != "" else "" for value in values[-width:]
            ]
            for at, cell in self.odd.get(number, {}).items():
                cells += [""] * (at + 1 - len(cells))
                cells[at] = cell
            if "".join(cells).strip():
                while not cells[-1] and type(cells[-1]) is not Uncomputed:
                    cells.pop()
                yield number, cells


def recognises(head: bytes) -> bool:
    """Any other zip archive has been unpacked by now."""
    return head.startswith((_ZIP, _COMPOUND))


def read(file: File) -> Iterator[Board | Grid]:
    from python_calamine import CalamineWorkbook

    summary = file.summary
    summary.format, summary.place = "xls", "row"
    with seekable(file.content.open()) as stream:
        sheets: Sheets | OdsRanges | None = None
        with _plain_errors():
            if file.content.head().startswith(_ZIP):
                archive = zipfile.ZipFile(stream)
                names = archive.namelist()
                sheets = Sheets(archive) if "xl/workbook.xml" in names else None
                summary.format = "ods" if "content.xml" in names else "xlsx"
                if "content.xml" in names:
                    sheets = checked_ods(archive)
            else:
                file.content.check_unpacked(unpacked_size(stream))
            stream.seek(0)
            book = CalamineWorkbook.from_filelike(stream)
        yield from read_table(_choose_table(book, sheets, file))


def _choose_table(book: Any, sheets: Sheets | OdsRanges | None, file: File) -> Table:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    listing = [one for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
    summary = file.summary
    summary.sheets = [one.name for one in listing]
    if file.options.sheet is not None:
        summary.sheet = _named(summary.sheets, file.options.sheet)
        return _table(_Sheet(book, summary.sheet, sheets, summary), file)
    chosen: tuple[str, Table] | None = None
    refusals, filled = [], []
    for one in sorted(listing, key=lambda one: one.visible != SheetVisibleEnum.Visible):
        try:
            sheet = _Sheet(book, one.name, sheets, summary)
            filled += [one.name] * (sheet.uncomputed > 0 or any(sheet.rows()))
            # A cover sheet can pass for a small table, but hardly for one with the usual headers.
            if chosen is None or not _has_fields(chosen[1]):
                table = _table(sheet, file)
                chosen = (one.name, table) if chosen is None or _has_fields(table) else chosen
        except FormatError as error:
            refusals.append(error)
            filled += [one.name] * (one.name not in filled and not isinstance(error, NoTableError))
    if chosen is None:
        telling = (error for error in refusals if not isinstance(error, NoTableError))
        raise next(telling, NoTableError())
    summary.sheet, summary.columns = chosen[0], chosen[1].columns
    if others := [name for name in filled if name != chosen[0]]:
        file.summary.warn(
            "only one sheet is read (see --sheet)",
            example=f"{quoted(chosen[0])}, and not {listed(others)}",
        )
    return chosen[1]


def _has_fields(table: Table) -> bool:
    return bool(table.layout.fields.keys() - {"result"})


def _table(sheet: _Sheet, file: File) -> Table:
    try:
        table = Table(sheet.rows, ".", file.options, file.summary, is_aligned=True)
    except NoTableError:
        if sheet.uncomputed:
            raise FormatError(f"no numbers found, only cells with {UNCOMPUTED}") from None
        raise
    if sheet.uncomputed:
        table.layout.doubts[f"{sheet.uncomputed:,} of the cells hold {UNCOMPUTED}"] = ""
    return table


def _named(names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    for number, name in enumerate(names, 1):
        if str(number) == wanted:
            return name
    raise FormatError(f"--sheet: expected one of {listed(names)}, got {quoted(wanted)}")


def typed_cell(value: object) -> str:
    if type(value) is float or type(value) is int:
        is_whole = abs(value) < 1e18 and value == int(value)
        return Typed(int(value) if is_whole else repr(value))
    if type(value) is date:
        value = datetime.combine(value, time.min)
    return value.isoformat() if isinstance(value, datetime | time) else str(value)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """A damaged file fails in many ways. A panic in calamine's Rust is not even an Exception."""
    try:
        yield
    except (FormatError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        if type(error).__name__ == "PasswordError":
            raise FormatError("the workbook has a password; save it without one") from None
        raise FormatError(f"the workbook is damaged or cut off: {quoted(str(error))}") from None
