"""Between reports and columns by name: a dict, a DataFrame, or a list of rows."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import accumulate, compress, groupby
from typing import Any

import numpy as np

from tailwatch.arrays import Floats, Records, is_missing
from tailwatch.formats.boards import OVER_RANGE
from tailwatch.formats.body import label_text, parse_time
from tailwatch.formats.options import FIELDS, ReadOptions
from tailwatch.formats.reading import Summary, read_reports
from tailwatch.formats.report import MAX_NAME_LENGTH, PartVerdict, Report
from tailwatch.formats.summary import counted

NAMES = (*FIELDS, "part", "result")
_NUMBERS = ("value", "lower", "upper")
# A report ends at the next part once it has this many values.
_REPORT_VALUES = 20_000
_RESULTS = {"": None, "pass": True, "fail": False, "true": True, "false": False}

Columns = dict[str, list[Any]]


def columns_of(reports: Iterable[Report]) -> dict[str, Any]:
    """A part with a verdict and no values has a row too, with no test."""
    found: Columns = {name: [] for name in NAMES}
    for report in (one for whole in reports for one in (whole, *_verdict_rows(whole))):
        size, said = len(report), {one[:2]: one.passed for one in report.results}
        places = zip(report.positions, report.serials, strict=True)
        results = ({True: "pass", False: "fail", None: ""}[said.get(place)] for place in places)
        times = report.times if report.times else [report.time] * size
        about = times, [report.product] * size, [report.lot] * size
        numbers = [report.values], [report.lowers], [report.uppers]
        names = report.serials, report.positions, report.tests
        rest = report.units, report.parts or [""] * size, results
        added: list[Any] = [*about, *names, *numbers, *rest]
        for column, items in zip(found.values(), added, strict=True):
            column.extend(items)
    return found | {name: np.concatenate([np.empty(0), *found[name]]) for name in _NUMBERS}


def _verdict_rows(report: Report) -> Iterator[Report]:
    measured = set(zip(report.positions, report.serials, strict=True)) if report.results else ()
    for one in (one for one in report.results if one[:2] not in measured):
        nothing = np.full(1, np.nan)
        yield Report(
            *([""], [one.position], nothing, nothing, nothing, [""], [one.serial]),
            time=report.time,
            product=report.product,
            lot=report.lot,
            parts=[one.part],
            results=[one],
        )


def is_table(source: object) -> bool:
    rows = isinstance(source, Sequence) and all(isinstance(row, Mapping) for row in source[:1])
    return isinstance(source, Mapping) or hasattr(source, "columns") or (rows and source != "")


def as_lists(table: Any) -> Columns:
    """A single item in place of a column holds for every row."""
    if not is_table(table):
        raise TypeError(f"expected rows, a dict of columns or a DataFrame, got {table!r:.60}")
    if isinstance(table, Sequence):
        for at, row in enumerate(table):
            if not isinstance(row, Mapping):
                raise TypeError(f"row {at}: expected a dict, got {row!r:.60}")
        names = dict.fromkeys(name for row in table for name in row)
        return {str(name): [row.get(name) for row in table] for name in names}
    if hasattr(getattr(table, "index", None), "names"):
        if (
            table.index.dtype.kind == "M"
            and not any(table.index.names)
            and "time" not in table.columns
        ):
            table = table.rename_axis("time")
        levels = [name for name in table.index.names if name and name not in table.columns]
        table = table.reset_index(levels) if levels else table
    given = table if isinstance(table, Mapping) else getattr(table, "column_names", table.columns)
    if len(set(given)) < len(given):
        raise ValueError("expected each column to have a name of its own")
    columns = {str(name): _items(table[name]) for name in given}
    sizes = {name: len(items) for name, items in columns.items() if isinstance(items, list)}
    size = max(sizes.values(), default=1)
    for name in (name for name, own in sizes.items() if own != size):
        raise ValueError(
            f"{name}: expected {size} items, as in the longest column, got {sizes[name]}"
        )
    return {name: items if name in sizes else [items] * size for name, items in columns.items()}


def reports_of(columns: Columns, options: ReadOptions, notes: list[str]) -> Iterator[Report]:
    """`notes` gains a line for what is left out.

    Columns that have other names than `read` gives, such as one for each test, are read as a CSV
    of them would be.
    """
    if "result" in columns and columns.keys() <= set(NAMES) - {"test", "value"}:
        columns = columns | {name: [None] * len(columns["result"]) for name in ("test", "value")}
    if options.column or not {"test", "value"} <= columns.keys() <= set(NAMES):
        yield from _through_csv(columns, options, notes)
        return
    size = len(columns["value"])
    values, lowers, uppers = (_numbers(name, columns.get(name), size) for name in _NUMBERS)
    texts = {
        name: _texts(name, columns.get(name), size) for name in NAMES[1:] if name not in _NUMBERS
    }
    texts |= {
        name: [text] * size for name in ("product", "lot") if (text := getattr(options, name))
    }
    lowers[np.abs(lowers) >= OVER_RANGE] = uppers[np.abs(uppers) >= OVER_RANGE] = np.nan
    for at in np.flatnonzero(lowers > uppers)[:1]:
        raise ValueError(
            f"lower[{at}]: expected at most the upper limit {uppers[at]}, got {lowers[at]}"
        )
    unnamed = [at for at, test in enumerate(texts["test"]) if not test]
    for at in (at for at in unnamed if not (math.isnan(values[at]) and texts["result"][at])):
        raise ValueError(f"test[{at}]: expected a name, got none")
    times, usable = _times(columns.get("time"), size, options), np.abs(values) < OVER_RANGE
    if left_out := size - int(usable.sum()) - len(unnamed):
        notes.append(f"{counted(left_out, 'value')} left out as missing, NaN or over range")
    for rows in _boards(times, texts, _ends_of_unmeasured(texts, usable)):
        kept, first = (
            (np.flatnonzero(usable[rows.start : rows.stop]) + rows.start).tolist(),
            rows.start,
        )
        own = {name: [column[at] for at in kept] for name, column in texts.items()}
        report = Report(
            own["test"],
            own["position"],
            values[kept],
            lowers[kept],
            uppers[kept],
            own["unit"],
            own["serial"],
            time=times[first],
            product=texts["product"][first],
            lot=texts["lot"][first],
            parts=own["part"] if any(own["part"]) else [],
            results=_verdicts(texts, rows) if "result" in columns else [],
        )
        if kept or report.results:
            yield report


def _ends_of_unmeasured(texts: dict[str, list[str]], usable: Records) -> set[int]:
    """The last row of each part that has a verdict and no values."""
    if usable.all() or not any(texts["result"]):
        return set()
    tests, places = (
        texts["test"],
        zip(texts["position"], texts["serial"], texts["part"], strict=True),
    )
    stops = list(accumulate(len(list(run)) for _, run in groupby(places)))
    ends = {at for at, test in enumerate(tests) if not test}
    # In a table that is sorted by test, one empty row is not all of its part.
    if 2 * len(stops) <= len(tests) or len({*tests} - {""}) == 1:
        measured = np.logical_or.reduceat(usable, [0, *stops[:-1]])
        ends |= {stop - 1 for stop in compress(stops, ~measured) if texts["result"][stop - 1]}
    return ends


def _boards(
    times: list[datetime | None], texts: dict[str, list[str]], unmeasured: set[int]
) -> Iterator[range]:
    """Runs of rows with one time, product and lot, in which no part comes back for another try.

    A report's parts with no values count as its last, so it ends with the panel that has one.
    """
    positions, is_ending = set[str](), False
    start, last, previous, seen = 0, None, "", set[tuple[str, str]]()
    columns = (texts[name] for name in ("product", "lot", "serial", "part", "test"))
    for at, (time, product, lot, serial, die, test) in enumerate(zip(times, *columns, strict=True)):
        name, about = die or serial, (time, product, lot)
        is_full = at - start >= _REPORT_VALUES * (1 if name != previous or not name else 10)
        is_again = name != previous and name and (name, test) in seen
        position = texts["position"][at]
        is_next = is_ending and position in positions and position != texts["position"][at - 1]
        is_next |= at - 1 in unmeasured and position in positions
        if at and (about != last or is_full or is_again or is_next):
            yield range(start, at)
            start, seen, positions, is_ending = at, set(), set(), False
        positions.add(position)
        is_ending |= at in unmeasured
        last, previous = about, name
        seen.add((name, test))
    if times:
        yield range(start, len(times))


def _verdicts(texts: dict[str, list[str]], rows: range) -> list[PartVerdict]:
    """A try begins with its part's first test. One failure fails it."""
    tries: list[list[Any]] = []
    latest: dict[tuple[str, str], tuple[str, list[Any]]] = {}
    for at in rows:
        place, test, result = (
            (texts["position"][at], texts["serial"][at]),
            texts["test"][at],
            texts["result"][at],
        )
        if result.lower() not in _RESULTS:
            raise ValueError(f"result[{at}]: expected 'pass' or 'fail', got {result!r:.60}")
        if place not in latest or latest[place][0] == test or not test:
            tries.append([*place, None, texts["part"][at]])
            latest[place] = test, tries[-1]
        if (passed := _RESULTS[result.lower()]) is not None:
            latest[place][1][2] = passed and latest[place][1][2] is not False
    return [PartVerdict(*one) for one in tries if one[2] is not None]


def _through_csv(columns: Columns, options: ReadOptions, notes: list[str]) -> Iterator[Report]:
    text, summary = io.StringIO(), Summary()
    cells = (["" if is_gap(item) else item for item in items] for items in columns.values())
    csv.writer(text).writerows([columns, *zip(*cells, strict=True)])
    yield from read_reports(io.BytesIO(text.getvalue().encode()), options, summary)
    notes += map(str.strip, summary.lines()[1:])


def _items(column: Any) -> Any:
    if isinstance(column, np.ndarray) and column.dtype.kind == "M":
        column = column.astype("datetime64[us]")
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(column, method):
            return getattr(column, method)()
    return (
        list(column)
        if isinstance(column, Iterable) and not isinstance(column, str | bytes)
        else column
    )


def is_gap(item: object) -> bool:
    return is_missing(item) or (isinstance(item, float) and math.isnan(item))


def _numbers(name: str, items: list[Any] | None, size: int) -> Floats:
    numbers = np.full(size, np.nan)
    for at, item in enumerate(items or ()):
        try:
            numbers[at] = math.nan if is_missing(item) else float(item)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(f"{name}[{at}]: expected a number, got {item!r:.60}") from None
    return numbers


def _texts(name: str, items: list[Any] | None, size: int) -> list[str]:
    if items is None:
        return [""] * size
    texts = [item if type(item) is str else _text(name, item) for item in items]
    if texts and len(longest := max(texts, key=len)) > MAX_NAME_LENGTH:
        raise ValueError(
            f"{name}[{texts.index(longest)}]: expected at most {MAX_NAME_LENGTH} characters"
        )
    return texts


def _text(name: str, item: Any) -> str:
    if isinstance(item, bytes):  # as a scanner on a serial port gives it
        return item.decode(errors="replace").strip()
    if isinstance(item, Iterable) and not isinstance(item, str):
        raise ValueError(f"{name}: expected text or a number for each row, got {item!r:.60}")
    return "" if is_gap(item) else label_text(item)


def _times(items: list[Any] | None, size: int, options: ReadOptions) -> list[datetime | None]:
    times: list[datetime | None] = [None] * size
    for at, item in enumerate(items or ()):
        if at and items and item is items[at - 1]:
            times[at] = times[at - 1]
        elif isinstance(item, str):
            times[at] = parse_time(item, f"time[{at}]") and options.zoned(
                datetime.fromisoformat(item.strip().upper())
            )
        elif not is_gap(item):
            if not isinstance(item, datetime):
                raise ValueError(
                    f"time[{at}]: expected a datetime or ISO 8601 text, got {item!r:.60}"
                )
            # A plain datetime, because pandas has a kind of its own that JSON writers refuse.
            times[at] = options.zoned(datetime.combine(item.date(), item.timetz()))
    return times
