"""A report's work for stage two, cut into the entries of the queue."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from tailwatch.faults.alarm_list import AlarmList
from tailwatch.faults.cases import Case
from tailwatch.packing import split
from tailwatch.streams.notes import IN_CASE

_PARCEL_BYTES = 64_000
# What an alarm with no case counts as. It is about the size of its event.
_ALARM_BYTES = 400


@dataclass
class Parcel:
    """Packed cases from the one numbered `first` on, and the alarms at `start:stop` of the list.

    `count` is of the cases and of the alarms that have none. Format 1 stored no `seq`.
    """

    count: int = 0
    cases: list[bytes] = field(default_factory=list)
    seq: int = 0
    first: int = 0
    start: int = 0
    stop: int = 0

    @classmethod
    def stored(cls, count: bytes, cases: bytes, alarms: bytes = b"") -> "Parcel":
        return cls(int(count), list(split(cases)), *map(int, alarms.split()))


def parcels_of(cases: Sequence[Case], alarms: AlarmList | None) -> Iterator[Parcel]:
    places = np.flatnonzero(alarms.notes["route"] != IN_CASE) if alarms else np.empty(0, int)
    # For each case, and for the end, how many of those alarms come before it.
    after = alarms.notes["cases"][places] if alarms else places
    ends = after.searchsorted(np.arange(len(cases) + 1), "right").tolist()
    parcel, size, done = Parcel(), 0, 0
    for number, end in enumerate(ends):
        while done < end:
            if size >= _PARCEL_BYTES:
                yield parcel
                parcel, size = Parcel(first=number), 0
            taken = min(end - done, (_PARCEL_BYTES - size) // _ALARM_BYTES + 1)
            parcel.start = parcel.start if parcel.stop else int(places[done])
            parcel.count, parcel.stop = parcel.count + taken, int(places[done + taken - 1]) + 1
            done, size = done + taken, size + taken * _ALARM_BYTES
        if number < len(cases):
            if size >= _PARCEL_BYTES:
                yield parcel
                parcel, size = Parcel(first=number), 0
            parcel.cases.append(cases[number].pack())
            parcel.count, size = parcel.count + 1, size + len(parcel.cases[-1])
    if parcel.count:
        yield parcel
