"""A stream's values through an incident, with those that came before and after it."""

from typing import Literal

import numpy as np
import pyarrow as pa
from msgspec import Struct

from tailwatch.archive import views
from tailwatch.archive.columns import numbers
from tailwatch.archive.placing import Place
from tailwatch.archive.thinning import Thinning
from tailwatch.archive.views import Value
from tailwatch.formats.boards import OVER_RANGE

# Each side shows as many values as the incident has, and no fewer than this.
_LEAST_AROUND = 200


class Phase(Struct):
    """`number` is that of its first value. Overloads are left out of `mean` and `std`."""

    name: Literal["before", "during", "after"]
    number: int
    count: int
    outside: int = 0
    mean: float | None = None
    std: float | None = None


class Course(Struct):
    """Numbers count the stream's values from 0, as those of `values?points=` do.

    `affected`: the incident lists this position. If the phases have more values than `points`,
    each span gives its lowest and highest.
    """

    position: str
    affected: bool
    place: Place
    phases: list[Phase]
    points: list[Value]


class Courses(Struct):
    """One test's positions, the affected ones first. `more` counts those left out."""

    test: str
    items: list[Course]
    more: int
    warnings: list[str]


class Tracing:
    """Takes all of a stream's values, of which there are `total`."""

    COLUMNS = views.COLUMNS

    def __init__(self, place: Place, total: int, points: int) -> None:
        began, ended = place.began, total if place.ended is None else place.ended
        around = max(ended - began, _LEAST_AROUND)
        # A slow fault may open long after its last bad part, and the plot must reach that far.
        self._stop = min(max(ended + around, place.opened + 1), total)
        self._start, self._seen = max(began - around, 0), 0
        self._thinning = Thinning(points)
        self._tallies = [
            _Tally(Phase("before", self._start, began - self._start)),
            _Tally(Phase("during", began, ended - began)),
            _Tally(Phase("after", ended, self._stop - ended)),
        ]

    def add(self, rows: pa.Table) -> None:
        def between(start: int, stop: int) -> pa.Table:
            return rows[max(start - self._seen, 0) : max(stop - self._seen, 0)]

        if len(shown := between(self._start, self._stop)):
            self._thinning.add(shown)
            for tally in self._tallies:
                tally.add(between(tally.phase.number, tally.phase.number + tally.phase.count))
        self._seen += len(rows)

    def phases(self) -> list[Phase]:
        return [tally.phase for tally in self._tallies if tally.phase.count]

    def points(self) -> list[Value]:
        points = views.values_of(self._thinning.rows())
        for point in points:
            point.number = self._start + (point.number or 0)
        return points


class _Tally:
    def __init__(self, phase: Phase) -> None:
        self.phase = phase
        self._count, self._squares = 0, 0.0

    def add(self, rows: pa.Table) -> None:
        if not len(rows):
            return
        phase, (values, lower, upper) = (
            self.phase,
            (numbers(rows, name) for name in ("value", "lower", "upper")),
        )
        phase.outside += int(((values < lower) | (values > upper)).sum())
        values = values[np.abs(values) < OVER_RANGE]
        if not len(values):
            return
        mean, count = phase.mean or 0.0, self._count + len(values)
        gap = float(values.mean()) - mean
        self._squares += len(values) * (float(values.var()) + gap**2 * self._count / count)
        phase.mean, self._count = mean + gap * len(values) / count, count
        phase.std = (self._squares / (count - 1)) ** 0.5 if count > 1 else None
