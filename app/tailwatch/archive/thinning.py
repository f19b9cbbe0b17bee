"""Any number of rows as a few points for a plot, in bounded memory."""

import math

import numpy as np
import pyarrow as pa

from tailwatch.archive.columns import joined, numbers
from tailwatch.arrays import Ints

_MOST_HELD = 200_000


class Thinning:
    """Cuts the rows into equally long spans, and keeps the lowest and the highest of each.

    How many will come is not known, so short spans are thinned meanwhile, and a final span is made
    of whole ones of those. Each row gains its `number` among all that were added.
    """

    def __init__(self, points: int) -> None:
        self.total = 0
        self._points, self._width = points, 1
        self._held: list[pa.Table] = []

    def add(self, rows: pa.Table) -> None:
        self._held.append(rows.append_column("number", [self.total + np.arange(len(rows))]))
        self.total += len(rows)
        if sum(map(len, self._held)) > _MOST_HELD:
            while 8 * self.total > self._width * _MOST_HELD:
                self._width *= 2
            self._held = [self._extremes(self._width)]

    def rows(self) -> pa.Table | None:
        if self.total <= self._points:
            return joined(self._held) if self.total else None
        spans = self._points // 2
        return self._extremes(self._width * math.ceil(self.total / (spans * self._width)))

    def _extremes(self, width: int) -> pa.Table:
        rows = joined(self._held)
        values, spans = numbers(rows, "value"), numbers(rows, "number") // width
        starts = np.flatnonzero(np.diff(spans, prepend=-1))
        sizes, kept = np.diff(starts, append=len(spans)), list[Ints]()
        for extreme in (np.minimum, np.maximum):
            found = np.flatnonzero(values == extreme.reduceat(values, starts).repeat(sizes))
            kept.append(found[found.searchsorted(starts)])
        return rows.take(np.union1d(*kept))
