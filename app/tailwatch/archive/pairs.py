"""One test against another: the two values that each part gave at each try."""

import numpy as np
import pyarrow as pa
from msgspec import Struct

from tailwatch.archive.columns import coded, group_codes, items, joined, numbers
from tailwatch.arrays import Ints
from tailwatch.source.layouts import turns_of

# A part may come in pieces, so this many values wait for their partners.
_MOST_WAITING = 100_000
_PART = ("product", "lot", "serial", "part", "position")
_SHOWN = ("serial", "position", "lot", "time")


class Pair(Struct):
    """`alarm`: either value raised one."""

    x: float
    y: float
    serial: str
    position: str
    lot: str
    time: str
    alarm: bool


class Pairing:
    """Keeps a fair sample of the pairs, and those at the four extremes."""

    COLUMNS = (*_PART, "time", "test", "value", "alarm")

    def __init__(self, x: str, points: int) -> None:
        self.total = 0
        self._x, self._points = x, points
        self._waiting: list[pa.Table] = []
        self._kept: list[pa.Table] = []
        self._chance = np.random.default_rng(0)
        # Sums of 1, x and y times each other, measured from the first pair.
        self._origin, self._sums = np.zeros(3), np.zeros((3, 3))

    def add(self, rows: pa.Table) -> None:
        rows = joined([*self._waiting, rows])
        of_x, of_y = self._partners(rows)
        alone = np.setdiff1d(np.arange(len(rows)), np.append(of_x, of_y), assume_unique=True)
        self._waiting = [rows.take(alone[-_MOST_WAITING:])]
        if not len(of_x):
            return
        values, alarms = numbers(rows, "value"), numbers(rows, "alarm")
        terms = np.stack([np.ones(len(of_x)), values[of_x], values[of_y]])
        if not self.total:
            self._origin[1:] = terms[1:, 0]
        centred = terms - self._origin[:, None]
        with np.errstate(all="ignore"):
            self._sums += centred @ centred.T
        self.total += len(of_x)
        own = {"x": terms[1], "y": terms[2], "alarm": alarms[of_x] | alarms[of_y]}
        own |= {name: rows[name].take(of_x) for name in _SHOWN}
        kept = joined([*self._kept, pa.table(own | {"draw": self._chance.random(len(of_x))})])
        draws = numbers(kept, "draw").copy()
        for axis in (numbers(kept, "x"), numbers(kept, "y")):
            draws[[axis.argmin(), axis.argmax()]] = -1
        self._kept = [kept.take(np.sort(draws.argsort()[: self._points]))]

    @property
    def correlation(self) -> float | None:
        with np.errstate(all="ignore"):
            moments = self._sums - np.outer(self._sums[0], self._sums[0]) / self.total
            found = moments[1, 2] / np.sqrt(moments[1, 1]) / np.sqrt(moments[2, 2])
        return float(np.clip(found, -1, 1)) if np.isfinite(found) else None

    def pairs(self) -> list[Pair]:
        lists = (items(kept, name) for kept in self._kept for name in Pair.__struct_fields__)
        return [Pair(*row) for row in zip(*lists, strict=True)]

    def _partners(self, rows: pa.Table) -> tuple[Ints, Ints]:
        """A part's nth x goes with its nth y. One with no name is known by its report."""
        is_x = _holds(rows, "test", self._x)
        reports = numbers(rows, "entry") * (_holds(rows, "serial", "") & _holds(rows, "part", ""))
        parts = group_codes(reports, *(coded(rows, name)[0] for name in _PART))
        tries = group_codes(parts, turns_of(2 * parts + is_x))
        partner = np.full(len(rows), -1)
        partner[tries[~is_x]] = np.flatnonzero(~is_x)
        of_x = np.flatnonzero(is_x & (partner[tries] >= 0))
        return of_x, partner[tries[of_x]]


def _holds(rows: pa.Table, name: str, text: str) -> Ints:
    codes, dictionary = coded(rows, name)
    found: Ints = codes == dictionary.index(text).as_py()
    return found
