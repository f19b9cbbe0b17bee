"""Streams' recent values joined to their parts: whose a value is, and what a part measured."""

import numpy as np
from msgspec import Struct, structs

from tailwatch.source.parts import Parts
from tailwatch.streams import views
from tailwatch.streams.table import StreamTable, recent_places
from tailwatch.streams.views import Bounds, known
from tailwatch.times import time_text

# A mark keeps only the low bits of its part's number.
_LOW_BITS = 2**32 - 1


class Trace(views.Recent):
    """The last values, oldest first, with the thresholds that each was held against.

    `levels` is the followed level, traced back from today's by how the thresholds moved. A value's
    serial, time and lot are null once its part is no longer kept.
    """

    levels: list[float | None]
    serials: list[str | None]
    times: list[str | None]
    lots: list[str | None]


class StreamTrace(views.StreamDetail):
    recent: Trace


class Reading(Struct):
    """A part's first value of a test, beside today's limits. `alarm`: it passed a threshold."""

    test: str
    stream: str
    value: float
    unit: str
    limits: Bounds
    alarm: bool


def stream_trace(table: StreamTable, parts: Parts, row: int) -> StreamTrace:
    detail, track = views.detail(table, row), table.arrays.tracks[row]
    places, newest = recent_places(track, track["ring_size"]), int(track["newest_part"])
    refs = [
        None if detail.kind == "monitor" else parts.ref(newest - ((newest - low) & _LOW_BITS))
        for low in table.arrays.marks["part"][places].tolist()
    ]
    recent = Trace(
        **structs.asdict(detail.recent),
        levels=_levels(detail),
        serials=[ref.serial if ref else None for ref in refs],
        times=[time_text(ref.time) if ref else None for ref in refs],
        lots=[ref.lot if ref else None for ref in refs],
    )
    detail.recent = recent
    return StreamTrace(**structs.asdict(detail))


def readings(table: StreamTable, number: int) -> list[Reading]:
    """Of the streams that still have a value of this part among their last ones."""
    _, tracks, _, values, marks, *_ = table.arrays
    places = np.flatnonzero(marks["part"] == number & _LOW_BITS)
    rows = np.searchsorted(tracks["ring_at"], places, side="right") - 1
    found = []
    for place, row in zip(places.tolist(), rows.tolist(), strict=True):
        track, value = tracks[row], float(values[place])
        limits = Bounds(known(float(track["lower"])), known(float(track["upper"])))
        alarm = bool(value < marks[place]["lower"] or value > marks[place]["upper"])
        names = table.names[row].test, f"{track['id']:016x}"
        found.append(Reading(*names, value, table.units[row], limits, alarm))
    return found


def _levels(detail: views.StreamDetail) -> list[float | None]:
    """No stream stores its past levels. Its thresholds are measured from them, and it has those."""
    recent, now = detail.recent, detail.thresholds
    levels: list[float | None] = []
    for bounds in zip(recent.lower, recent.upper, strict=True):
        moves = [
            then - today
            for then, today in zip(bounds, (now.lower, now.upper), strict=True)
            if then is not None and today is not None
        ]
        if detail.level is None or not moves:
            levels.append(None)
        else:
            # A refitted tail moves one threshold, and only a move of the level moves both.
            move = min(moves, key=abs) if moves[0] * moves[-1] > 0 else 0.0
            levels.append(known(detail.level + move))
    return levels
