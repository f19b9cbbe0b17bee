"""Tells a test that a program runs twice in a part from a retest, and from a log of bare values.

A long table shows none of them plainly: a name just comes again. When one does, the parts ahead are
looked at, to see whether that is how this program runs.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

from tailwatch.formats.boards import MAX_REPEATS, numbered
from tailwatch.formats.summary import V0_1, Summary
from tailwatch.formats.tables.panels import Panels

# How far to look ahead.
_PARTS, _ROWS = 30, 20_000
# With nothing to tell its turns apart, a test that comes more often than this is a series.
_MOST_ALIKE = 32
# With no serial and no second part to confirm it, a pattern has to be this short.
_MOST_UNCONFIRMED = 4

# A row's lower limit, upper limit and unit, as written.
Limits = tuple[str, str, str]
# product, test
Test = tuple[str, str]


class Sighting(NamedTuple):
    """`part` is the same for all rows of one part. Only a serial makes it `sure`."""

    line: int
    part: tuple[object, ...]
    sure: bool
    test: Test
    limits: Limits
    failed: bool


class Repeats:
    """`ahead` goes through the table's rows afresh. `plans` has the limits of each turn."""

    def __init__(
        self, ahead: Callable[[], Iterator[Sighting]], panels: Panels, summary: Summary
    ) -> None:
        self._rows, self._panels, self._summary = ahead(), panels, summary
        self._seen_to = math.inf if summary.as_released == V0_1 else 0
        self._series: set[Test] = set()
        self.plans: dict[Test, list[Limits]] = {}

    def stream(self, test: Test, limits: Limits, position: str, goes_on: bool, line: int) -> str:
        """The row's stream. `goes_on` says that it is of the same part as the rows before it."""
        name, filled = test[1], self._panels.streams
        if test not in self.plans:
            if not goes_on or (name, position) not in filled or test in self._series:
                return name
            if line > self._seen_to:
                self._look_ahead()
            if test not in self.plans:
                self._doubt(test, line)
                return name
        plan = self.plans[test]
        turns = [n for n, planned in enumerate(plan, 1) if planned == limits]
        names = [numbered(name, n) for n in turns or range(1, len(plan) + 1)]
        return next(
            (one for one in names if not goes_on or (one, position) not in filled), names[0]
        )

    def _doubt(self, test: Test, line: int) -> None:
        board = self._panels.board
        failed = any(not one.passed for one in board.verdicts) or any(
            value < lower or value > upper for _, _, value, lower, upper, _, _ in board.rows
        )
        if not failed and test not in self._series and board.rows and board.rows[0][-1]:
            warning = "a test comes again under one serial, and is taken for a retest"
            self._summary.warn(warning, line, repr(test[1][:60]))

    def _look_ahead(self) -> None:
        parts: dict[tuple[object, ...], list[Sighting]] = {}
        count, self._seen_to = 0, math.inf
        for row in self._rows:
            if row.line < self._panels.first_line:
                continue
            if count == _ROWS or (len(parts) == _PARTS and row.part not in parts):
                self._seen_to = row.line - 1
                break
            parts.setdefault(row.part, []).append(row)
            count += 1
        found: dict[Test, list[list[Limits]]] = defaultdict(list)
        having = Counter[Test]()
        for rows in parts.values():
            counts = Counter(row.test for row in rows)
            having.update(list(counts))
            self._series |= {t for t, n in counts.items() if n > _MOST_ALIKE or not rows[0].sure}
            for test, turns in _turns(rows):
                found[test].append(turns)
        before = {name for name, _ in self._panels.last_streams}
        for test, plans in found.items():
            plan = max(plans, key=len)
            # Limits that differ speak for themselves. Otherwise most parts have to agree.
            needed = (
                having[test] / 2
                if len({*plan}) > 1
                else (having[test] + (test[1] in before) + 1) / 2
            )
            if len(plans) >= needed and test not in self.plans and self._summary.corrects():
                self.plans[test] = plan
                warning = "a test that comes more than once in a part is numbered"
                self._summary.warn(warning, example=repr(numbered(test[1][:60], 2)))


def _turns(rows: list[Sighting]) -> Iterator[tuple[Test, list[Limits]]]:
    """The tests that come more than once in each try of one part."""
    rows = _before_any_retry(rows)
    slots = Counter((row.test, row.limits) for row in rows)
    tries, sure = min(slots.values()), rows[0].sure
    if tries == 1 < max(slots.values()) and _goes_round([row.test for row in rows]):
        return
    by_test: dict[Test, list[Limits]] = defaultdict(list)
    for row in rows:
        by_test[row.test].append(row.limits)
    for test, limits in by_test.items():
        turns = limits[: len(limits) // tries]
        most_alike = max(Counter(turns).values())
        if not 1 < len(turns) <= MAX_REPEATS or limits[len(turns) :] != limits[: -len(turns)]:
            continue
        if most_alike > 1:
            is_planned = (
                sure and (tries == 1 or most_alike < len(turns)) and most_alike <= _MOST_ALIKE
            )
        else:
            is_planned = sure or tries > 1 or (len(by_test) > 1 and len(turns) <= _MOST_UNCONFIRMED)
        if is_planned:
            yield test, turns


def _before_any_retry(rows: list[Sighting]) -> list[Sighting]:
    """After a failure, the failed step or the first one comes again."""
    retried: set[tuple[Test, Limits]] = set()
    for at, row in enumerate(rows):
        if (row.test, row.limits) in retried:
            return rows[:at]
        if row.failed:
            retried.update((one.test, one.limits) for one in chain(rows[:1], [row]))
    return rows


def _goes_round(tests: list[Test]) -> bool:
    """Whether the whole sequence starts over, as in A B C A B."""
    length = len(set(tests))
    return len(tests) >= length + 2 and tests[length:] == tests[:-length]
