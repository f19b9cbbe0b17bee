"""The compiled loop that takes a report's values through their streams."""

import numpy as np

from tailwatch.arrays import Floats, Ints, Record, Records
from tailwatch.compiled import borrowed, compiled, inner, typed_view
from tailwatch.diagnosis.limits import is_outside
from tailwatch.streams import capability, history, retests, shifting
from tailwatch.streams.history import BUCKET, SECONDS_IN_HOUR
from tailwatch.streams.track import MARK, claim_place
from tailwatch.streams.triggers import Trigger
from tailwatch.tails.detector import judge, lower_threshold, step, surprise, upper_threshold
from tailwatch.tails.layout import JUDGE, LOWER, RETURNING, UPPER

# A tester that works its limits out anew for each board moves them by less than this share of
# the tolerance. That is no new specification, and stage two keeps its window.
_LIMIT_JITTER = 0.02

Table = tuple[Records, Records, Floats, Floats, Records, Records, Floats]
# The order of stepping; and for each value its row, its part, how many tests that part fails, the
# value, its limits, and room for its surprise.
Batch = tuple[Ints, Ints, Ints, Ints, Floats, Floats, Floats, Floats]
# The log entry's number, the report's time, its lot's code, and whether it has come late.
Stamp = tuple[int, float, int, bool]


@compiled
def advance(table: Table, batch: Batch, stamp: Stamp, start: int) -> tuple[int, int]:
    """Step from `order[start]` on, and stop after a value that opens a case.

    Returns where in `order` that value is and the triggers, which are 0 at the end. The caller
    freezes the case before it goes on, so windows never depend on how values were batched.
    """
    heads, tracks, all_cells, values, marks, buckets, scratch = table
    all_cells, values, scratch = borrowed(all_cells), borrowed(values), borrowed(scratch)
    marks, buckets = (
        typed_view(marks, 0, len(marks), MARK),
        typed_view(buckets, 0, len(buckets), BUCKET),
    )
    order, rows, parts, tests_failed, xs, lowers, uppers, surprises = batch
    seq, time, lot, is_late = stamp
    hour, lot_key = int(time // SECONDS_IN_HOUR), lot - 2**31
    for at in range(start, len(order)):
        index = order[at]
        head, track, x = heads[rows[index]], tracks[rows[index]], xs[index]
        cells = all_cells[track.cells_at : track.cells_at + track.cells_size]
        track.seq = seq
        if head.calibrated:
            track.expected_alarms += track.alarm_chance
        if is_late and track.time > time:
            # It says nothing about the line as it is now, so it is only judged and counted.
            failed = is_outside(x, *_in_force(track, lowers[index], uppers[index]))
            if parts[index] > track.newest_part:
                history.add(track, buckets, x, failed, hour, lot_key)
            track.late += 1
            if judge(head, cells, x):
                track.alarms += 1
                return at, Trigger.ALARM.value | Trigger.RETEST.value | Trigger.LATE.value
            continue
        _take_limits(track, buckets, lowers[index], uppers[index])
        track.time, track.last_value = time, x
        if track.mode != JUDGE and not track.muted:
            surprises[index] = surprise(head, cells, x)
        if retests.is_retest(track, marks, parts[index]):
            track.retests += 1
            triggers = capability.on_retest(track, values, marks, parts[index], x)
            if judge(head, cells, x):
                track.alarms += 1
                triggers |= Trigger.ALARM.value | Trigger.RETEST.value
            if triggers:
                return at, triggers
            continue

        failed = is_outside(x, track.lower, track.upper)
        history.add(track, buckets, x, failed, hour, lot_key)
        track.in_lot = track.in_lot + 1 if track.lot == lot else 1
        track.lot = lot
        place = claim_place(track)
        values[place] = x
        _mark(marks[place], head, seq, parts[index])
        # Widened, so that this is the very code that the library has compiled.
        flags = step(head, cells, x, np.int64(track.mode))  # type: ignore[arg-type]
        if flags & RETURNING:
            marks[place].lower = marks[place].upper = np.nan
            surprises[index] = 0.0
        triggers = shifting.triggers_of(head, cells, track, marks, flags)
        if flags & (LOWER | UPPER):
            track.alarms += 1
            triggers |= Trigger.ALARM.value
        if capability.has_limits(track):
            if failed:
                triggers |= capability.on_reject(head, track, tests_failed[index])
            if capability.is_due(track, failed or flags & (LOWER | UPPER) != 0):
                triggers |= capability.check(head, cells, track, values, scratch)
        if triggers:
            return at, triggers
    return len(order), 0


@compiled
def failures(tracks: Records, rows: Ints, xs: Floats, lowers: Floats, uppers: Floats) -> Records:
    """Which of a report's values are outside their limits, or those that their stream last had."""
    failed = np.empty(len(xs), np.bool_)
    for index, row in enumerate(rows):
        lower, upper = _in_force(tracks[row], lowers[index], uppers[index])
        failed[index] = is_outside(xs[index], lower, upper)
    return failed


@inner
def _in_force(track: Record, lower: float, upper: float) -> tuple[float, float]:
    if np.isnan(lower):
        lower = np.nan if track.lower > upper else track.lower
    if np.isnan(upper):
        upper = np.nan if track.upper < lower else track.upper
    return lower, upper


@inner
def _take_limits(track: Record, buckets: Records, lower: float, upper: float) -> None:
    lower, upper = _in_force(track, lower, upper)
    allowed = _LIMIT_JITTER * (upper - lower)
    if _moved(track.lower, lower, allowed) or _moved(track.upper, upper, allowed):
        history.flush(track, buckets)
        capability.leave_window(track)
    track.lower, track.upper = lower, upper


@inner
def _moved(old: float, new: float, allowed: float) -> bool:
    return not (old == new or abs(new - old) <= allowed or (np.isnan(old) and np.isnan(new)))


@inner
def _mark(mark: Record, head: Record, seq: int, part: int) -> None:
    mark.lower, mark.upper = lower_threshold(head), upper_threshold(head)
    mark.seq, mark.part = seq & 0xFFFFFFFF, part & 0xFFFFFFFF
