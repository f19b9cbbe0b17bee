"""The compiled loop that takes a report's values through their streams."""

import numpy as np

from tailwatch.arrays import Floats, Ints, Record, Records
from tailwatch.compiled import borrowed, compiled
from tailwatch.streams import capability
from tailwatch.streams.track import claim_place
from tailwatch.streams.triggers import Trigger
from tailwatch.tails.detector import (
    CALIBRATED,
    LOWER,
    SHIFTED,
    UPPER,
    lower_threshold,
    step,
    upper_threshold,
)

# A tester that works its limits out anew for each board moves them by less than this share of
# the tolerance. That is no new specification, and stage two keeps its window.
_LIMIT_JITTER = 0.02

Table = tuple[Records, Records, Floats, Floats, Records, Floats]
Batch = tuple[Ints, Ints, Floats, Floats, Floats]


@compiled
def advance(
    table: Table, batch: Batch, start: int, seq: int, time: float, lot: int, longest_quiet: int
) -> tuple[int, int]:
    """Step from `order[start]` on, and stop after a value that opens a case.

    Returns where in `order` that value is and the triggers, which are 0 at the end. The caller
    freezes the case before it goes on, so windows never depend on how values were batched.
    `longest_quiet` is how many windows of quiet the caller wants to hear of.
    """
    heads, tracks, all_cells, values, marks, scratch = table
    all_cells, values, scratch = borrowed(all_cells), borrowed(values), borrowed(scratch)
    order, rows, xs, lowers, uppers = batch
    for at in range(start, len(order)):
        index = order[at]
        head, track, x = heads[rows[index]], tracks[rows[index]], xs[index]
        _take_limits(track, lowers[index], uppers[index])
        _stamp(track, seq, time, lot)
        place = claim_place(track)
        values[place] = x
        _mark(marks[place], head, seq)
        if head.calibrated:
            track.expected_alarms += track.alarm_chance

        cells = all_cells[track.cells_at : track.cells_at + track.cells_size]
        # Widened, so that this is the very code that the library has compiled.
        flags = step(head, cells, x, np.int64(track.mode))  # type: ignore[arg-type]
        triggers = Trigger.SHIFT.value if flags & SHIFTED else 0
        if flags & (LOWER | UPPER):
            track.alarms += 1
            track.recent_alarms += 1
            triggers |= Trigger.ALARM.value
        if capability.has_limits(track):
            calibrated = flags & CALIBRATED != 0
            if x < track.lower or x > track.upper:
                triggers |= capability.strike(track)
            if triggers:
                capability.stir(head, track)
            if capability.is_due(track, calibrated):
                triggers |= capability.check(head, cells, track, values, scratch, calibrated)
                triggers |= capability.report_quiet(head, track, longest_quiet)
            if calibrated:
                capability.stir(head, track)
        if triggers:
            return at, triggers
    return len(order), 0


@compiled
def _take_limits(track: Record, lower: float, upper: float) -> None:
    if np.isnan(lower):
        lower = np.nan if track.lower > upper else track.lower
    if np.isnan(upper):
        upper = np.nan if track.upper < lower else track.upper
    allowed = _LIMIT_JITTER * (upper - lower)
    if _moved(track.lower, lower, allowed) or _moved(track.upper, upper, allowed):
        track.fresh = 0
        capability.review_soon(track)
    track.lower, track.upper = lower, upper


@compiled
def _moved(old: float, new: float, allowed: float) -> bool:
    return not (old == new or abs(new - old) <= allowed or (np.isnan(old) and np.isnan(new)))


@compiled
def _stamp(track: Record, seq: int, time: float, lot: int) -> None:
    track.seq, track.time = seq, time
    track.in_lot = track.in_lot + 1 if track.lot == lot else 1
    track.lot = lot


@compiled
def _mark(mark: Record, head: Record, seq: int) -> None:
    mark.lower, mark.upper, mark.seq = lower_threshold(head), upper_threshold(head), seq
