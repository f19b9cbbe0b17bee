"""CSV and TSV: finds the delimiter, and splits lines into cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from tailwatch.formats.boards import Board, Grid
from tailwatch.formats.errors import ForeignError, FormatError, NoTableError, quoted
from tailwatch.formats.file import File
from tailwatch.formats.options import DECIMAL_MARKS, ReadOptions
from tailwatch.formats.summary import Summary
from tailwatch.formats.tables.cells import Table
from tailwatch.formats.tables.devices import device_header
from tailwatch.formats.tables.header_row import SAMPLE_ROWS, Cells, long_header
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
_CHUNK_CELLS = 1500


def read_delimited(file: File) -> Iterator[Board | Grid]:
    text, options, summary = file.text, file.options, file.summary
    _refuse_one_line(text.head(), summary)
    first = islice(text.lines(_MAX_LINE_LENGTH), 50 * SAMPLE_ROWS)
    lines = [line[:10_000] for line in islice(filter(str.strip, first), SAMPLE_ROWS)]
    if not lines:
        raise NoTableError
    delimiter = _find_delimiter(lines, options, summary)
    summary.format = "TSV" if delimiter == "\t" else "CSV"
    rows = _Rows(text, delimiter, summary)
    table = Table(
        rows.__iter__,
        # Semicolons are the mark of a locale that writes a thousand as 1.000.
        None if delimiter == ";" else ".",
        options,
        summary,
        may_hold_commas=lambda: text.content.holds(b'"' if delimiter == "," else b","),
    )
    yield from read_table(table, lambda: rows.stump if text.content.cut else None)


def _refuse_one_line(head: str, summary: Summary) -> None:
    """A header and its rows that have run together would pass for one row of numbers."""
    head = head.strip()
    if "\n" in head or "\r" in head or not re.search(r"\d", head):
        return
    cells = [cell.strip(' "') for cell in re.split(f"[{_DELIMITERS}]", head)]
    words = [cell for cell in cells if cell and not is_numeric(cell)]
    has_run_together = len(cells) > 2 or any(re.search(r"\.\d+\.\d", word) for word in words)
    if words and has_run_together and summary.corrects():
        raise ForeignError(
            f"no measurements found: the text is all on one line, which starts {quoted(head)}. If"
            " curl sent it, use --data-binary @FILE, since -d takes out the line breaks"
        )


class _Rows:
    def __init__(self, text: Text, delimiter: str, summary: Summary) -> None:
        self._text, self._delimiter, self._summary = text, delimiter, summary
        self.stump: Cells = []

    def __iter__(self) -> Iterator[tuple[int, Cells]]:
        return chain.from_iterable(self._chunks())

    def _chunks(self) -> Iterator[Iterable[tuple[int, Cells]]]:
        # The number of the last line, once it is known to have no line break.
        unended = 0

        def blocks() -> Iterator[list[str]]:
            nonlocal unended
            count = 0
            for block in self._text.blocks(_MAX_LINE_LENGTH):
                count += len(block)
                unended = 0 if block[-1].endswith("\n") else count
                yield block

        lines = chain.from_iterable(blocks())
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        width = end = last_filled = 0
        widths: set[int] = set()
        while True:
            rows, problem = list[Cells](), None
            try:
                rows.extend(islice(reader, 1 + _CHUNK_CELLS // width if width else 1))
            except csv.Error as error:
                problem = error
            if not rows and not problem:
                return
            # Nearly always, each row is a whole line with something on it.
            is_regular = width and not problem and reader.line_num == end + len(rows) != unended
            if is_regular and all(map(str.strip, map("".join, rows))):
                widths.update(map(len, rows))
                width, first, end = len(rows[-1]), end + 1, reader.line_num
                last_filled = end
                yield enumerate(rows, first)
                continue
            for cells in rows:
                text = "".join(cells)
                start, end = end + 1, min(end + 1 + text.count("\n"), reader.line_num)
                if end > start:
                    self._check_quote(cells, width or len(cells), start, end)
                if not text.strip():
                    if end - last_filled > _MAX_BLANK_LINES:
                        raise FormatError(f"line {end}: over {_MAX_BLANK_LINES:,} empty lines")
                    continue
                if not width and _DECLARATION.fullmatch(self._delimiter.join(cells)):
                    continue
                if end == unended:
                    # Some programs leave off empty cells at the end of a row.
                    usual = len(cells) >= width or (len(cells) > 1 and len(cells) in widths)
                    if self._is_cut(cells, start, usual):
                        return
                width, last_filled = len(cells), end
                widths.add(width)
                yield [(start, cells)]
            if problem:
                raise FormatError(f"line {end + 1}: not a row of a table ({problem})")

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


def _find_delimiter(lines: list[str], options: ReadOptions, summary: Summary) -> str:
    if (declared := _DECLARATION.fullmatch(lines[0])) and declared[1] in _DELIMITERS:
        return declared[1]
    samples = {delimiter: _split(lines, delimiter) for delimiter in _DELIMITERS}
    for delimiter, sample in samples.items():
        if long_header(sample, options) is not None:
            return delimiter
    for delimiter, sample in samples.items():
        # Free text below such a table may be longer than the table.
        if device_header(sample) and summary.corrects():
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
