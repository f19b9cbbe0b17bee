"""A table's rows and cells, read as what its layout says they hold."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import lru_cache, partial
from itertools import islice, takewhile
from operator import itemgetter

from tailwatch.formats.boards import NOT_RUN, clean_name
from tailwatch.formats.errors import ForeignError, FormatError, TooLargeError, quoted
from tailwatch.formats.export import cell_text
from tailwatch.formats.options import TOLERANCES, ReadOptions
from tailwatch.formats.summary import V0_2, Summary
from tailwatch.formats.tables import dialects
from tailwatch.formats.tables.clock import Clock, is_time_of_day
from tailwatch.formats.tables.devices import device_header
from tailwatch.formats.tables.header_row import SAMPLE_ROWS, Cells, Rows, long_header
from tailwatch.formats.tables.headers import (
    VERDICTS,
    is_not_run,
    key,
)
from tailwatch.formats.tables.layout import Layout
from tailwatch.formats.tables.preamble import Preamble
from tailwatch.formats.tables.summaries import without_sections
from tailwatch.formats.text.numerals import Numerals, may_show_mark, unbracketed

MAX_COLUMNS = 50_000
SAMPLE_CELLS = 200_000
EMPTY = "an empty cell"
UNCOMPUTED = "a formula with no saved result; open the workbook in a spreadsheet and save it"
_CHUNK_CELLS = 12_000

_WHOLE_NUMBER = re.compile(r"\d{1,9}(?:[.,]0+|(?:[.,]\d{1,9})?[eE]\+0?\d)|[\uff10-\uff19]{1,9}")
# Only a column that says which way is which may hold these.
_FLAGS = {"true": True, "1": True, "false": False, "0": False}


class Uncomputed(str):
    """A workbook cell with a formula, saved by a program that does not compute formulas."""

    __slots__ = ()


class Table:
    """`above` and `below` are the rows of the sample on either side of the header.

    Args:
        usual_mark: the decimal mark to assume when no cell shows which it is.
        is_aligned: a cell cannot have slipped into the next column, as in text it can.
        may_hold_commas: a quick way to learn that no cell has a comma in it.
    """

    def __init__(
        self,
        rows: Rows,
        usual_mark: str | None,
        options: ReadOptions,
        summary: Summary,
        *,
        is_aligned: bool = False,
        may_hold_commas: Callable[[], bool] = lambda: True,
    ) -> None:
        self._rows, sample = _upright(rows, options, summary)
        is_turned = self._rows is not rows
        self._rows, sample = _without_summaries(self._rows, sample, summary)
        first = _as_signed([cells for _, cells in sample], summary)
        options = dialects.fitted(first, options, summary)
        self.layout = layout = Layout(first, options, summary)
        # A table that has been turned has columns of our own making, which nobody can name.
        self.columns = summary.columns = [] if is_turned else summary.columns
        self.above = sample[: max(layout.header_index, 0)]
        self.below = sample[layout.header_index + 1 :]
        self.header_line = sample[layout.header_index][0]
        self.width = len(layout.header)
        self.summary = summary
        self._is_aligned = is_aligned
        self._header_keys = list(map(key, layout.header)) if layout.header_index >= 0 else []
        self.header_names = {name for name in self._header_keys if not name.isdecimal()} - {""}
        # A header may be made of two rows.
        own_row = sample[layout.header_index][1] if self._header_keys else []
        self._is_split = list(map(key, own_row)) != self._header_keys
        self._about = self.getter("product", "lot", "serial", "position")
        cells = partial(self._numeric_cells, may_hold_commas if usual_mark else lambda: True)
        self.numerals = Numerals(options.decimal, usual_mark, cells, summary)
        self.number = self.numerals.read
        self.name = lru_cache(maxsize=8192)(_name)
        self._position = lru_cache(maxsize=1024)(_position)
        self.status_columns, self.verdict_at = layout.statuses, layout.fields.get("result", -1)
        is_flag = "result" in dict(options.mapping) or (
            self.verdict_at >= 0 and key(layout.header[self.verdict_at]) == "passfg"
        )
        self.passed = lru_cache(maxsize=64)(
            partial(_verdict, VERDICTS | _FLAGS if is_flag else VERDICTS)
        )
        notes = [row for row in self.above if not (layout.tests and layout.labels.of(row[1]))]
        notes = [row for row in notes if not self._is_half_header(row[1])]
        is_dated_above = (
            bool(notes)
            and {"date", "year"}.isdisjoint(layout.fields)
            and is_time_of_day(layout.cells_of("time"))
            and summary.corrects(V0_2)
        )
        lacking = self._lacking() | ({"time", "date"} if is_dated_above else set())
        if not (layout.tests or is_aligned):
            self._refuse_overflowing()
        self.preamble = Preamble(notes, lacking, self.width, options.date_order, summary)
        self._clock = Clock(
            layout.header,
            layout.fields,
            lambda: (cells for _, cells in self.body()),
            self.preamble,
            is_dated_above,
            options.date_order,
            summary,
        )

    @property
    def has_times(self) -> bool:
        return not {"time", "date", "year"}.isdisjoint(self.layout.fields)

    def body(self) -> Iterator[tuple[int, Cells]]:
        """Padded rows."""
        width = self.width
        for line, cells in islice(self._rows(), self.layout.header_index + 1, None):
            cells += [""] * max(1, width + 1 - len(cells))
            yield line, cells

    def chunks(self) -> Iterator[list[tuple[int, Cells]]]:
        """The rows as they are, many at a time."""
        rows = islice(self._rows(), self.layout.header_index + 1, None)
        while chunk := list(islice(rows, max(16, _CHUNK_CELLS // self.width))):
            yield chunk

    def padded(self, cells: Cells) -> Cells:
        """It ends in an empty cell, which stands in for any field that the table lacks."""
        return cells + [""] * max(1, self.width + 1 - len(cells))

    def getter(self, *fields: str) -> Callable[[Cells], tuple[str, ...]]:
        return itemgetter(*(self.layout.fields.get(field, -1) for field in fields))

    def about(self, cells: Cells, line: int) -> tuple[datetime | None, str, str, str, str]:
        """The row's time, product, lot, serial and position."""
        product, lot, serial, position = self._about(cells)
        time, name = self._clock.read(cells, line), self.name
        above = self.preamble
        return (
            time or above.time,
            name(product) or above.product,
            name(lot) or above.lot,
            name(serial) or above.serial,
            self._position(position) or above.position,
        )

    def verdict(self, cells: Cells) -> bool | None:
        # A panel that has failed says nothing of each of its boards.
        above = self.preamble.passed
        if above or (above is False and "position" not in self.layout.fields):
            return above
        cell = cells[self.verdict_at]
        return self.passed(cell) if cell else None

    def was_not_run(self, cells: Cells, line: int, values: list[float | None]) -> bool:
        """A step that is skipped is often logged with a 0."""
        for at in self.status_columns:
            if is_not_run(cells[at], not any(values)) and self.summary.corrects():
                self.summary.leave_out(NOT_RUN, line, len(values), quoted(cells[at]))
                return True
        return False

    def is_header(self, cells: Cells, line: int) -> bool:
        """Files joined end to end repeat their header, and must agree on it."""
        keys = list(map(key, cells[: self.width]))
        is_same = self._header_keys and keys == self._header_keys and not any(cells[self.width :])
        if is_same or self._is_half_header(cells):
            self.preamble.close()
            return True
        names = self.header_names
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
        if self._is_aligned and self.summary.corrects():
            self.summary.warn("cells to the right of the header are not used", line)
            return False
        self.summary.leave_out("the row has more cells than the header", line, values)
        return True

    def leave_out(self, cell: str, line: int) -> None:
        if cell.strip():
            self.summary.leave_out("not a number", line, example=quoted(cell))
        else:
            self.summary.leave_out(UNCOMPUTED if type(cell) is Uncomputed else EMPTY, line)

    def _refuse_overflowing(self) -> None:
        """Keys and values under "Name,Value" pass for a long table, until the real one follows."""
        beyond = [row for row in self.below if "".join(row[1][self.width :]).strip()]
        if len(beyond) > max(len(self.below) / 2, 2) and self.summary.corrects(V0_2):
            raise ForeignError(
                "this does not look like a table of measurements: most rows have more cells than"
                f" the header, as line {beyond[0][0]} has, which starts {quoted(beyond[0][1][0])}"
            )

    def _lacking(self) -> set[str]:
        """The fields that lines above the header may give.

        Above a log of many readings, a serial is the instrument's.
        """
        if not self.above:
            return set()
        fields = self.layout.fields
        lacking = {"product", "lot"} - {*fields}
        if not self.has_times:
            lacking |= {"time", "date"}
        header = self.layout.header
        first_file = takewhile(lambda row: list(map(clean_name, row[1])) != header, self.below)
        rows = [self.padded(cells) for _, cells in first_file]
        if "test" in fields:
            is_one_part = len(rows) <= 4 * len({row[fields["test"]] for row in rows})
        else:
            is_one_part = sum(not self.layout.labels.of(row) for row in rows[:20]) == 1
        if is_one_part and "serial" not in fields:
            lacking |= {"serial", "position", "verdict"} - {*fields}
        return lacking

    def _is_half_header(self, cells: Cells) -> bool:
        if not self._is_split:
            return False
        filled = [key(cell) for cell in cells if cell.strip()]
        return len(filled) > 1 and self.header_names.issuperset(filled[1:])

    def _numeric_cells(self, may_hold_commas: Callable[[], bool]) -> Iterator[str]:
        """Those that may show which the decimal mark is, where that is in doubt."""
        fields = self.layout.fields
        columns = self.layout.tests or [
            fields.get(n, -1) for n in ("value", "lower", "upper", *TOLERANCES)
        ]
        pick = itemgetter(*columns, -1)
        for count, (_, cells) in enumerate(self.body()):
            if count == SAMPLE_ROWS and not may_hold_commas():
                return
            if may_show_mark(some := pick(cells)) and not "".join(cells[self.width :]).strip():
                yield from some


def _upright(
    rows: Rows, options: ReadOptions, summary: Summary
) -> tuple[Rows, list[tuple[int, Cells]]]:
    """The rows and a sample of them, with a column per device turned into a row per value."""
    sample = list(_sample(rows))
    first = [cells for _, cells in sample]
    found = None if options.column else device_header(first)
    if found and long_header(first[: found[0] + 1], options) is None and summary.corrects():
        rows = found[1].long_rows(rows, found[0])
        sample = list(_sample(rows))
    return rows, sample


def _without_summaries(
    rows: Rows, sample: list[tuple[int, Cells]], summary: Summary
) -> tuple[Rows, list[tuple[int, Cells]]]:
    kept = without_sections(rows, sample, summary)
    return kept, sample if kept is rows else list(_sample(kept))


def _as_signed(sample: list[Cells], summary: Summary) -> list[Cells]:
    """With (0.25) as -0.25, so that the layout sees a number. In the first row, (1) is a name."""
    signed = [
        [unbracketed(cell) if at or "." in cell or "," in cell else cell for cell in row]
        if "(" in "".join(row)
        else row
        for at, row in enumerate(sample)
    ]
    return signed if signed != sample and summary.corrects(V0_2) else sample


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


def _verdict(words: dict[str, bool], cell: str) -> bool | None:
    return words.get(key(cell))


def _position(cell: str) -> str:
    """A spreadsheet may have turned 1 into 1.0."""
    name = _name(cell)
    return f"{float(name.replace(',', '.')):.15g}" if _WHOLE_NUMBER.fullmatch(name) else name
