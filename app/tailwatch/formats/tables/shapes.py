"""Tables to boards, both long (a row per value) and wide (a column per test)."""

from collections import Counter
from collections.abc import Callable, Iterator

from tailwatch.formats.boards import Board
from tailwatch.formats.errors import quoted
from tailwatch.formats.tables.cells import MAX_COLUMNS, Table
from tailwatch.formats.tables.header_row import Cells, first_word, is_unit_row
from tailwatch.formats.tables.headers import bracketed_unit, key
from tailwatch.formats.tables.panels import Panels
from tailwatch.formats.text.numerals import is_numeric

# Asked once the rows have run out. None if that is the end of the table; if it is cut off,
# whatever whole cells the broken row has.
Stump = Callable[[], Cells | None]


def read_table(table: Table, stump: Stump = lambda: None) -> Iterator[Board]:
    layout, summary = table.layout, table.summary
    for doubt, example in layout.doubts.items():
        summary.warn(doubt, example=example)
    for line, cells in table.above:
        if not (layout.tests and layout.labels.of(cells)):
            summary.warn("skipped above the header", line)
    panels = Panels(summary)
    yield from _wide(table, panels) if layout.tests else _long(table, panels)
    # A wide row is a whole board, but a long table's last board may lack rows.
    broken, at = stump(), layout.fields.get("serial", -1)
    next_serial = table.name(broken[at]) if broken and 0 <= at < len(broken) else None
    if broken is None or layout.tests or panels.looks_whole(next_serial):
        yield panels.board
    else:
        summary.cut_off(panels.first_line, len(panels.board.rows))


def _long(table: Table, panels: Panels) -> Iterator[Board]:
    layout, summary, name = table.layout, table.summary, table.name
    header = layout.header[layout.fields["value"]]
    only_test = "" if "test" in layout.fields else header or "value"
    header_unit = bracketed_unit(header)
    units: dict[tuple[str, str], str] = {}
    measured = table.getter("test", "value", "lower", "upper", "unit")
    for line, cells in table.body():
        test, text, lower, upper, unit = measured(cells)
        if layout.name_parts:
            test = "/".join(filter(None, (name(cells[at]) for at in layout.name_parts)))
        test, unit = only_test or name(test), name(unit) or header_unit
        if table.overflows(cells, line, 1):
            continue
        value = table.number(text, line, unit)
        if value is None and table.is_header(cells, line):
            continue
        if not test:
            summary.leave_out("no test name", line)
            continue
        time, product, lot, serial, position = table.about(cells, line)
        if done := panels.turn(line, time, product, lot, serial, position, test):
            yield done
        panels.board.judge(position, serial, table.verdict(cells))
        if value is None:
            table.leave_out(text, line)
            continue
        if unit and units.setdefault((product, test), unit) != unit:
            summary.warn("a test changes unit, and values are not converted", line, quoted(test))
            units[product, test] = unit
        if len(units) > MAX_COLUMNS:
            units.clear()
        low, high = table.limits(lower, upper, unit, line)
        panels.board.add((test, position, value, low, high, unit, serial), line, summary)


def _wide(table: Table, panels: Panels) -> Iterator[Board]:
    notes, summary = _Notes(table), table.summary
    tests = dict(zip(table.layout.tests, _wide_names(table), strict=True))
    for line, cells in table.body():
        if notes.take(cells, line) or table.overflows(cells, line, len(tests)):
            continue
        time, product, lot, serial, position = table.about(cells, line)
        if done := panels.turn(line, time, product, lot, serial, position):
            yield done
        panels.board.judge(position, serial, table.verdict(cells))
        for (at, test), (low, high, unit) in zip(tests.items(), notes.current(), strict=True):
            value = table.number(cells[at], line, unit)
            if value is None:
                table.leave_out(cells[at], line)
            else:
                panels.board.add((test, position, value, low, high, unit, serial), line, summary)
    if notes.unused_line:
        summary.warn("limits apply to the rows below them, and none follow", notes.unused_line)


class _Notes:
    """The rows of a wide table that are not boards: limits, units, statistics, its header again."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._rows = {label: [""] * table.width for label in ("lower", "upper", "unit")}
        self._current: list[tuple[float, float, str]] = []
        self._started = False
        self.unused_line = 0
        for line, cells in table.above:
            if table.layout.labels.of(cells) in self._rows:
                self.take(cells + [""] * table.width, line)

    def take(self, cells: Cells, line: int) -> bool:
        table, tests = self._table, self._table.layout.tests
        like_header = cells[0] == table.layout.header[0] or not is_numeric(cells[tests[0]])
        if like_header and table.is_header(cells, line):
            return True
        label = table.layout.labels.of(cells)
        if not label and not self._started and is_unit_row(cells):
            label = "unit"
        if not label:
            return False
        word = first_word(cells)
        # Above the boards, Min and Max are limits. Below them they are what was found.
        if label in self._rows and not (self._started and key(word)[:3] in ("min", "max")):
            self._rows[label], self._current, self.unused_line = cells, [], line
        else:
            count = sum(is_numeric(cells[at]) for at in tests)
            table.summary.leave_out("a row of statistics", line, count, quoted(word))
        return True

    def current(self) -> list[tuple[float, float, str]]:
        """Each test's lower limit, upper limit and unit."""
        if not self._current:
            table, (lowers, uppers, units) = self._table, self._rows.values()
            for at in table.layout.tests:
                unit = table.name(units[at]).strip("[]()")
                limits = table.limits(lowers[at], uppers[at], unit, self.unused_line)
                self._current.append((*limits, unit))
            self._started, self.unused_line = True, 0
        return self._current


def _wide_names(table: Table) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for at in table.layout.tests:
        name = table.name(table.layout.header[at]) or f"column {at + 1}"
        seen[name] += 1
        if seen[name] > 1:
            table.summary.warn("columns with one name are numbered", example=quoted(name))
        yield name if seen[name] == 1 else f"{name} #{seen[name]}"
