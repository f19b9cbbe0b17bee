"""From a report's names to the rows of its streams, worked out once for each layout."""

import contextlib
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

import msgspec
import numpy as np

from tailwatch.arrays import Ints, Records
from tailwatch.source.entries import Measurements
from tailwatch.streams.table import StreamName, StreamTable
from tailwatch.streams.totals import chunks_of

_SPARE_VALUES = 20_000
# A test comes once for each position before a panel repeats.
_PERIODS_TRIED = 4


@dataclass
class Plan:
    rows: Ints
    order: Ints  # the order in which the values are stepped
    units: dict[int, str]
    chunks: list[int]  # the parts of the source's totals that the report changes
    # For each value: a code for its test, its place in `position_names`, and how many values of
    # its stream come before it.
    tests: Records
    positions: Ints
    turns: Ints
    position_names: list[str]
    units_epoch: int = -1
    # A product's tests, and the place of each value's among them.
    columns: tuple[dict[str, int], Ints] | None = None

    @cached_property
    def most_turns(self) -> int:
        """The most values that one stream has."""
        return int(self.turns.max(initial=0)) + 1

    @cached_property
    def by_position(self) -> tuple[Ints, Ints]:
        """`grouped`, for a report whose serials tell no values apart that positions do not."""
        return self.grouped(np.zeros(len(self.rows), np.int64))

    def grouped(self, who: Ints) -> tuple[Ints, Ints]:
        """Each value's try, and each try's first value. `who` has a code for each value's part."""
        turns = self.turns
        if self.most_turns > 1 and who.any():
            turns = turns_of(
                np.unique(who, return_inverse=True)[1] * (self.rows.max() + 1) + self.rows
            )
        code = (who * len(self.position_names) + self.positions) * self.most_turns + turns
        _, firsts, inverse = np.unique(code[self.order], return_index=True, return_inverse=True)
        rank = np.argsort(firsts)
        of_value = np.empty(len(code), np.int64)
        of_value[self.order] = np.argsort(rank)[inverse]
        return of_value, self.order[firsts[rank]]

    def follows_positions(self, column: str | list[str]) -> bool:
        """Whether a column has one text for each try of `by_position`."""
        if isinstance(column, str):
            return True
        return len(column) < 2 or list(self._from_firsts(column)) == column

    @cached_property
    def _from_firsts(self) -> Callable[[list[str]], tuple[str, ...]]:
        of_value, firsts = self.by_position
        return itemgetter(*firsts[of_value].tolist())

    @cached_property
    def before(self) -> Ints:
        """For each value, the place of its stream's value before it, or -1."""
        order, before = np.argsort(self.rows, kind="stable"), np.empty(len(self.rows), np.int64)
        before[order] = np.roll(order, 1)
        before[self.turns == 0] = -1
        return before


def turns_of(codes: Ints) -> Ints:
    """For each item, how many equal ones come before it."""
    order = np.argsort(codes, kind="stable")
    starts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    turns = np.empty(len(codes), np.int64)
    turns[order] = np.arange(len(codes)) - np.repeat(starts, np.diff(starts, append=len(codes)))
    return turns


def _period(columns: tuple[list[str], ...]) -> int:
    """After how many items the columns repeat to their end, as far as a few tries can tell."""
    first, size = columns[0], 0
    with contextlib.suppress(ValueError, IndexError):
        for _ in range(_PERIODS_TRIED):
            size = first.index(first[0], size + 1)
            if len(first) % size == 0 and all(one[size:] == one[:-size] for one in columns):
                return size
    return max(len(first), 1)


class Layouts:
    def __init__(self, table: StreamTable) -> None:
        self._table = table
        self._plans: dict[tuple[str, bytes, int], Plan] = {}
        self._values = 0
        self._units_epoch = 0

    def resolve(self, entry: Measurements) -> Plan | list[StreamName]:
        """The entry's plan, or else the streams that must be created first."""
        key = entry.product, entry.layout, len(entry.values)
        plan = self._plans.get(key)
        if plan is not None:
            return plan
        product, columns = entry.product, msgspec.json.decode(entry.layout)
        tests, positions, units = (
            [column] * len(entry.values) if isinstance(column, str) else column
            for column in columns
        )
        # Board after board has the same tests, so the names of the first may stand for all.
        size = _period((tests, positions, units))
        times, first = len(tests) // size, list(zip(tests[:size], positions[:size], strict=True))
        known = self._table.rows.get(product, {})
        try:
            rows = list(map(known.__getitem__, first))
        except KeyError:
            return [
                StreamName(product, *name) for name in dict.fromkeys(first) if name not in known
            ]
        test_codes = {test: zlib.crc32(test.encode()) for test in set(tests[:size])}
        places = {position: at for at, position in enumerate(dict.fromkeys(positions[:size]))}
        array = np.tile(np.array(rows, np.int64), times)
        plan = Plan(
            array,
            self._order(array),
            {row: unit for row, unit in zip(rows, units, strict=False) if unit},
            chunks_of(array),
            np.tile(np.array([test_codes[test] for test, _ in first], np.uint32), times),
            np.tile(np.array([places[position] for _, position in first], np.int64), times),
            turns_of(array),
            list(places),
        )
        self._keep(key, plan)
        return plan

    def take_units(self, plan: Plan) -> None:
        """Remember the plan's units, unless no unit has changed since it last gave them."""
        if plan.units_epoch != self._units_epoch:
            for row, unit in plan.units.items():
                if self._table.units[row] != unit:
                    self._table.units[row] = unit
                    self._units_epoch += 1
            plan.units_epoch = self._units_epoch

    def _order(self, rows: Ints) -> Ints:
        """As sent; but a backfill sorted by stream takes the positions of a test in turn.

        No stream's own order changes, and stage two finds the positions side by side.
        """
        starts = np.flatnonzero(np.diff(rows, prepend=-1))
        runs = rows[starts]
        if len(runs) == len(rows) or len(runs) > len(np.unique(runs)):
            return np.arange(len(rows))
        lengths = np.diff(starts, append=len(rows))
        names = (self._table.names[row] for row in runs.tolist())
        tests = [self._table.positions[name.product, name.test][0] for name in names]
        turn = np.arange(len(rows)) - np.repeat(starts, lengths)
        return np.lexsort((turn, np.repeat(tests, lengths)))

    def _keep(self, key: tuple[str, bytes, int], plan: Plan) -> None:
        while self._values > 2 * len(self._table) + _SPARE_VALUES:
            self._values -= len(self._plans.pop(next(iter(self._plans))).rows) + 20
        self._plans[key] = plan
        # A plan for a single value still costs about as much as 20 values of a large one.
        self._values += len(plan.rows) + 20
