"""Finds the rows of a table of samples: its delimiter, its header and where the numbers start."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import NamedTuple

from tailwatch.formats.errors import FormatError, quoted
from tailwatch.formats.options import DECIMAL_MARKS
from tailwatch.formats.text.lines import Text
from tailwatch.formats.text.numerals import is_numeric, is_unit

# Enough lines to get past an instrument's preamble and see what most rows look like.
HEAD_LINES = 400

_COMMENTS = ("#", "%", "//", "```")
_SPACES = " "
_COMMA_NUMBER = re.compile(r"[+-]?\d+(?:,\d+)?(?:[eE][+-]?\d+)?")
# No program writes a whole number as 012 or -0, so these commas are decimal ones.
_SURELY_DECIMAL = re.compile(r",0\d|-0,|,\d+[eE]")
_STAMP = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d|\d\d?:\d\d")
# A column of these must not be dropped as remarks, even where they cannot be read.
_ODD_MINUS = re.compile(r"\d[\d.,]*-|\(\d*[.,]\d+\)")
_LABEL = re.compile(r"[^\W\d](?:\D|(?<=[^\W\d])\d)*")
_LOST = re.compile(r"#?n/?a|null|none|err(?:or)?|#[A-Z/0]+[!?]", re.IGNORECASE)
_SECONDS = re.compile(r"[(\[]?[mnuµ\u03bc]?s(?:ec(?:ond)?s?)?[)\]]?", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


class SampleRows:
    """The rows below the header. `numeric` lists the columns that are not dates or remarks."""

    def __init__(self, text: Text, decimal: str | None) -> None:
        self._text = text
        head = list(islice(self._lines(), HEAD_LINES))
        self.delimiter = _find_delimiter([line for _, line in head], decimal)
        rows = [Row(number, cells) for number, line in head if any(cells := self._split(line))]
        patterns = Counter(kinds for row in rows if "n" in (kinds := _kinds(row.cells)))
        if not patterns:
            found = quoted(head[-1][1]) if head else "an empty file"
            raise FormatError(f"expected rows of numbers, got {found}")
        self._pattern = patterns.most_common(1)[0][0]
        self.width = len(self._pattern)
        self.numeric = [index for index, kind in enumerate(self._pattern) if kind == "n"]
        start = next(row for row in rows[_has_counting_header(rows) :] + rows if self._starts(row))
        self._start = start.line
        self.preamble = [line.rstrip() for line in islice(text, self._start - 1)]
        self.names = self._header(dict(head)[self._start].count(self.delimiter) + 1)

    def __iter__(self) -> Iterator[Row]:
        for number, line in self._lines():
            if number >= self._start and any(cells := self._split(line)):
                yield Row(number, cells + [""] * (self.width - len(cells)))

    def _lines(self) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(self._text, 1):
            bare = line.strip()
            # A spreadsheet's #N/A or #DIV/0! is a lost sample, not a comment.
            if bare and (not bare.startswith(_COMMENTS) or _LOST.match(bare)):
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

    def _starts(self, row: Row) -> bool:
        """Whether this is a row of samples, even a faulty one, and not a header or a setting."""
        kinds = _kinds(row.cells)
        if kinds == self._pattern or set(kinds) == {"n"} or _LOST.fullmatch(row.cells[0]):
            return True
        return len(kinds) == self.width and "n" in kinds and not _LABEL.fullmatch(row.cells[0])

    def _header(self, raw_width: int) -> list[str]:
        """The names in the line above the samples, or above their units."""
        lines = [line for line in self.preamble if line.strip(self.delimiter + " ")][-2:]
        rows = [self._split(line.lstrip("#%/ ")) for line in lines]
        if not rows or not rows[-1] or "n" in _kinds(rows[-1]):
            return []
        names = rows[-1]
        if self.delimiter != _SPACES and self.width < len(names) <= raw_width:
            raise FormatError(f"column {quoted(names[self.width])}: expected samples, got none")
        if len(rows) == 2 and len(rows[0]) == self.width and _are_units(names):
            names = [
                f"time ({unit})" if _SECONDS.fullmatch(unit) else name
                for name, unit in zip_longest(rows[0], names[: self.width], fillvalue="")
            ]
        return names if len(names) == self.width else []


def _are_units(cells: list[str]) -> bool:
    return bool(_SECONDS.fullmatch(cells[0])) or all(
        not cell or cell[0] in "([-" or is_unit(cell) for cell in cells
    )


def _kinds(cells: list[str]) -> str:
    """A letter per cell: n for a number, d for a date or clock time, t for other text."""
    return "".join(
        "n" if is_numeric(c) or _ODD_MINUS.fullmatch(c) else "d" if _STAMP.match(c) else "t"
        for c in cells
    )


def _has_counting_header(rows: list[Row]) -> bool:
    """pandas names its columns 0, 1, 2 and leaves the name of the index empty."""
    cells = rows[0].cells
    counting = [str(index) for index in range(len(cells))]
    if len(rows) < 2 or len(cells) < 2:
        return False
    if cells == counting and rows[1].cells[0] != "1":
        # A time of 0 and a sample of 1 look the same, but then the next time is above 0.
        times = [row.cells[0] for row in rows[1:]]
        return "." in times[0] and (len(cells) > 2 or any(time[:1] == "-" for time in times))
    return cells == ["", *counting[:-1]]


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
