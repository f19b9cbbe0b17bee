"""What a reader sees of a source's parts: lists, yield, and the parts that an incident touched."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from tailwatch.arrays import Ints
from tailwatch.faults.ledger import Ledger
from tailwatch.faults.records import Incident, PartCounts, Span, span_of
from tailwatch.source.parts import FAIL, Label, Parts
from tailwatch.times import time_text

Result = Literal["pass", "outlier", "fail"]
# In the order of their numbers in a record.
RESULTS: tuple[Result, ...] = get_args(Result)
Grouping = Literal["lot", "hour", "day", "position", "product", "run"]

_SECONDS = {"hour": 3600, "day": 86_400}
_MOST_FAILURES, _MOST_FAILURES_IN_ITEM = 200, 10
# A run is long enough that one failure is not a cliff, and a chart of them all fits a phone.
_SHORTEST_RUN, _MOST_RUNS = 20, 50


class Part(Struct):
    """`time`, `lot` and `position` are of its first try. `tests` failed or stood out in any try.

    `number` counts the source's parts, and is how one is asked for.
    """

    serial: str
    position: str
    product: str
    lot: str
    time: str
    tries: int
    result: Result
    first_result: Result
    tests: list[str]
    number: int


class PartResult(Struct, gc=False):
    serial: str
    position: str
    result: Result


class Failures(Struct):
    test: str
    parts: int


class YieldItem(Struct):
    """`key` is the lot, position or product, or when the hour, day or run began, in UTC."""

    key: str
    parts: int
    first_pass: int
    final_pass: int
    failures: list[Failures]


class Yield(Struct):
    """Counts of parts, in which an outlier passes. If not `complete`, older parts are forgotten.

    `unnamed` counts those that first failed by the tester's verdict alone, and so name no test.
    """

    parts: int
    first_pass: int
    final_pass: int
    failures: list[Failures]
    items: list[YieldItem]
    complete: bool
    unnamed: int


class Quarantine(Struct):
    """Oldest first, unless sorted. If the list is not `complete`, `note` says what it lacks."""

    items: list[Part]
    next: str | None
    total: int
    complete: bool
    note: str


@dataclass(frozen=True)
class PartFilter:
    serial: str | None = None
    product: str | None = None
    lot: str | None = None
    position: str | None = None
    result: Result | None = None
    since: float | None = None
    until: float | None = None
    last: int | None = None


def select(parts: Parts, wanted: PartFilter) -> Ints:
    """The indexes of the parts that fit, oldest first."""
    records, names = parts.records, (wanted.product, wanted.lot, wanted.position)
    fits = labelled(
        parts, lambda label: all(n in (None, own) for n, own in zip(names, label, strict=True))
    )
    if wanted.result is not None:
        fits &= records["result"] == RESULTS.index(wanted.result)
    if wanted.since is not None:
        fits &= records["time"] >= wanted.since
    if wanted.until is not None:
        fits &= records["time"] < wanted.until
    if wanted.serial is not None:
        fits &= np.fromiter((serial == wanted.serial for serial in parts.serials), bool, len(parts))
    return np.flatnonzero(fits)[-(wanted.last or 0) :]


def described(parts: Parts, indexes: Iterable[int]) -> list[Part]:
    found = []
    for at in map(int, indexes):
        record = parts.records[at]
        product, lot, position = parts.labels[record["label"]]
        results = RESULTS[record["result"]], RESULTS[record["first_result"]]
        about = parts.serials[at], position, product, lot, time_text(float(record["time"]))
        found.append(
            Part(*about, int(record["tries"]), *results, _tests(parts, at), parts.first + at)
        )
    return found


def yield_of(parts: Parts, wanted: PartFilter, by: Grouping | None) -> Yield:
    indexes = select(parts, wanted)
    items = []
    if by is not None:
        codes, text = _groups(parts, indexes, by)
        order = np.argsort(codes, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else []
        # Lots and positions come in the order that they were first tested.
        for group in groups if by in _SECONDS else sorted(groups, key=lambda group: group[0]):
            counts = _counts(parts, indexes[group], _MOST_FAILURES_IN_ITEM)
            items.append(YieldItem(text(int(codes[group[0]])), *counts))
    oldest = parts.records["time"][0] if len(parts) else 0.0
    complete = parts.first == 1 or (wanted.since is not None and wanted.since > oldest)
    complete = complete or len(indexes) == wanted.last
    failed = parts.first + indexes[parts.records["first_result"][indexes] == FAIL]
    unnamed = sum(not parts.failed_tests.get(number) for number in failed.tolist())
    return Yield(*_counts(parts, indexes, _MOST_FAILURES), items, bool(complete), unnamed)


def within(parts: Parts, span: Span) -> Ints:
    """The indexes of the parts that an incident touched."""
    start = max(span.first - parts.first, 0)
    stop = len(parts) if span.last is None else max(span.last + 1 - parts.first, 0)
    fits = labelled(
        parts, lambda own: own.product == span.product and own.position in span.positions
    )
    fits &= parts.records["late"] == 0
    indexes: Ints = start + np.flatnonzero(fits[start:stop])
    return indexes


def is_within(part: Part, span: Span) -> bool:
    is_there = part.product == span.product and part.position in span.positions
    return (
        is_there and span.first <= part.number and (span.last is None or part.number <= span.last)
    )


def count_within(parts: Parts, span: Span, before: PartCounts) -> PartCounts:
    """Once retention has cut into the span, the counts from `before` are the better ones."""
    results = parts.records["first_result"][within(parts, span)]
    counts = PartCounts(len(results), int((results == FAIL).sum()))
    return before if span.first < parts.first and before.affected > counts.affected else counts


def count_parts(parts: Parts, ledger: Ledger, by_hand: bool = False) -> None:
    """Fill in the counts of the incidents that a ledger has changed, and of its news of them.

    One that a person closes `by_hand` has gone on until now.
    """
    for home in ledger.incidents.changed.values():
        if by_hand and home.incident.state == "closed":
            home.last_part = parts.first + len(parts) - 1
        home.incident.parts = count_within(parts, span_of(home), home.incident.parts)
    for news in ledger.news:
        if isinstance(news.about, Incident):
            news.about.parts = ledger.incidents.changed[news.about.id].incident.parts


def quarantine(parts: Parts, span: Span, start: int, limit: int) -> Quarantine:
    """`start` is the number of the first part wanted."""
    indexes, note = within(parts, span), ""
    if span.first < parts.first:
        since = f" before {time_text(float(parts.records['time'][0]))}" if len(parts) else ""
        note = f"This list is cut: the parts tested{since} are no longer kept (see keep_parts)."
        note = (
            note if span.first else "This list is cut: the incident began before parts were kept."
        )
    rest = indexes[indexes >= start - parts.first]
    following = str(parts.first + int(rest[limit])) if len(rest) > limit else None
    return Quarantine(described(parts, rest[:limit]), following, len(indexes), not note, note)


def _tests(parts: Parts, at: int) -> list[str]:
    kinds = parts.failed_tests, parts.odd_tests
    return list(dict.fromkeys(test for of in kinds for test in of.get(parts.first + at, ())))


def labelled(parts: Parts, fits: Callable[[Label], bool]) -> NDArray[np.bool_]:
    found: NDArray[np.bool_] = np.array(list(map(fits, parts.labels)), bool)[parts.records["label"]]
    return found


def _groups(parts: Parts, indexes: Ints, by: Grouping) -> tuple[Ints, Callable[[int], str]]:
    records = parts.records[indexes]
    if by == "run":
        sizes = (size * 10**power for power in itertools.count() for size in (1, 2, 5))
        size = next(n for n in sizes if n >= max(_SHORTEST_RUN, len(records) / _MOST_RUNS))
        # A remainder of under half a run joins the one before.
        codes = np.minimum(np.arange(len(records)) // size, max(round(len(records) / size) - 1, 0))
        return codes, lambda code: time_text(float(records["time"][code * size]))
    if by in _SECONDS:
        codes = (records["time"] // _SECONDS[by]).astype(np.int64)
        return codes, lambda code: time_text(code * _SECONDS[by])
    names = {
        name: code for code, name in enumerate(dict.fromkeys(getattr(x, by) for x in parts.labels))
    }
    of_label = np.array([names[getattr(label, by)] for label in parts.labels], np.int64)
    return of_label[records["label"]], list(names).__getitem__


def _counts(parts: Parts, indexes: Ints, most: int) -> tuple[int, int, int, list[Failures]]:
    records = parts.records[indexes]
    first, final = (records[name] != FAIL for name in ("first_result", "result"))
    numbers = (parts.first + indexes[~first | (records["tries"] > 1)]).tolist()
    tests = Counter(test for number in numbers for test in parts.failed_tests.get(number, ()))
    failures = [Failures(*pair) for pair in tests.most_common(most)]
    return len(records), int(first.sum()), int(final.sum()), failures
