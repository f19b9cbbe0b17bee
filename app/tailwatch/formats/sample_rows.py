"""Finds the rows of a table of samples: its delimiter, its header and where the numbers start."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from tailwatch.formats.errors import FormatError, quoted
from tailwatch.formats.numerals import is_numeric
from tailwatch.formats.options import DECIMAL_MARKS
from tailwatch.formats.text import Text

# Enough lines to get past an instrument's preamble and see what most rows look like.
HEAD_LINES = 400

_COMMENTS = ("#", "%", "//")
_SPACES = " "
_COMMA_NUMBER = re.compile(r"[+-]?\d+(?:,\d+)?(?:[eE][+-]?\d+)?")
# No program writes a whole number as 012 or -0, so these commas are decimal ones.
_SURELY_DECIMAL = re.compile(r",0\d|-0,|,\d+[eE]")
_STAMP = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d|\d\d?:\d\d")


class Row(NamedTuple):
    line: int
    cells: list[str]


class SampleRows:
    """The rows below the header. `labelled` says that the first column holds dates or clocks."""

    def __init__(self, text: Text, decimal: str | None) -> None:
        self._text = text
        head = list(islice(self._lines(), HEAD_LINES))
        self.delimiter = _find_delimiter([line for _, line in head], decimal)
        rows = [Row(number, cells) for number, line in head if any(cells := self._split(line))]
        shapes = Counter(_shape(row.cells) for row in rows if _holds_samples(row.cells))
        if not shapes:
            found = quoted(head[-1][1]) if head else "an empty file"
            raise FormatError(f"expected rows of numbers, got {found}")
        (self.width, self.labelled), _ = shapes.most_common(1)[0]
        self._start = next((row for row in rows if self._starts(row, rows)), rows[0]).line
        self.preamble = [line.strip() for line in islice(text, self._start - 1)]
        self.names = self._header()

    def __iter__(self) -> Iterator[Row]:
        for number, line in self._lines():
            if number >= self._start and any(cells := self._split(line)):
                yield Row(number, cells + [""] * (self.width - len(cells)))

    def _lines(self) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(self._text, 1):
            bare = line.strip()
            # A spreadsheet's #N/A or #DIV/0! is a lost sample, not a comment.
            if bare and (not bare.startswith(_COMMENTS) or re.match("#N/A|#[A-Z/0]+[!?]", bare)):
                yield number, line.rstrip("\n")

    def _split(self, line: str) -> list[str]:
        if self.delimiter == _SPACES:
            return [cell.strip('"') for cell in line.split()]
        try:
            cells = (
                next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
                if '"' in line
                else line.split(self.delimiter)
            )
        except csv.Error as error:
            raise FormatError(f"expected a row of a table, got {quoted(line)}") from error
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _starts(self, row: Row, rows: list[Row]) -> bool:
        """Whether this is a row of samples, even a faulty one, and not a header or a setting."""
        cells = row.cells
        counting = [str(index) for index in range(len(cells))]
        if len(cells) > 1 and row is rows[0] and len(rows) > 1:
            # pandas names its columns 0, 1, 2 and leaves the index's name empty.
            has_fractions = all("." in cell for cell in rows[1].cells[1:])
            if cells == ["", *counting[:-1]] or (cells == counting and has_fractions and cells[2:]):
                return False
        if _holds_samples(cells):
            return True
        numbers = sum(map(is_numeric, cells))
        return len(cells) == self.width and (is_numeric(cells[0]) or (numbers > 0 and not cells[0]))

    def _header(self) -> list[str]:
        """The first of the unbroken run of full rows above the samples; units may follow it."""
        names: list[str] = []
        for line in filter(None, reversed(self.preamble)):
            cells = self._split(line.lstrip("#%/ "))
            if len(cells) == self.width and not any(map(is_numeric, cells)):
                names = cells if not names else _with_units(cells, names)
            elif names:
                break
        return names


def _with_units(upper: list[str], lower: list[str]) -> list[str]:
    """One header from two rows: the lower is the names, unless it starts with a unit of time."""
    if re.fullmatch(r"\W*[mnuµ\u03bc]?s(?:ec(?:ond)?s?)?\W*", lower[0], re.IGNORECASE):
        unit = lower[0].strip("()[]")
        return [f"time ({unit})", *upper[1:]]
    return lower


def _shape(cells: list[str]) -> tuple[int, bool]:
    return len(cells), not is_numeric(cells[0])


def _holds_samples(cells: list[str]) -> bool:
    """Whether all are numbers, but perhaps for a leading date or clock time."""
    stamped = len(cells) > 1 and _STAMP.match(cells[0])
    return all(map(is_numeric, cells[1:] if stamped else cells))


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    rows = [line.strip(" ") for line in lines[len(lines) // 2 :]]
    # The comma comes last, since a table with any other delimiter may have decimal commas.
    for delimiter in "\t;|":
        if sum(delimiter in row for row in rows) > len(rows) / 2:
            return delimiter
    commas = [row for row in rows if "," in row]
    if not commas:
        return _SPACES
    cells = [cell for row in commas for cell in row.split()]
    if not all(_COMMA_NUMBER.fullmatch(cell) for cell in cells):
        return "," if len(commas) >= len(rows) / 2 else _SPACES
    if decimal is not None:
        return _SPACES if DECIMAL_MARKS[decimal] == "," else ","
    if len(cells) > len(commas) or any(map(_SURELY_DECIMAL.search, cells)):
        return _SPACES
    headers = [line for line in lines if not _COMMA_NUMBER.fullmatch(line.strip())]
    if headers:
        return "," if "," in headers[-1] else _SPACES
    raise FormatError(
        f"{quoted(cells[0])} could be one number or two; give --decimal comma or --decimal point"
    )
