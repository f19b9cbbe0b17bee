"""Where an incident lies among one stream's values."""

import numpy as np
import pyarrow as pa
from msgspec import Struct

from tailwatch.archive.columns import items, microseconds, numbers, ranks
from tailwatch.source.moments import Moment


class Place(Struct):
    """Each is the number of values that came before it. `ended` is null while it goes on."""

    began: int
    opened: int
    ended: int | None


class Placing:
    """`opening` is the rank of the value that opened the incident."""

    COLUMNS = ("time", "serial")

    def __init__(self, opening: int, moments: list[Moment]) -> None:
        self.total = 0
        self._opening, self._opened = opening, 0
        self._seekers = [_Seeker(moment) for moment in moments]

    def add(self, rows: pa.Table) -> None:
        self._opened += int(ranks(rows).searchsorted(self._opening))
        for seeker in self._seekers:
            seeker.add(rows, self.total)
        self.total += len(rows)

    def place(self) -> Place:
        onset, *end = (seeker.number(self.total) for seeker in self._seekers)
        began = min(onset, self._opened)
        return Place(began, self._opened, max(began, *end) if end else None)


class _Seeker:
    def __init__(self, moment: Moment) -> None:
        self._moment, self._time = moment, int(microseconds(moment.time))
        self._first_tied = self._tied = 0
        self._named: int | None = None
        self._later: int | None = None

    def add(self, rows: pa.Table, start: int) -> None:
        times = numbers(rows, "time")
        if self._later is None and (is_later := times > self._time).any():
            self._later = start + int(is_later.argmax())
        tied = np.flatnonzero(times == self._time)
        if not len(tied):
            return
        self._first_tied = self._first_tied if self._tied else start + int(tied[0])
        self._tied += len(tied)
        if self._named is None and self._moment.serials:
            serials = zip(tied.tolist(), items(rows.take(tied), "serial"), strict=True)
            self._named = next((start + at for at, s in serials if s in self._moment.serials), None)

    def number(self, total: int) -> int:
        if self._named is not None:
            return self._named
        if self._tied:
            return self._first_tied + round(self._moment.share * self._tied)
        return total if self._later is None else self._later
