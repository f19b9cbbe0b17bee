"""What a reader sees of a source's streams. Nothing here changes one."""

import math
from typing import Any, Literal

import numpy as np
from msgspec import Struct, structs

from tailwatch.arrays import Floats, Ints, Records
from tailwatch.changes.layout import DRIFT, LEVEL
from tailwatch.changes.news import open_news
from tailwatch.compiled import compiled
from tailwatch.diagnosis.confidence import binding_limits
from tailwatch.diagnosis.overall import overall_cpk
from tailwatch.streams.table import StreamTable, recent_places
from tailwatch.streams.track import copy_recent, judged_size
from tailwatch.tails.detector import lower_threshold, upper_threshold
from tailwatch.tails.state import describe
from tailwatch.times import time_text


class Bounds(Struct):
    lower: float | None
    upper: float | None


class Calibration(Struct):
    collected: int
    needed: int


class Stream(Struct):
    """`cpk` is that of the whole window, without stray boards. `shifts` counts lasting shifts.

    `level` is what the thresholds are measured from. It moves if the stream is `following` a level
    that wanders. `count` includes the `retests`.
    """

    id: str
    product: str
    test: str
    position: str
    kind: Literal["measurement", "monitor"]
    state: Literal["calibrating", "monitoring"]
    count: int
    calibration: Calibration
    thresholds: Bounds
    limits: Bounds
    unit: str
    last_value: float | None
    last_time: str
    cpk: float | None
    alarms: int
    expected_alarms: float
    shifts: int
    following: bool
    level: float | None
    shifted: bool
    retests: int


class Recent(Struct):
    """The last values, oldest first, and the thresholds that each was held against."""

    values: list[float]
    lower: list[float | None]
    upper: list[float | None]


class StreamDetail(Stream):
    tails: dict[str, Any]
    recent: Recent
    last_shift: int | None


def known(number: float) -> float | None:
    """NaN and infinity have no place in a reply."""
    return number if math.isfinite(number) else None


def streams(table: StreamTable, rows: Ints) -> list[Stream]:
    heads, tracks, *_, watches = table.arrays
    found = []
    for row, (lower, upper), cpk in zip(
        rows.tolist(), thresholds(table, rows).tolist(), cpks(table, rows).tolist(), strict=True
    ):
        head, track = heads[row], tracks[row]
        needed = int(head["calibration_size"])
        has_level = head["calibrated"] and not track["is_monitor"]
        found.append(
            Stream(
                id=f"{track['id']:016x}",
                **table.names[row]._asdict(),
                kind="monitor" if track["is_monitor"] else "measurement",
                state="monitoring" if head["calibrated"] else "calibrating",
                count=int(head["count"] + track["retests"] + track["late"]),
                calibration=Calibration(
                    needed if head["calibrated"] else int(head["collected"]), needed
                ),
                thresholds=Bounds(known(lower), known(upper)),
                limits=Bounds(known(float(track["lower"])), known(float(track["upper"]))),
                unit=table.units[row],
                last_value=float(track["last_value"]) if track["ring_filled"] else None,
                last_time=time_text(float(track["time"])),
                cpk=known(cpk),
                alarms=int(track["alarms"]),
                expected_alarms=float(track["expected_alarms"]),
                shifts=int(head["shifts"]),
                following=bool(has_level and (head["gain"] or head["drift_window"])),
                level=float(head["centre"] + head["drift"]) if has_level else None,
                shifted=bool(head["shifted"]) or _has_moved(watches[row]),
                retests=int(track["retests"]),
            )
        )
    return found


def _has_moved(watch: np.void) -> bool:
    return bool(watch["open"]) and any(one["kind"] in (LEVEL, DRIFT) for one in open_news(watch))


def detail(table: StreamTable, row: int) -> StreamDetail:
    (stream,) = streams(table, np.array([row]))
    _, tracks, _, values, marks, *_ = table.arrays
    block, places = table.block(row, row + 1), recent_places(tracks[row], tracks["ring_size"][row])
    lowers, uppers = (list(map(known, marks[side][places].tolist())) for side in ("lower", "upper"))
    return StreamDetail(
        **structs.asdict(stream),
        tails=(
            table.monitors[row][1].describe()
            if row in table.monitors
            else describe(block.heads, 0, block.cells)
        ),
        recent=Recent(values[places].tolist(), lowers, uppers),
        last_shift=int(block.heads["last_shift"][0]) if stream.shifts else None,
    )


def thresholds(table: StreamTable, rows: Ints) -> Floats:
    """A lower and an upper threshold for each row, NaN where there is none."""
    found = _thresholds(table.arrays.heads, rows)
    if table.monitors:
        for at, row in enumerate(rows.tolist()):
            if row in table.monitors:
                threshold = table.monitors[row][1].threshold
                found[at] = math.nan, math.nan if threshold is None else threshold
    return found


def cpks(table: StreamTable, rows: Ints) -> Floats:
    """The Cpk of each row's window, NaN where there is none."""
    _, tracks, _, values, *_ = table.arrays
    return _cpks(tracks, values, rows)


@compiled
def _cpks(tracks: Records, values: Floats, rows: Ints) -> Floats:
    found = np.empty(len(rows))
    for at, row in enumerate(rows):
        track = tracks[row]
        window = np.empty(judged_size(track))
        copy_recent(track, values, window)
        found[at] = overall_cpk(window, *binding_limits(window, track.lower, track.upper))
    return found


@compiled
def _thresholds(heads: Records, rows: Ints) -> Floats:
    found = np.empty((len(rows), 2))
    for at, row in enumerate(rows):
        found[at, 0], found[at, 1] = lower_threshold(heads[row]), upper_threshold(heads[row])
    return found
