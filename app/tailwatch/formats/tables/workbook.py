"""xlsx workbooks: one sheet is read as a table."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from functools import partial
from itertools import islice
from typing import Any

from tailwatch.formats.boards import Board
from tailwatch.formats.content import Content, seekable
from tailwatch.formats.errors import FormatError, listed, quoted
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import Summary
from tailwatch.formats.tables.cells import Table
from tailwatch.formats.tables.header_row import Cells, NoTableError
from tailwatch.formats.tables.shapes import read_table
from tailwatch.formats.text.numerals import Typed

# Excel's own limit, which a damaged file's row numbers could run far past.
MAX_ROWS = 1_048_576


def read_workbook(content: Content, options: ReadOptions, summary: Summary) -> Iterator[Board]:
    from openpyxl import load_workbook

    summary.format, summary.place = "xlsx", "row"
    # A zip archive is read from its end, which a stream does not allow.
    with seekable(content.open()) as copy:
        with _plain_errors():
            members = zipfile.ZipFile(copy).infolist()
            content.check_unpacked(sum(member.file_size for member in members))
            if not any(member.filename.startswith("xl/") for member in members):
                raise FormatError("a zip archive, but not an xlsx workbook; unpack it first")
            sheets = load_workbook(copy, read_only=True, data_only=True).worksheets
        yield from read_table(_choose_table(sheets, options, summary))


def _choose_table(sheets: list[Any], options: ReadOptions, summary: Summary) -> Table:
    if options.sheet is not None:
        return Table(partial(_rows, _named(sheets, options.sheet)), ".", options, summary)
    tables, refusals = {}, []
    for sheet in sorted(sheets, key=lambda sheet: sheet.sheet_state != "visible"):
        try:
            tables[sheet.title] = Table(partial(_rows, sheet), ".", options, summary)
        except FormatError as error:
            refusals.append(error)
    if not tables:
        telling = (error for error in refusals if not isinstance(error, NoTableError))
        raise next(telling, NoTableError())
    # A cover sheet can pass for a small table, but hardly for one with the usual headers.
    title = max(tables, key=lambda title: bool(tables[title].layout.fields))
    if len(sheets) > 1:
        others = [sheet.title for sheet in sheets if sheet.title != title and any(_rows(sheet))]
        if others:
            summary.warn(
                "only one sheet is read (see --sheet)",
                example=f"{quoted(title)}, and not {listed(others)}",
            )
    return tables[title]


def _named(sheets: list[Any], name: str) -> Any:
    for sheet in sheets:
        if sheet.title.strip().casefold() == name.strip().casefold():
            return sheet
    for number, sheet in enumerate(sheets, 1):
        if str(number) == name:
            return sheet
    titles = listed([sheet.title for sheet in sheets])
    raise FormatError(f"--sheet: expected one of {titles}, got {quoted(name)}")


def _rows(sheet: Any) -> Iterator[tuple[int, Cells]]:
    # Many programs write a size that is wrong, and rows past it would be lost.
    sheet.reset_dimensions()
    rows = enumerate(islice(sheet.iter_rows(values_only=True), MAX_ROWS), 1)
    while True:
        with _plain_errors():
            some = list(islice(rows, 100))
        if not some:
            return
        for number, values in some:
            cells = list(map(_cell, values))
            if "".join(cells).strip():
                yield number, cells


def _cell(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Typed(repr(value).removesuffix(".0"))
    return "" if value is None else str(value)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """openpyxl warns about styles that it drops, and fails on a damaged file in many ways."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except FormatError:
        raise
    except Exception as error:
        raise FormatError(f"the workbook is damaged or cut off: {quoted(str(error))}") from None
