"""A report's alarms and their windows as a few arrays. Each is made when it is wanted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import msgspec
import numpy as np
from msgspec import Struct

from tailwatch import ids
from tailwatch.arrays import Floats, Ints, Records
from tailwatch.faults.cases import Alarm, Case, Subject
from tailwatch.packing import pack, unpack
from tailwatch.streams.views import known
from tailwatch.times import time_text

_AT_A_TIME = 1000
_FIELDS = ("index", "slot", "serial", "value", "is_upper", "threshold", "probability")


class Traced(Struct, array_like=True, gc=False):
    """A stream that has an alarm, or a window beside one."""

    id: str
    test: str
    position: str
    unit: str
    window_size: int
    cpk_target: float
    min_cluster_size: int


class Heading(Struct):
    """A replay joins short reports, each of `size` values. A stored list is of one report."""

    source: str
    seq: int
    size: int
    product: str
    lot: str
    times: list[float]
    reports: list[str | None]
    streams: list[Traced]
    serials: list[str]


@dataclass(eq=False)
class AlarmList(Sequence[Alarm]):
    """As a sequence, in the order of the report's values.

    `notes` are in the order that the values were stepped, and a *place* is an index into them.
    `streams/notes.py` describes the arrays. Only `case` needs `spans` and `traced`. `times` has the
    time of each note, if the report's values have their own.
    """

    heading: Heading
    notes: Records
    spans: Records | None = None
    traced: Records | None = None
    times: Floats | None = None

    def __len__(self) -> int:
        return len(self.notes)

    @overload
    def __getitem__(self, which: int) -> Alarm: ...
    @overload
    def __getitem__(self, which: slice) -> list[Alarm]: ...
    def __getitem__(self, which: int | slice) -> Alarm | list[Alarm]:
        return (
            self.at(self.order[which])
            if isinstance(which, slice)
            else self.at(self.order[[which]])[0]
        )

    def __iter__(self) -> Iterator[Alarm]:
        for start in range(0, len(self), _AT_A_TIME):
            yield from self[start : start + _AT_A_TIME]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    @cached_property
    def order(self) -> Ints:
        return self.notes["index"].argsort(kind="stable")

    def place_of(self, index: int) -> int | None:
        places = np.flatnonzero(self.notes["index"] == index)
        return int(places[0]) if len(places) else None

    def tests_at(self, places: slice) -> set[tuple[str, str]]:
        of, slots = self.heading, set(self.notes["slot"][places].tolist())
        return {(of.product, of.streams[slot].test) for slot in slots}

    def at(self, places: Ints | slice) -> list[Alarm]:
        of, notes, found = self.heading, self.notes[places], []
        source, product, lot, size = of.source, of.product, of.lot, of.size
        start = end = 0
        for index, slot, serial, value, is_upper, threshold, probability in zip(
            *(notes[field].tolist() for field in _FIELDS), strict=True
        ):
            if not start <= index < end:
                piece = index // size
                start, end = piece * size, (piece + 1) * size
                time, report = time_text(of.times[piece]), of.reports[piece]
                prefix = ids.alarm_id(ids.source_id(source), of.seq + piece, 0)[:-1]
            stream, side = of.streams[slot], "upper" if is_upper else "lower"
            found.append(
                Alarm(
                    f"{prefix}{index - start}",
                    source,
                    stream.id,
                    index - start,
                    product,
                    stream.test,
                    stream.position,
                    value,
                    side,  # type: ignore[arg-type]
                    threshold,
                    probability,
                    stream.unit,
                    time,
                    lot,
                    of.serials[serial],
                    report,
                )
            )
        if self.times is not None:
            for alarm, own in zip(found, self.times[places].tolist(), strict=True):
                alarm.time = time_text(own)
        return found

    def case(self, place: int) -> Case:
        """The alarm with its windows. It says nothing of a shift or a conviction."""
        assert self.spans is not None and self.traced is not None
        of, note, (alarm,) = self.heading, self.notes[place], self.at(slice(place, place + 1))
        own, piece = of.streams[note["slot"]], int(note["index"]) // of.size
        names = of.product, own.test, own.position, own.id, own.unit, of.lot
        time = of.times[piece] if self.times is None else float(self.times[place])
        subject = Subject(
            *(of.seq + piece, alarm.index, int(note["triggers"]), time, *names),
            *(int(note["count"]), int(note["judged"])),
            *(own.window_size, own.cpk_target, own.min_cluster_size, False, False),
            alarm=alarm,
            part=int(note["part"]),
        )
        case, first = Case(subject, {}), self.notes["spans_end"][place - 1] if place else 0
        for lower, upper, slot, end, size in self.spans[first : note["spans_end"]].tolist():
            position, window = of.streams[slot].position, self._trace(slot)[end - size : end]
            case.windows[position] = window["value"].copy()
            subject.part_bits[position] = window["part"].tobytes()
            subject.limits[position] = known(lower), known(upper)
        if subject.is_retest:
            case.put_retest_last(alarm.value)
        return case

    def pack(self) -> tuple[bytes, bytes]:
        """The alarms, and their windows."""
        assert self.spans is not None and self.traced is not None
        windows = pack(None, {"spans": self.spans, "traced": self.traced})
        times = {} if self.times is None else {"times": self.times}
        return pack(self.heading, {"notes": self.notes} | times), windows

    @classmethod
    def unpack(cls, alarms: bytes) -> "AlarmList":
        heading, arrays = unpack(alarms)
        return cls(msgspec.convert(heading, Heading), arrays["notes"], times=arrays.get("times"))

    def without_windows(self) -> "AlarmList":
        return AlarmList(self.heading, self.notes.copy(), times=self.times)

    def add_windows(self, windows: bytes) -> None:
        self.spans, self.traced = unpack(windows)[1].values()

    def _trace(self, slot: int) -> Records:
        assert self.traced is not None
        order, starts = self._traces
        trace: Records = self.traced[order[starts[slot] : starts[slot + 1]]]
        return trace

    @cached_property
    def _traces(self) -> tuple[Ints, Any]:
        assert self.traced is not None
        slots = self.traced["slot"]
        sizes = np.bincount(slots, minlength=len(self.heading.streams))
        return slots.argsort(kind="stable"), [0, *sizes.cumsum().tolist()]
