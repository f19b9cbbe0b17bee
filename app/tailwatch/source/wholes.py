"""What a source knows of each product's parts as wholes: their joint score, and their yield.

It is made from raw values and journalled readings alone, so it is saved as of one entry, as the
parts are.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tailwatch import ids
from tailwatch.arrays import Floats, Ints, Records
from tailwatch.changes import news
from tailwatch.changes.layout import RING
from tailwatch.changes.rejects import RATE
from tailwatch.joint import tracking
from tailwatch.joint.model import Model, empty_model
from tailwatch.joint.tracking import CELL, PLACE, Tracker
from tailwatch.packing import conform, pack
from tailwatch.source import whole_loop
from tailwatch.source.layouts import Plan
from tailwatch.source.tries import Tries
from tailwatch.source.whole_loop import JOINT_TOLD, NEEDS_FIT, REJECTS_TOLD
from tailwatch.streams.table import StreamName
from tailwatch.tails.layout import UPPER

# A product's first so many tests and positions are watched together, if they make no more cells.
MOST_TESTS, MOST_POSITIONS, _MOST_CELLS = 10_000, 1000, 500_000
MOST_NAMED = 4
# A score is the sum of many tests, and a rise of so many of its sigmas is a large move among them.
_LEAST_RISE = 2.0
_YOUNG = 256
_OWN = ("heads", "places", "cells", "rows", "watches", "rates", "counts")


class Arrivals(NamedTuple):
    """For each try: what it is, its part, whether it failed, and whether one test made it odd."""

    kinds: Records
    parts: Ints
    failed: Records
    odd: Records


class Whole:
    """One product's."""

    def __init__(self) -> None:
        self.tests: dict[str, int] = {}
        self.positions: dict[str, int] = {}
        self.version = 0
        self.heads, self.model = tracking.new_head(), empty_model()
        self.places, self.cells = np.zeros(0, PLACE), np.zeros((0, 0), CELL)
        self.rows = np.zeros((tracking.rows_for(0), 0), np.float32)
        self.watches, self.rates = _new_watches(0), np.zeros(1, RATE)
        self.counts = np.zeros(3, np.int64)

    @property
    def tracker(self) -> Tracker:
        return Tracker(self.heads, self.places, self.cells, self.rows, self.model)

    def take(
        self,
        tries: Tries,
        values: tuple[Ints, Floats, Records, Records],
        arrivals: Arrivals,
        odds: tuple[float, float],
        found: tuple[Floats, Ints],
    ) -> Iterator[tuple[int, int]]:
        """Fill in each try's surprise and worst tests. Yields each try that needs a case, and why.

        `values` are each value's column, reading and trouble, and whether it failed.
        """
        self.version = tries.seq
        for name in dict.fromkeys(tries.positions):
            if name not in self.positions and self._has_room(1, 0):
                self.positions[name] = len(self.positions)
        self._grow()
        positions = np.array([self.positions.get(name, -1) for name in tries.positions], np.int64)
        order = np.argsort(tries.of_value, kind="stable")
        starts = np.searchsorted(tries.of_value[order], np.arange(len(positions) + 1))
        tried = arrivals.kinds, positions, *arrivals[1:], *found
        at, watchers = -1, (self.watches, self.rates, self.counts)
        while at + 1 < len(positions):
            arguments = watchers, (order, starts, *values), tried, odds, ids.lot_code(tries.lot)
            at, why = whole_loop.advance(self.tracker, *arguments, at + 1)
            if why & NEEDS_FIT:
                self._refit()
            if why & ~NEEDS_FIT:
                yield at, why

    def columns(self, plan: Plan, names: list[StreamName]) -> Ints:
        """The column of each value's test, or -1 if there is no room for it."""
        if plan.columns is None or plan.columns[0] is not self.tests:
            rows, firsts, inverse = np.unique(plan.rows, return_index=True, return_inverse=True)
            tests = [names[row].test for row in rows.tolist()]
            for at in np.argsort(firsts).tolist():
                if tests[at] not in self.tests and self._has_room(0, 1):
                    self.tests[tests[at]] = len(self.tests)
            found = np.array([self.tests.get(test, -1) for test in tests], np.int64)
            plan.columns = self.tests, found[inverse]
        return plan.columns[1]

    def end(self, is_joint: bool, is_accepted: bool) -> bool:
        """Take the parts, or else the yield, as normal from now on. Was a change told of them?"""
        told = JOINT_TOLD if is_joint else REJECTS_TOLD
        was_told, self.counts[told] = bool(self.counts[told]), 0
        if not is_joint:
            self.rates["is_open"] = 0
            return was_told
        for watch in self.watches if is_accepted else ():
            news.answer(watch, 0, True)
        news.start_over(self.watches, list(range(len(self.watches))), self.watches["count"])
        tracking.start_over(self.tracker)
        return was_told

    def attend(self, seq: int) -> None:
        """A person has seen to the latest joint change, which is therefore no habit."""
        self.version = seq
        for watch in self.watches:
            news.answer(watch, int(watch["changes"]["event"].max()), False)

    def pack(self, header: dict[str, Any]) -> bytes:
        header = header | {"version": self.version}
        header |= {"tests": list(self.tests), "positions": list(self.positions)}
        arrays = {name: getattr(self, name) for name in _OWN} | self.model._asdict()
        arrays["rows"] = self.rows[: self.heads["learned"][0]]
        return pack(header, arrays)

    @classmethod
    def unpack(cls, header: dict[str, Any], arrays: dict[str, Records]) -> "Whole":
        whole = cls()
        whole.version = header["version"]
        whole.tests, whole.positions = (
            {name: at for at, name in enumerate(header[names])} for names in ("tests", "positions")
        )
        for name in _OWN:
            setattr(whole, name, conform(arrays[name].copy(), getattr(whole, name)))
        whole.model = Model(*(arrays[name].copy() for name in Model._fields))
        whole.rows = _padded(whole.rows, (tracking.rows_for(len(whole.tests)), len(whole.tests)))
        return whole

    def _refit(self) -> None:
        """A young model's scores say little of a better one's, so nothing is kept of them."""
        self.model = tracking.refit(self.tracker)
        if self.heads["learned"][0] < _YOUNG and not self.counts[JOINT_TOLD]:
            fresh = _new_watches(len(self.watches))
            fresh["habits"]["harmful"] = self.watches["habits"]["harmful"]
            self.watches[:] = fresh

    def _has_room(self, positions: int, tests: int) -> bool:
        positions, tests = positions + len(self.positions), tests + len(self.tests)
        fits = positions <= MOST_POSITIONS and tests <= MOST_TESTS
        return fits and positions * tests <= _MOST_CELLS

    def _grow(self) -> None:
        (before, tests_before), shape = self.cells.shape, (len(self.positions), len(self.tests))
        if shape == (before, tests_before):
            return
        cells = np.zeros(shape, CELL)
        cells["value"] = math.nan
        cells[:before, :tests_before] = self.cells
        self.cells, more = cells, shape[0] - before
        self.places = np.concatenate([self.places, np.zeros(more, PLACE)]).view(PLACE)
        self.watches = np.concatenate([self.watches, _new_watches(more)]).view(self.watches.dtype)
        self.rates = np.insert(self.rates, before, np.zeros(more, RATE))
        rows, size, head = self.rows, tracking.rows_for(shape[1]), self.heads[0]
        if size != len(rows):
            learned = int(head["learned"])
            rows = rows[np.arange(max(learned - size, 0), learned) % len(rows)]
            head["learned"], head["next_fit"] = len(rows), head["next_fit"] - learned + len(rows)
        self.rows = _padded(rows, (size, shape[1]))


def _padded(rows: Records, shape: tuple[int, int]) -> Records:
    padded = np.full(shape, np.nan, np.float32)
    padded[: len(rows), : rows.shape[1]] = rows
    return padded


def _new_watches(count: int) -> Records:
    watches = np.repeat(news.new_watch(), count)
    news.retune(watches, _LEAST_RISE, 0.0, UPPER)
    watches["beat"] = RING - 1
    return watches
