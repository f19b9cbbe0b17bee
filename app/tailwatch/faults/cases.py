"""Alarms, and the cases that stage one hands to stage two."""

from dataclasses import dataclass, field
from typing import Any, Literal

import msgspec
import numpy as np
from msgspec import UNSET, Struct, UnsetType

from tailwatch.arrays import Floats, Records
from tailwatch.compiled import compiled
from tailwatch.packing import pack, unpack
from tailwatch.streams.table import Block, StreamTable
from tailwatch.streams.track import copy_recent, judged_size
from tailwatch.streams.views import known

# Bounds a case's size on a tester with hundreds of sites.
MAX_OTHER_POSITIONS = 15

Limits = tuple[float | None, float | None]


class Alarm(Struct):
    """A value past a threshold. `probability` is the chance of a healthy one so far out."""

    id: str
    source: str
    stream: str
    index: int
    product: str
    test: str
    position: str
    value: float
    side: Literal["lower", "upper"]
    threshold: float
    probability: float | None
    unit: str
    time: str
    lot: str
    serial: str
    report: str | None
    details: dict[str, Any] | UnsetType = UNSET


class Subject(Struct):
    """Which value opened a case, why, and the settings it is judged by."""

    seq: int
    index: int
    triggers: int = msgspec.field(name="reasons")
    time: float
    product: str
    test: str
    position: str
    stream: str
    unit: str
    lot: str
    count: int
    judged: int  # how many of the window's last values were measured under today's limits
    window_size: int
    cpk_target: float
    min_cluster_size: int
    passed_screen: bool
    hold: bool
    is_monitor: bool
    damaged: bool = msgspec.field(name="confirmed")  # of a monitor's path
    limits: dict[str, Limits] = {}
    alarm: Alarm | None = None


@dataclass
class Case:
    """A subject with its frozen window, and those of the other positions over the same panels."""

    subject: Subject
    windows: dict[str, Floats]
    _packed: bytes = field(default=b"", repr=False, compare=False)

    def pack(self) -> bytes:
        self._packed = self._packed or pack(self.subject, self.windows)
        return self._packed

    @classmethod
    def unpack(cls, data: bytes) -> "Case":
        header, views = unpack(data)
        windows = {position: view.copy() for position, view in views.items()}
        return cls(msgspec.convert(header, Subject), windows, data)


def freeze(table: StreamTable, arrays: Block, row: int, subject: Subject) -> Case:
    name = table.names[row]
    rows = [row] if subject.is_monitor else table.positions[name.product, name.test]
    if len(rows) > MAX_OTHER_POSITIONS + 1:
        rows = sorted(rows, key=lambda other: abs(other - row))[: MAX_OTHER_POSITIONS + 1]
    windows = {}
    for other in rows:
        window, lower, upper = _window(arrays.tracks, arrays.values, arrays.marks, row, other)
        if len(window):
            position = table.names[other].position
            windows[position] = window
            subject.limits[position] = known(lower), known(upper)
    return Case(subject, windows)


@compiled
def _window(
    tracks: Records, values: Floats, marks: Records, row: int, other: int
) -> tuple[Floats, float, float]:
    """The window of `row`; or what `other` has measured since that window began."""
    own, track = tracks[row], tracks[other]
    size = min(own.window_size, own.ring_filled)
    if other != row:
        first = marks[own.ring_at + (own.ring_next - judged_size(own)) % own.ring_size].seq
        size = most = min(judged_size(track), judged_size(own))
        while size:
            seq = marks[track.ring_at + (track.ring_next - size) % track.ring_size].seq
            if (np.int64(seq) - np.int64(first)) % 2**32 < 2**31:
                # And the value before, which is of the same panel if that came in pieces.
                size = min(size + 1, most)
                break
            size -= 1
    window = np.empty(size)
    copy_recent(track, values, window)
    return window, track.lower, track.upper
