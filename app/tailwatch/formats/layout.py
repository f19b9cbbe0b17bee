"""Finds a table's header among its first rows, and what each column holds."""

from collections import defaultdict
from dataclasses import dataclass, field
from statistics import median_high

from tailwatch.formats.boards import clean_name
from tailwatch.formats.dates import readings
from tailwatch.formats.errors import FormatError, quoted
from tailwatch.formats.headers import ABOUT_THE_BOARD, NAMES, key, row_label
from tailwatch.formats.numerals import is_numeric, is_unit
from tailwatch.formats.options import ReadOptions

SAMPLE_ROWS = 200
_VERDICTS = {"pass", "fail", "passed", "failed", "p", "f", "ok", "nok", "ng", "true", "false"}

Cells = list[str]


class NoTableError(FormatError):
    def __init__(self) -> None:
        super().__init__(
            "no measurements found: expected an i3070 log, STDF V4, OpenHTF JSON, JSON Lines of"
            " reports, or a table of numbers (CSV, TSV or xlsx)"
        )


@dataclass
class Layout:
    """A long table has a `value` field. A wide one has a column for each of `tests`."""

    header: Cells
    # The header's place in the sample; -1 when the table has none.
    header_index: int
    fields: dict[str, int] = field(default_factory=dict)
    tests: list[int] = field(default_factory=list)
    unused: list[int] = field(default_factory=list)


def find_layout(sample: list[Cells], options: ReadOptions) -> Layout:
    """`sample` is the first rows that are not empty."""
    if not sample:
        raise NoTableError
    index = long_header(sample, options)
    if index is None:
        index = _wide_header(sample, options)
    if index >= 0:
        header = [clean_name(cell) for cell in sample[index]]
    else:
        width = max(map(_extent, sample))
        header = ["value"] if width == 1 else [str(number + 1) for number in range(width)]
    body = [row for row in sample[index + 1 :] if index < 0 or row != sample[index]]
    layout = Layout(header, index)
    columns = _columns(len(header), body)
    free = _map_by_option(layout, options)
    _map_by_name(layout, free, columns, ("test", "value"))
    if "test" not in layout.fields or _is_wide_after_all(layout, free, columns):
        columns = _columns(len(header), [row for row in body if not label_of(row)])
    _map_by_name(layout, free, columns, ("time", "date", "serial", "position", "product", "lot"))
    if "value" in layout.fields and ("test" in layout.fields or _is_lone(layout, free, columns)):
        _map_by_name(layout, free, columns, ("lower", "upper", "unit"))
        layout.unused = [at for at in free if columns[at]]
    else:
        free += [layout.fields.pop("value")] if "value" in layout.fields else []
        _sort_wide_columns(layout, sorted(free), columns)
    if "test" not in layout.fields:
        _refuse_unnamed_tests(layout, body)
    return layout


def long_header(sample: list[Cells], options: ReadOptions) -> int | None:
    """The first row that names both a test column and a value column."""
    tests, values = (
        {*NAMES[name], *(key(header) for to, header in options.mapping if to == name)}
        for name in ("test", "value")
    )
    for index, row in enumerate(sample):
        keys = set(map(key, row[:200]))
        if keys & tests and keys & values and len(keys & (tests | values)) > 1:
            return index
    return None


def label_of(row: Cells) -> str | None:
    """In a wide table: "lower", "upper", "unit" or "statistic" for a row that is not a board."""
    filled = [cell for cell in row if cell.strip()]
    if filled and (label := row_label(filled[0])):
        return label
    return "unit" if filled and all(map(is_unit, filled)) else None


def _wide_header(sample: list[Cells], options: ReadOptions) -> int:
    known = ABOUT_THE_BOARD | {key(header) for _, header in options.mapping}
    named = [not known.isdisjoint(map(key, row[:50])) for row in sample]
    numeric = [any(map(is_numeric, row)) for row in sample]
    filled = [sum(bool(cell.strip()) for cell in row) for row in sample]
    boards = [i for i, row in enumerate(sample) if numeric[i] and not label_of(row)]
    if not boards:
        raise NoTableError
    enough = 0.6 * median_high([filled[i] for i in boards])
    full = {i for i in boards if filled[i] >= enough and not named[i]}
    # A title can hold a number too, but three such rows running are data.
    runs = (i for i in sorted(full) if {i + 1, i + 2} <= full)
    start = next(runs, max(full, default=boards[-1]))
    candidates = [
        i
        for i, row in enumerate(sample[:start])
        if filled[i] >= enough and (named[i] or not (numeric[i] or row_label(row[0])))
    ]
    if candidates:
        units = [i > 0 and label_of(sample[i]) == "unit" for i in range(start)]
        index = max(candidates, key=lambda i: (not units[i], filled[i], named[i], i))
    else:
        first = min(full, default=boards[0])
        index = first if _counts_up(sample[first]) else -1
    body = numeric[index + 1 :]
    if sum(body) < len(body) / 2 or not body:
        raise NoTableError
    return index


def _counts_up(row: Cells) -> bool:
    """A header such as ",0,1,2,3", which a data frame with no column names is saved with."""
    cells = [cell.strip() for cell in row[: _extent(row)]]
    numbers = cells if cells[0] == "0" else cells[1:]
    if len(cells) < 2 or is_numeric(cells[0]) != (cells[0] == "0") or readings(cells[0]):
        return False
    return any(numbers == [str(n + first) for n in range(len(numbers))] for first in (0, 1))


def _map_by_option(layout: Layout, options: ReadOptions) -> list[int]:
    """Returns the columns that are still free."""
    free = list(range(len(layout.header)))
    for name, header in options.mapping:
        matches = [at for at in free if layout.header[at] == header]
        matches = matches or [at for at in free if key(layout.header[at]) == key(header)]
        if not matches:
            raise FormatError(
                f"--column {name}={quoted(header)}: no such column among {listed(layout.header)}"
            )
        free.remove(matches[0])
        if name != "skip":
            layout.fields[name] = matches[0]
    return free


def _map_by_name(
    layout: Layout, free: list[int], columns: list[Cells], names: tuple[str, ...]
) -> None:
    keys = {at: key(layout.header[at]) for at in free}
    for name in names:
        if name in layout.fields:
            continue
        matches = [
            at for at in free if keys[at] in NAMES[name] and _suits(name, keys[at], columns[at])
        ]
        if name == "time" and not matches:
            matches = [at for at in free[:3] if _are_dates(columns[at])][:1]
            keys |= dict.fromkeys(matches, "time")
        # "Result" is as often a verdict as a value.
        matches.sort(key=lambda at: NAMES[name].index(keys[at]))
        if name == "value":
            matches.sort(key=lambda at: not any(map(is_numeric, columns[at])))
        if len(matches) > 1 and keys[matches[0]] == keys[matches[1]] and name in ("test", "value"):
            first, second = (columns[at] for at in matches[:2])
            if first != second and layout.header[matches[0]] == layout.header[matches[1]]:
                raise FormatError(f"two columns are named {quoted(layout.header[matches[0]])}")
        if matches:
            layout.fields[name] = matches[0]
            free.remove(matches[0])


def _suits(name: str, header: str, column: Cells) -> bool:
    if name == "test" and header == "measurement":
        return not all(map(is_numeric, column))
    if name == "time" and column:
        # "Time" may be a duration, and "Test time" usually is.
        return (
            any(":" in cell for cell in column)
            or sum(map(bool, map(readings, column))) > len(column) / 2
        )
    return True


def _are_dates(column: Cells) -> bool:
    return bool(column) and all(readings(cell) and not is_numeric(cell) for cell in column[:20])


def _is_wide_after_all(layout: Layout, free: list[int], columns: list[Cells]) -> bool:
    """A column such as "Name" or "Signal" names tests only when a value column goes with it."""
    at, value = layout.fields["test"], layout.fields.get("value")
    if value is not None and (not columns[value] or any(map(is_numeric, columns[value]))):
        return False
    limits = {*NAMES["lower"], *NAMES["upper"]}
    if key(layout.header[at]) in NAMES["test"][:12] or any(
        key(layout.header[other]) in limits for other in free
    ):
        if value is not None and key(layout.header[value]) == "value":
            return False
        raise FormatError(
            f"no column of values among {listed(layout.header)}; name it with --column value=HEADER"
        )
    free.append(layout.fields.pop("test"))
    return True


def _is_lone(layout: Layout, free: list[int], columns: list[Cells]) -> bool:
    """Whether the value column is the only test, with at most its limits beside it."""
    if key(layout.header[layout.fields["value"]]) not in NAMES["value"]:
        return True
    beside = {*NAMES["lower"], *NAMES["upper"], *NAMES["skip"], ""}
    return any(map(is_numeric, columns[layout.fields["value"]])) and all(
        key(layout.header[at]) in beside or not any(map(is_numeric, columns[at])) for at in free
    )


def _sort_wide_columns(layout: Layout, free: list[int], columns: list[Cells]) -> None:
    bookkeeping = {*NAMES["skip"], *ABOUT_THE_BOARD, ""}
    for at in free:
        column = columns[at]
        if key(layout.header[at]) not in bookkeeping and (
            not column or any(map(is_numeric, column))
        ):
            layout.tests.append(at)
        elif column:
            layout.unused.append(at)
    if not layout.tests:
        raise NoTableError


def _refuse_unnamed_tests(layout: Layout, body: list[Cells]) -> None:
    """A long table with unknown headers, read as a wide one, would pour all tests into one."""
    numbers = layout.tests or [layout.fields["value"]]
    rows = [row for row in body if len(row) >= len(layout.header) and not label_of(row)]
    for at in layout.unused:
        names = {row[at].strip().lower() for row in rows} - {""}
        if len(names) < 2 or names <= _VERDICTS or any(map(is_numeric, names)):
            continue
        if key(layout.header[at]) in {*NAMES["skip"], *NAMES["unit"], *ABOUT_THE_BOARD}:
            continue
        repeats = len(names) <= len(rows) / 2
        if len(numbers) == 1 or (repeats and any(_follows(rows, at, other) for other in numbers)):
            raise FormatError(
                f"column {quoted(layout.header[at])} may name the tests. If so, give --column"
                " test=HEADER and --column value=HEADER; if not, --column serial=HEADER or"
                " --column skip=HEADER"
            )


def _follows(rows: list[Cells], names: int, other: int) -> bool:
    """Whether a column is fixed by the name in its row, as a limit is."""
    seen = defaultdict(set)
    for row in rows:
        seen[row[names]].add(row[other])
    return all(len(cells) == 1 for cells in seen.values()) and len({row[other] for row in rows}) > 1


def _columns(width: int, rows: list[Cells]) -> list[Cells]:
    return [[row[at] for row in rows if at < len(row) and row[at].strip()] for at in range(width)]


def _extent(row: Cells) -> int:
    return max(at + 1 for at, cell in enumerate(row) if cell.strip())


def listed(names: Cells) -> str:
    return ", ".join(map(quoted, names[:12])) + ", ..." * (len(names) > 12)
