"""Tables to boards, both long (a row per value) and wide (a column per test)."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress, repeat

from tailwatch.formats.batches import is_always_tiny
from tailwatch.formats.believing import PLACEHOLDERS
from tailwatch.formats.boards import NO_LIMITS, Board, Grid, are_usable, check_board_size, numbered
from tailwatch.formats.errors import quoted
from tailwatch.formats.summary import V0_1, V0_2
from tailwatch.formats.tables.blocks import Block, block_of
from tailwatch.formats.tables.cells import MAX_COLUMNS, Table
from tailwatch.formats.tables.header_row import Cells
from tailwatch.formats.tables.headers import bracketed_unit, is_broken_off
from tailwatch.formats.tables.label_rows import LabelRows
from tailwatch.formats.tables.limits import Limits
from tailwatch.formats.tables.panels import Panels
from tailwatch.formats.tables.repeats import Repeats, Sighting
from tailwatch.formats.tables.summaries import IN_SUMMARY, begins_summary

# Asked once the rows have run out. None if that is the end of the table; if it is cut off,
# whatever whole cells the broken row has.
Stump = Callable[[], Cells | None]


def read_table(table: Table, stump: Stump = lambda: None) -> Iterator[Board | Grid]:
    layout, summary = table.layout, table.summary
    for doubt, example in layout.doubts.items():
        summary.warn(doubt, example=example)
    for line in table.preamble.unused:
        summary.warn("skipped above the header" if line < table.header_line else "skipped", line)
    panels = Panels(summary)
    yield from _Wide(table, panels).boards() if layout.tests else _long(table, panels)
    # A wide row is a whole board, but a long table's last board may lack rows.
    broken, at = stump(), layout.fields.get("serial", -1)
    next_serial = table.name(broken[at]) if broken and 0 <= at < len(broken) else None
    if broken is None or layout.tests or panels.looks_whole(next_serial):
        yield panels.close()
    else:
        summary.cut_off(panels.first_line, len(panels.board.rows))


def _long(table: Table, panels: Panels) -> Iterator[Board]:
    layout, summary, name, preamble = table.layout, table.summary, table.name, table.preamble
    header_unit = bracketed_unit(layout.header[layout.fields["value"]])
    units: dict[tuple[str, str], str] = {}
    measured, test_of = table.getter("value", "lower", "upper", "unit"), _namer(table)
    repeats = Repeats(partial(_sightings, table), panels, summary)
    (limits, written_of), in_summary = _limits(table), False
    for line, cells in table.body():
        if preamble.starts and preamble.take(cells, line):
            continue
        text, lower, upper, written_unit = measured(cells)
        test, unit = test_of(cells), name(written_unit) or header_unit
        if not in_summary and table.overflows(cells, line, 1):
            continue
        value = table.number(text, line, unit)
        if value is None and table.is_header(cells, line):
            in_summary = False
            continue
        if in_summary or (value is None and begins_summary(cells) and summary.corrects(V0_2)):
            summary.leave_out(IN_SUMMARY, line, value is not None)
            in_summary = True
            continue
        if not test:
            is_ending = value is None and [cell for cell in cells if cell] == ["END"]
            summary.leave_out("no test name", line, not is_ending)
            continue
        about = time, product, lot, serial, position = table.about(cells, line)
        if repeats.plans or (test, position) in panels.streams:
            turn = lower, upper, written_unit
            test = repeats.stream((product, test), turn, position, panels.goes_on(*about), line)
        if done := panels.turn(line, time, product, lot, serial, position, test):
            yield done
        low, high = NO_LIMITS if value is None else limits.read((*written_of(cells), unit), line)
        if (passed := table.verdict(cells)) is not None:
            is_shown = value is not None and (value < low or value > high)
            panels.judge(position, serial, passed, "" if passed or is_shown else test)
        elif table.status_columns and is_broken_off(cells[table.verdict_at]):
            panels.break_off(position, serial)
        if table.status_columns and table.was_not_run(cells, line, [value]):
            continue
        if value is None:
            table.leave_out(text, line)
            continue
        if unit and units.setdefault((product, test), unit) != unit:
            summary.warn("a test changes unit, and values are not converted", line, quoted(test))
            units[product, test] = unit
        if len(units) > MAX_COLUMNS:
            units.clear()
        panels.board.add((test, position, value, low, high, unit, serial), line, summary)


def _limits(table: Table) -> tuple[Limits, Callable[[Cells], tuple[str, ...]]]:
    """A long table's, and what gives the lower, upper and nominal cells of a row."""
    header, fields = table.layout.header, table.layout.fields
    limits = Limits({n: header[at] for n, at in fields.items()}, table.numerals, table.summary)
    picked = table.getter(*limits.roles, "nominal", "unit", "value")
    first = ((line, picked(table.padded(cells))) for line, cells in table.below)
    limits.settle((line, own[:4], own[4]) for line, own in first)
    return limits, table.getter(*limits.roles, "nominal")


def _namer(table: Table) -> Callable[[Cells], str]:
    """Gives the name of a long table's test in a row."""
    layout, name = table.layout, table.name
    if layout.name_parts:
        return lambda cells: "/".join(filter(None, (name(cells[at]) for at in layout.name_parts)))
    if (at := layout.fields.get("test")) is not None:
        return lambda cells: name(cells[at])
    return lambda cells: layout.header[layout.fields["value"]] or "value"


def _sightings(table: Table) -> Iterator[Sighting]:
    """A long table's rows, read just enough to see how its tests come round."""
    test_of, headers, at = _namer(table), 0, table.layout.fields["value"]
    about = table.getter("product", "lot", "position", "serial", "date", "time")
    measured = table.getter("value", "lower", "upper", "unit")
    for line, cells in table.body():
        headers += table.name(cells[at]) == table.layout.header[at]
        text, lower, upper, unit = measured(cells)
        if table.name(text) == table.layout.header[at] or table.preamble.is_like(cells):
            continue
        product, lot, position, serial, *clock = map(table.name, about(cells))
        test = product or table.preamble.product, test_of(cells)
        part = headers, product, lot, position, serial or tuple(clock)
        failed = table.passed(cells[table.verdict_at]) is False or _is_outside(text, lower, upper)
        sure = bool(serial or table.preamble.serial)
        if serial.lower() in PLACEHOLDERS and table.summary.corrects(V0_2):
            part, sure = (*part[:-1], tuple(clock)), False
        yield Sighting(line, part, sure, test, (lower, upper, unit), failed)


def _is_outside(text: str, lower: str, upper: str) -> bool:
    try:
        value, low, high = (float(one.replace(",", ".") or "nan") for one in (text, lower, upper))
    except ValueError:
        return False
    return value < low or value > high


class _Wide:
    def __init__(self, table: Table, panels: Panels) -> None:
        self._table, self._panels, self._summary = table, panels, table.summary
        self._labelled = LabelRows(table)
        self._tests = list(_wide_names(table))

    def boards(self) -> Iterator[Board | Grid]:
        table, labelled = self._table, self._labelled
        for chunk in table.chunks():
            done = 0
            while done < len(chunk) and not labelled.are_over:
                yield from self._of_row(*chunk[done])
                done += 1
            chunk = chunk[done:]
            if block := self._block(chunk):
                yield from self._of_block(block, chunk)
            else:
                for line, cells in chunk:
                    yield from self._of_row(line, cells)
        if line := labelled.unused_line:
            self._summary.warn("limits apply to the rows below them, and none follow", line)

    def _block(self, chunk: list[tuple[int, Cells]]) -> Block | None:
        if not chunk or self._labelled.unused_line or self._labelled.in_summary:
            return None
        described = self._labelled.current()
        lowers, uppers, _ = zip(*described, strict=True)
        return block_of(self._table, chunk, described) if are_usable((), lowers, uppers) else None

    def _of_block(self, block: Block, chunk: list[tuple[int, Cells]]) -> Iterator[Board | Grid]:
        table, described, fields = self._table, self._labelled.current(), self._table.layout.fields
        if (
            not (table.has_times or "position" in fields)
            and is_always_tiny(len(self._tests), "serial" in fields, table.preamble.time)
            and self._summary.as_released != V0_1
            and block.names_fit(self._tests, described)
        ):
            yield self._panels.close()
            yield from block.grids(self._tests, described)
            return
        lowers, uppers, units = zip(*described, strict=True)
        taken = (block.values == block.values).tolist()
        for (line, cells), values, kept in zip(chunk, block.values.tolist(), taken, strict=True):
            done, position, serial = self._turn(table.padded(cells), line)
            yield from filter(None, [done])
            rows = zip(self._tests, repeat(position), values, lowers, uppers, units, repeat(serial))
            self._panels.board.rows += compress(rows, kept)
            check_board_size(len(self._panels.board.rows))

    def _of_row(self, line: int, cells: Cells) -> Iterator[Board]:
        table, columns = self._table, self._table.layout.tests
        cells = table.padded(cells)
        if self._labelled.take(cells, line) or table.overflows(cells, line, len(columns)):
            return
        done, position, serial = self._turn(cells, line)
        yield from filter(None, [done])
        described = self._labelled.current()
        values = [
            table.number(cells[at], line, unit)
            for at, (_, _, unit) in zip(columns, described, strict=True)
        ]
        if table.was_not_run(cells, line, values):
            return
        for at, test, value, limits in zip(columns, self._tests, values, described, strict=True):
            if value is None:
                table.leave_out(cells[at], line)
            else:
                row = test, position, value, *limits, serial
                self._panels.board.add(row, line, self._summary)

    def _turn(self, cells: Cells, line: int) -> tuple[Board | None, str, str]:
        """The board that this row ends, and the row's position and serial."""
        time, product, lot, serial, position = self._table.about(cells, line)
        done = self._panels.turn(line, time, product, lot, serial, position)
        self._panels.board.judge(position, serial, self._table.verdict(cells))
        return done, position, serial


def _wide_names(table: Table) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for at in table.layout.tests:
        name = table.name(table.layout.header[at]) or f"column {at + 1}"
        seen[name] += 1
        if seen[name] > 1:
            table.summary.warn("columns with one name are numbered", example=quoted(name))
        yield numbered(name, seen[name])
