"""Rows of cells to boards, for long tables (a row per value) and wide ones (a column per test)."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice
from operator import itemgetter

from tailwatch.formats.boards import Board, clean_name
from tailwatch.formats.dates import Dates, readings
from tailwatch.formats.errors import quoted
from tailwatch.formats.export import cell_text
from tailwatch.formats.headers import bracketed_unit, key, row_label
from tailwatch.formats.layout import SAMPLE_ROWS, Cells, find_layout, label_of, listed
from tailwatch.formats.numerals import Numerals, is_numeric
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.panels import Panels
from tailwatch.formats.summary import Summary

# Goes through the rows that are not empty afresh, each with its line number.
Rows = Callable[[], Iterator[tuple[int, Cells]]]

_NO_LIMIT = {"", "na", "none", "null", "nil"}
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0")


class Table:
    """`usual_mark` is the decimal mark to assume when no cell shows which it is."""

    def __init__(
        self, rows: Rows, usual_mark: str | None, options: ReadOptions, summary: Summary
    ) -> None:
        sample = list(islice(rows(), SAMPLE_ROWS))
        self._layout = layout = find_layout([cells for _, cells in sample], options)
        self._rows, self._summary = rows, summary
        self._above = sample[: max(layout.header_index, 0)]
        self.is_labelled = bool(layout.fields) and layout.header_index >= 0
        self.width = len(layout.header)
        self._header_keys = list(map(key, layout.header)) if layout.header_index >= 0 else []
        # A field that the table lacks is read from an empty cell added to the end of each row.
        self._about = self._getter("product", "lot", "serial", "position")
        self._measured = self._getter("test", "value", "lower", "upper", "unit")
        self._clock = self._getter("date", "time")
        self._numerals = Numerals(options.decimal, usual_mark, self._numeric_cells, summary)
        self._dates = Dates(options.date_order, self._time_cells, summary)
        self._name = lru_cache(maxsize=8192)(_name)
        self._label = lru_cache(maxsize=1024)(_label)
        self._limits: dict[tuple[str, str, str], tuple[float, float]] = {}
        self._panels = Panels(summary)

    def boards(self, is_cut: Callable[[], bool] = bool) -> Iterator[Board]:
        """`is_cut` says, once the rows have run out, whether more should have followed."""
        layout = self._layout
        if layout.unused:
            names = [layout.header[at] or f"column {at + 1}" for at in layout.unused]
            self._summary.warn("columns not used (see --column)", example=listed(names))
        for line, cells in self._above:
            if not (layout.tests and label_of(cells)):
                self._summary.warn("skipped above the header", line)
        yield from self._wide() if layout.tests else self._long()
        # A wide row is a whole board, but a long table's last board may lack rows.
        if is_cut() and not layout.tests:
            self._summary.cut_off(self._panels.first_line, len(self._panels.board.rows))
        else:
            yield self._panels.board
        if is_cut():
            self._summary.cut_off()

    def _long(self) -> Iterator[Board]:
        fields, summary, panels, name = self._layout.fields, self._summary, self._panels, self._name
        header = self._layout.header[fields["value"]]
        only_test = "" if "test" in fields else header or "value"
        header_unit = bracketed_unit(header)
        for line, cells in self._body():
            test, text, lower, upper, unit = self._measured(cells)
            test, unit = only_test or name(test), name(unit) or header_unit
            value = self._numerals.read(text, line, unit)
            if value is None and self._is_header(cells):
                continue
            if self._overflows(cells, line, 1):
                continue
            if not test:
                summary.leave_out("no test name", line)
                continue
            product, lot, serial, position = self._about(cells)
            serial, position = name(serial), self._label(position)
            time = self._dates.read(self._time_cell(cells), line)
            if done := panels.turn(line, time, name(product), name(lot), serial, position, test):
                yield done
            if value is None:
                self._leave_out(text, line)
                continue
            low, high = self._limits.get((lower, upper, unit)) or self._read_limits(
                lower, upper, unit, line
            )
            panels.board.add((test, position, value, low, high, unit, serial), line, summary)

    def _wide(self) -> Iterator[Board]:
        layout, summary, name = self._layout, self._summary, self._name
        tests = dict(zip(layout.tests, self._wide_names(), strict=True))
        notes = {label: [""] * self.width for label in ("lower", "upper", "unit")}
        for _, cells in self._above:
            if (label := label_of(cells)) in notes:
                notes[label] = cells + [""] * self.width
        started, unused_limits = False, None
        for line, cells in self._body():
            if self._is_header(cells) or self._overflows(cells, line, len(tests)):
                continue
            if label := label_of(cells):
                first = next(cell for cell in cells if cell.strip())
                if label in notes and not (started and key(first)[:3] in ("min", "max")):
                    notes[label], unused_limits = cells, line
                else:
                    count = sum(is_numeric(cells[at]) for at in tests)
                    summary.leave_out("a row of statistics", line, count, quoted(first))
                continue
            started, unused_limits = True, None
            product, lot, serial, position = self._about(cells)
            serial, position = name(serial), self._label(position)
            time = self._dates.read(self._time_cell(cells), line)
            if done := self._panels.turn(line, time, name(product), name(lot), serial, position):
                yield done
            for at, test in tests.items():
                unit = name(notes["unit"][at])
                value = self._numerals.read(cells[at], line, unit)
                if value is None:
                    self._leave_out(cells[at], line)
                    continue
                written = notes["lower"][at], notes["upper"][at], unit
                low, high = self._limits.get(written) or self._read_limits(*written, line)
                row = test, position, value, low, high, unit, serial
                self._panels.board.add(row, line, summary)
        if unused_limits:
            summary.warn("limits apply to the rows below them, and none follow", unused_limits)

    def _wide_names(self) -> Iterator[str]:
        seen: Counter[str] = Counter()
        for at in self._layout.tests:
            name = _name(self._layout.header[at]) or f"column {at + 1}"
            seen[name] += 1
            if seen[name] > 1:
                self._summary.warn("columns with one name are numbered", example=quoted(name))
            yield name if seen[name] == 1 else f"{name} #{seen[name]}"

    def _body(self) -> Iterator[tuple[int, Cells]]:
        for line, cells in islice(self._rows(), self._layout.header_index + 1, None):
            cells += [""] * max(1, self.width + 1 - len(cells))
            yield line, cells

    def _getter(self, *names: str) -> Callable[[Cells], tuple[str, ...]]:
        return itemgetter(*(self._layout.fields.get(name, -1) for name in names))

    def _numeric_cells(self) -> Iterator[str]:
        fields = self._layout.fields
        columns = self._layout.tests or [fields.get(n, -1) for n in ("value", "lower", "upper")]
        return (cells[at] for _, cells in self._body() for at in columns)

    def _time_cells(self) -> Iterator[str]:
        return (self._time_cell(cells) for _, cells in self._body())

    def _time_cell(self, cells: Cells) -> str:
        date, time = self._clock(cells)
        if not date or not time:
            return date or time
        return _joined(date, time)

    def _is_header(self, cells: Cells) -> bool:
        """Files joined end to end repeat their header."""
        pairs = zip(cells, self._header_keys, strict=False)
        return (
            bool(self._header_keys)
            and all(key(cell) == name for cell, name in pairs)
            and (not is_numeric(cells[0]) or cells[: self.width] == self._layout.header)
        )

    def _overflows(self, cells: Cells, line: int, values: int) -> bool:
        """An unquoted 1,5 or "R1, left" shifts every cell after it."""
        if len(cells) == self.width + 1 or not "".join(cells[self.width :]).strip():
            return False
        self._summary.leave_out("the row has more cells than the header", line, values)
        return True

    def _leave_out(self, cell: str, line: int) -> None:
        if cell.strip():
            self._summary.leave_out("not a number", line, example=quoted(cell))
        else:
            self._summary.leave_out("an empty cell", line)

    def _read_limits(self, lower: str, upper: str, unit: str, line: int) -> tuple[float, float]:
        limits = []
        for cell in lower, upper:
            # A limit of 5% is a tolerance, unless the value is a percentage too.
            relative = "%" in cell and unit != "%"
            limit = None if relative else self._numerals.read(cell, line, unit)
            if limit is None and key(cell) not in _NO_LIMIT and not row_label(cell):
                self._summary.warn("a limit is not a number and is not used", line, quoted(cell))
            limits.append(math.nan if limit is None else limit)
        if len(self._limits) > 50_000:
            self._limits.clear()
        self._limits[lower, upper, unit] = limits[0], limits[1]
        return limits[0], limits[1]


def _name(cell: str) -> str:
    text = clean_name(cell)
    # ="007" is how some programs keep a spreadsheet from dropping the zeros.
    return text[2:-1].strip() if re.fullmatch(r'="[^"]+"', text) else cell_text(text).strip()


def _label(cell: str) -> str:
    match = _WHOLE_NUMBER.fullmatch(name := _name(cell))
    return match[1] if match else name


@lru_cache(maxsize=16)
def _joined(date: str, time: str) -> str:
    if readings(time) and not is_numeric(time):
        return time
    return f"{date.removesuffix('T00:00:00')} {time}"
