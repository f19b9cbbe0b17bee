"""The compiled loop that takes a report's values through their streams."""

import numpy as np

from tailwatch.arrays import Floats, Ints, Record, Records
from tailwatch.changes import news
from tailwatch.changes.layout import WATCH
from tailwatch.compiled import borrowed, direct, inner, typed_view
from tailwatch.diagnosis.limits import is_outside
from tailwatch.streams import capability, history, notes, retests, watching
from tailwatch.streams.history import BUCKET, SECONDS_IN_HOUR
from tailwatch.streams.notes import NEEDS_ROOM, Notes
from tailwatch.streams.track import MARK, TRACK, claim_place
from tailwatch.streams.triggers import Trigger
from tailwatch.tails.detector import judge, lower_threshold, step, surprise, upper_threshold
from tailwatch.tails.layout import HEAD, JUDGE, LOWER, RETURNING, UPPER

# A tester that works its limits out anew for each board moves them by less than this share of
# the tolerance. That is no new specification, and stage two keeps its window.
_LIMIT_JITTER = 0.02

_LATE_ALARM = int(Trigger.ALARM | Trigger.RETEST | Trigger.LATE)

Table = tuple[Records, Records, Floats, Floats, Records, Records, Records, Records, Floats]
# The order of stepping; and for each value its row, its part, how many tests that part fails, the
# value, its limits, room for its surprise, its time, whether its part has no serial, and room for
# its stream's trouble.
Batch = tuple[Ints, Ints, Ints, Ints, Floats, Floats, Floats, Floats, Floats, Records, Records]
# The first log entry's number, how many values each has, the lot's code, whether it has come late,
# whether to note alarms and stop for cases, the odds that a change must beat, and whether a release
# with no watcher has published it.
Stamp = tuple[int, int, int, bool, bool, float, bool]


@direct
def advance(
    table: Table, batch: Batch, stamp: Stamp, room: Notes, start: int, pending: int
) -> tuple[int, int]:
    """Step from `order[start]` on, and stop after a value that opens a case.

    Returns where in `order` that value is and the triggers, which are 0 at the end. The caller
    freezes the case before it goes on, so windows never depend on how values were batched. After
    NEEDS_ROOM, it starts at the same value again, with what was returned as `pending`.
    """
    heads, tracks, all_cells, values, marks, buckets, watches, links, scratch = table
    all_cells, values, scratch = borrowed(all_cells), borrowed(values), borrowed(scratch)
    heads = typed_view(heads, 0, len(heads), HEAD)
    tracks = typed_view(tracks, 0, len(tracks), TRACK)
    marks = typed_view(marks, 0, len(marks), MARK)
    buckets = typed_view(buckets, 0, len(buckets), BUCKET)
    watches = typed_view(watches, 0, len(watches), WATCH)
    order, rows, parts, tests_failed, xs, lowers, uppers, surprises, times, lone, troubles = batch
    first_seq, size, lot, is_late, is_told, odds, is_past = stamp
    seq, report_end, time, hour, lot_key = first_seq, 0, 0.0, 0, lot - 2**31
    for at in range(start, len(order)):
        index = order[at]
        if index >= report_end:
            report = index // size
            seq, report_end = first_seq + report, (report + 1) * size
        if times[index] != time:
            time, hour = times[index], int(times[index] // SECONDS_IN_HOUR)
        row, x, part = rows[index], xs[index], parts[index]
        head, track = heads[row], tracks[row]
        cells = all_cells[track.cells_at : track.cells_at + track.cells_size]
        lower, upper = _in_force(track.lower, track.upper, lowers[index], uppers[index])
        failed = is_outside(x, lower, upper)
        if pending:
            triggers, pending = pending & ~NEEDS_ROOM, 0
        elif is_late and track.time > time:
            # It says nothing about the line as it is now, so it is only judged and counted.
            _count(head, track, seq)
            if part > track.newest_part:
                history.add(track, buckets, x, failed, hour, lot_key)
            track.late += 1
            triggers = _LATE_ALARM if _judged(head, cells, track, x) else 0
        else:
            _count(head, track, seq)
            _take_limits(track, buckets, lower, upper)
            track.time, track.last_value = time, x
            if track.mode != JUDGE and not track.muted:
                surprises[index] = surprise(head, cells, x)
            remarks = notes.remarks_on(head, track, failed)
            if retests.is_retest(track, marks, part):
                track.retests += 1
                triggers = capability.on_retest(track, values, marks, part, x)
                triggers |= _judged(head, cells, track, x)
            else:
                history.add(track, buckets, x, failed, hour, lot_key)
                track.in_lot = track.in_lot + 1 if track.lot == lot else 1
                track.lot = lot
                place = claim_place(track)
                values[place] = x
                _mark(marks[place], head, seq, part)
                # Widened, so that this is the very code that the library has compiled.
                flags = step(head, cells, x, np.int64(track.mode))  # type: ignore[arg-type]
                if flags & RETURNING:
                    marks[place].lower = marks[place].upper = np.nan
                    surprises[index] = 0.0
                watch, terms = watches[row], (odds, lone[index], failed, is_past)
                triggers = watching.triggers_of(head, track, watch, (values, marks), terms)
                if flags or head.waiting:
                    watching.steer(head, cells, track, watch, flags, odds < np.inf and not is_past)
                alarm = flags & (LOWER | UPPER) != 0
                track.alarms += alarm
                triggers |= Trigger.ALARM.value if alarm else 0
                if capability.has_limits(track):
                    if failed:
                        triggers |= capability.on_reject(head, track, tests_failed[index])
                    if capability.is_due(track, failed or alarm):
                        triggers |= capability.check(head, cells, track, values, scratch)
                        if triggers & Trigger.CLEARED.value and not head.observed:
                            # The detector had known only the fault, and so had the watcher.
                            news.forget_normal(watch)
                troubles[index] = watching.trouble_of(track, watch, triggers)
            triggers |= remarks if triggers else 0
        if triggers and is_told:
            streams = heads, tracks, links, values, marks, scratch
            triggers = notes.take_note(room, streams, row, (index, part, x), triggers)
            if triggers:
                return at, triggers
    return len(order), 0


@inner
def _count(head: Record, track: Record, seq: int) -> None:
    track.seq = seq
    if head.calibrated:
        track.expected_alarms += track.alarm_chance


@inner
def _judged(head: Record, cells: Floats, track: Record, x: float) -> int:
    """The triggers of a value that teaches nothing."""
    if not judge(head, cells, x):
        return 0
    track.alarms += 1
    return Trigger.ALARM.value | Trigger.RETEST.value


@direct
def failures(
    tracks: Records, rows: Ints, before: Ints, columns: tuple[Floats, Floats, Floats]
) -> Records:
    """Which of a report's values are outside their limits, or those that their stream last had.

    `before` has the place of each value's predecessor in its stream, or -1.
    """
    xs, lowers, uppers = columns
    failed, limits = np.empty(len(xs), np.bool_), np.empty((len(xs), 2))
    for index, row in enumerate(rows):
        lower, upper = tracks[row].lower, tracks[row].upper
        if before[index] >= 0:
            lower, upper = limits[before[index], 0], limits[before[index], 1]
        if not np.isnan(xs[index]):
            lower, upper = _in_force(lower, upper, lowers[index], uppers[index])
        limits[index, 0], limits[index, 1] = lower, upper
        failed[index] = is_outside(xs[index], lower, upper)
    return failed


@inner
def _in_force(
    last_lower: float, last_upper: float, lower: float, upper: float
) -> tuple[float, float]:
    if lower == -np.inf:
        return np.nan, np.nan
    if np.isnan(lower):
        lower = np.nan if last_lower > upper else last_lower
    if np.isnan(upper):
        upper = np.nan if last_upper < lower else last_upper
    return lower, upper


@inner
def _take_limits(track: Record, buckets: Records, lower: float, upper: float) -> None:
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
