"""CSV and TSV: finds the delimiter, and splits lines into cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from tailwatch.formats.boards import Board
from tailwatch.formats.errors import FormatError, quoted
from tailwatch.formats.options import DECIMAL_MARKS, ReadOptions
from tailwatch.formats.summary import Summary
from tailwatch.formats.tables.cells import Table
from tailwatch.formats.tables.header_row import SAMPLE_ROWS, Cells, NoTableError, long_header
from tailwatch.formats.tables.shapes import read_table
from tailwatch.formats.text.lines import Text
from tailwatch.formats.text.numerals import is_numeric

# The comma comes last, since a table with any other delimiter may have decimal commas.
_DELIMITERS = "\t;|,"
_ONE_COLUMN = "\x1f"
_DECLARATION = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"\s*[+-]?\d+(?:\.\d{3})*(?:,\d+)?(?:[eE][+-]?\d+)?\s*")
_MAX_LINE_LENGTH = 4 * 2**20
_MAX_BLANK_LINES = 2_000_000


def read_delimited(text: Text, options: ReadOptions, summary: Summary) -> Iterator[Board]:
    first = islice(text.lines(_MAX_LINE_LENGTH), 50 * SAMPLE_ROWS)
    lines = [line[:10_000] for line in islice(filter(str.strip, first), SAMPLE_ROWS)]
    if not lines:
        raise NoTableError
    delimiter = _find_delimiter(lines, options)
    summary.format = "TSV" if delimiter == "\t" else "CSV"
    rows = _Rows(text, delimiter, summary)
    # Semicolons are the mark of a locale that writes a thousand as 1.000.
    table = Table(rows.__iter__, None if delimiter == ";" else ".", options, summary)
    yield from read_table(table, lambda: rows.stump if text.content.cut else None)


class _Rows:
    def __init__(self, text: Text, delimiter: str, summary: Summary) -> None:
        self._text, self._delimiter, self._summary = text, delimiter, summary
        self.stump: Cells = []

    def __iter__(self) -> Iterator[tuple[int, Cells]]:
        last_line = ""

        def lines() -> Iterator[str]:
            nonlocal last_line
            for line in self._text.lines(_MAX_LINE_LENGTH):
                last_line = line
                yield line

        reader = csv.reader(lines(), delimiter=self._delimiter, skipinitialspace=True)
        width = end = last_filled = 0
        widths: set[int] = set()
        try:
            for cells in reader:
                start, end = end + 1, reader.line_num
                if end > start:
                    self._check_quote(cells, width or len(cells), start, end)
                if not "".join(cells).strip():
                    if end - last_filled > _MAX_BLANK_LINES:
                        raise FormatError(f"line {end}: over {_MAX_BLANK_LINES:,} empty lines")
                    continue
                if not width and _DECLARATION.fullmatch(last_line):
                    continue
                if last_line[-1] != "\n":
                    # Some programs leave off empty cells at the end of a row.
                    usual = len(cells) >= width or (len(cells) > 1 and len(cells) in widths)
                    if self._is_cut(cells, start, usual):
                        return
                width, last_filled = len(cells), end
                widths.add(width)
                yield start, cells
        except csv.Error as error:
            raise FormatError(f"line {end + 1}: not a row of a table ({error})") from None

    def _check_quote(self, cells: Cells, width: int, start: int, end: int) -> None:
        """A cell may hold a line break, but one that holds whole rows has a stray quote."""
        for lines in (cell.split("\n") for cell in cells if "\n" in cell):
            if any(line.count(self._delimiter) >= width - 1 for line in lines) and (
                width > 1 or any(map(is_numeric, lines))
            ):
                raise FormatError(
                    f"line {start}: a quote opens at {quoted(lines[0])} and runs on to line {end}"
                )

    def _is_cut(self, cells: Cells, line: int, usual_width: bool) -> bool:
        """Many programs end their last line with no line break, so that alone proves nothing."""
        self._summary.finished = False
        content = self._text.content
        content.cut |= not usual_width
        if content.cut:
            self.stump = cells[:-1]
            self._summary.warn("the last line is incomplete and is not read", line)
        return content.cut


def _find_delimiter(lines: list[str], options: ReadOptions) -> str:
    if (declared := _DECLARATION.fullmatch(lines[0])) and declared[1] in _DELIMITERS:
        return declared[1]
    samples = {delimiter: _split(lines, delimiter) for delimiter in _DELIMITERS}
    for delimiter, sample in samples.items():
        if long_header(sample, options) is not None:
            return delimiter
    for delimiter, sample in samples.items():
        split = [len(cells) > 1 for cells in sample]
        if split and (sum(split) > len(split) / 2 or all(split[-2:])):
            if delimiter == "," and _is_one_column(lines, options):
                break
            return delimiter
    # Columns lined up with spaces. A title can read "test result" too, so it has to be line one.
    spaced = _split([line.strip() for line in lines], " ")
    if long_header(spaced[:1], options) == 0 and len(spaced[-1]) == len(spaced[0]):
        return " "
    return "," if all(line.count(",") == 0 for line in lines) else _ONE_COLUMN


def _split(lines: Iterable[str], delimiter: str) -> list[Cells]:
    try:
        return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def _is_one_column(lines: list[str], options: ReadOptions) -> bool:
    """Whether lines such as 1,5 are one number each."""
    numbers = [bool(_COMMA_NUMBER.fullmatch(line)) for line in lines]
    if sum(numbers) < len(lines) / 2:
        return False
    first = numbers.index(True)
    if first:
        return "," not in lines[first - 1]
    if options.decimal is None:
        cell = next(line for line in lines if "," in line).strip()
        raise FormatError(
            f"{quoted(cell)} could be one number or two; give --decimal comma or --decimal point"
        )
    return DECIMAL_MARKS[options.decimal] == ","
