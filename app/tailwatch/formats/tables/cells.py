"""A table's rows and cells, read as what its layout says they hold."""

import math
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import lru_cache
from itertools import islice
from operator import itemgetter

from tailwatch.formats.boards import clean_name
from tailwatch.formats.errors import FormatError, TooLargeError, quoted
from tailwatch.formats.export import cell_text
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import Summary
from tailwatch.formats.tables.header_row import SAMPLE_ROWS, Cells
from tailwatch.formats.tables.headers import VERDICT_NAMES, VERDICTS, key
from tailwatch.formats.tables.layout import Layout
from tailwatch.formats.text.dates import Dates, readings
from tailwatch.formats.text.numerals import Numerals, is_numeric

MAX_COLUMNS = 50_000
SAMPLE_CELLS = 200_000

# Goes through the rows that are not empty afresh, each with its line number.
Rows = Callable[[], Iterator[tuple[int, Cells]]]

_NO_LIMIT = {"", "na", "none", "null", "nil"}
_WHOLE_NUMBER = re.compile(r"\d{1,9}(?:[.,]0+|(?:[.,]\d{1,9})?[eE]\+0?\d)|[\uff10-\uff19]{1,9}")


class Table:
    """`usual_mark` is the decimal mark to assume when no cell shows which it is."""

    def __init__(
        self, rows: Rows, usual_mark: str | None, options: ReadOptions, summary: Summary
    ) -> None:
        sample = list(_sample(rows))
        self.layout = layout = Layout([cells for _, cells in sample], options)
        self.above = sample[: max(layout.header_index, 0)]
        self.width = len(layout.header)
        self.summary = summary
        self._rows = rows
        self._header_keys = list(map(key, layout.header)) if layout.header_index >= 0 else []
        self._about = self.getter("product", "lot", "serial", "position")
        self._clock = self.getter("date", "time")
        self.number = Numerals(options.decimal, usual_mark, self._numeric_cells, summary).read
        self._dates = Dates(options.date_order, self._time_cells, summary)
        self.name = lru_cache(maxsize=8192)(_name)
        self._position = lru_cache(maxsize=1024)(_position)
        # A column of a verdict's name that is neither a test nor a field.
        taken = {*layout.tests, *layout.fields.values()}
        named = (at for at, name in enumerate(self._header_keys) if name in VERDICT_NAMES)
        self._verdict_at = next((at for at in named if at not in taken), -1)
        self._limits: dict[tuple[str, str, str], tuple[float, float]] = {}

    def body(self) -> Iterator[tuple[int, Cells]]:
        """Each row ends in an empty cell, which stands in for any field that the table lacks."""
        for line, cells in islice(self._rows(), self.layout.header_index + 1, None):
            cells += [""] * max(1, self.width + 1 - len(cells))
            yield line, cells

    def getter(self, *fields: str) -> Callable[[Cells], tuple[str, ...]]:
        return itemgetter(*(self.layout.fields.get(field, -1) for field in fields))

    def about(self, cells: Cells, line: int) -> tuple[datetime | None, str, str, str, str]:
        """The row's time, product, lot, serial and position."""
        product, lot, serial, position = self._about(cells)
        time, name = self._dates.read(self._time_cell(cells), line), self.name
        return time, name(product), name(lot), name(serial), self._position(position)

    def verdict(self, cells: Cells) -> bool | None:
        cell = cells[self._verdict_at]
        return _verdict(cell) if cell else None

    def limits(self, lower: str, upper: str, unit: str, line: int) -> tuple[float, float]:
        limits = self._limits.get((lower, upper, unit))
        if limits is None:
            if len(self._limits) > MAX_COLUMNS:
                self._limits.clear()
            limits = self._limit(lower, unit, line), self._limit(upper, unit, line)
            self._limits[lower, upper, unit] = limits
        return limits

    def is_header(self, cells: Cells, line: int) -> bool:
        """Files joined end to end repeat their header, and must agree on it."""
        keys = list(map(key, cells[: self.width]))
        if self._header_keys and keys == self._header_keys and not any(cells[self.width :]):
            return True
        names = {name for name in self._header_keys if not name.isdecimal()} - {""}
        if len(names.intersection(keys)) >= max(2, len(names) / 2):
            raise FormatError(
                f"{self.summary.place} {line}: a second header, with other columns than the first;"
                " split the file there"
            )
        return False

    def overflows(self, cells: Cells, line: int, values: int) -> bool:
        """An unquoted 1,5 or "R1, left" shifts every cell after it."""
        if len(cells) == self.width + 1 or not "".join(cells[self.width :]).strip():
            return False
        self.summary.leave_out("the row has more cells than the header", line, values)
        return True

    def leave_out(self, cell: str, line: int) -> None:
        if cell.strip():
            self.summary.leave_out("not a number", line, example=quoted(cell))
        else:
            self.summary.leave_out("an empty cell", line)

    def _limit(self, cell: str, unit: str, line: int) -> float:
        # A limit of 5% is a tolerance, unless the value is a percentage too.
        limit = None if "%" in cell and unit != "%" else self.number(cell, line, unit)
        if limit is None and key(cell) not in _NO_LIMIT:
            self.summary.warn("a limit is not a number and is not used", line, quoted(cell))
        return math.nan if limit is None else limit

    def _numeric_cells(self) -> Iterator[str]:
        fields = self.layout.fields
        columns = self.layout.tests or [fields.get(n, -1) for n in ("value", "lower", "upper")]
        for _, cells in self.body():
            if not "".join(cells[self.width :]).strip():
                yield from (cells[at] for at in columns)

    def _time_cells(self) -> Iterator[str]:
        return (self._time_cell(cells) for _, cells in self.body())

    def _time_cell(self, cells: Cells) -> str:
        date, time = self._clock(cells)
        return _joined(date, time) if date and time else date or time


def _sample(rows: Rows) -> Iterator[tuple[int, Cells]]:
    widest = 0
    for count, (line, cells) in enumerate(islice(rows(), SAMPLE_ROWS)):
        widest = max(widest, len(cells))
        if widest > MAX_COLUMNS:
            raise TooLargeError(f"line {line}: more than {MAX_COLUMNS:,} columns")
        yield line, cells
        if count > 20 and count * widest > SAMPLE_CELLS:
            return


def _name(cell: str) -> str:
    text = clean_name(cell)
    # ="007" is how some programs keep a spreadsheet from dropping the zeros.
    return text[2:-1].strip() if re.fullmatch(r'="[^"]+"', text) else cell_text(text).strip()


@lru_cache(maxsize=64)
def _verdict(cell: str) -> bool | None:
    return VERDICTS.get(key(cell))


def _position(cell: str) -> str:
    """A spreadsheet may have turned 1 into 1.0."""
    name = _name(cell)
    return f"{float(name.replace(',', '.')):.15g}" if _WHOLE_NUMBER.fullmatch(name) else name


@lru_cache(maxsize=16)
def _joined(date: str, time: str) -> str:
    if readings(time) and not is_numeric(time):
        return time
    return f"{date.removesuffix('T00:00:00')} {time}"
