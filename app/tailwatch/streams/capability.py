"""The running check: when a stream's window goes to stage two, and when it has been quiet."""

from typing import Any

import numpy as np

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import compiled, inlined, inner
from tailwatch.diagnosis.screen import INCAPABLE, SOUND, is_faulty, screen
from tailwatch.streams import guard
from tailwatch.streams.track import copy_recent, judged_size
from tailwatch.streams.triggers import Trigger
from tailwatch.tails.detector import restart

# The default min_cluster_size: no cluster that could be faulty forms between two checks.
CHECK_EVERY = 10
# Two values outside the limits can make a fault, so two in a row get a look of their own.
_STRIKES = 2


@compiled
def check(
    head: Record, cells: Floats, track: Record, values: Floats, scratch: Floats, calibrated: bool
) -> int:
    """Screen the stream's window. `calibrated` says that its last value ended the calibration."""
    size = judged_size(track)
    window = scratch[:size]
    copy_recent(track, values, window)
    track.grade = screen(window, track.lower, track.upper, track.cpk_target)
    triggers = Trigger.CALIBRATION.value if calibrated else 0
    if track.grade == SOUND:
        if guard.on_sound(head, cells, track, True):
            track.worst_grade = SOUND
            triggers |= Trigger.CAPABILITY.value
        return triggers
    if track.grade != INCAPABLE and size < track.window_size and not calibrated:
        return 0  # Half a window of a sound test falls just short of the target now and then.

    guard.on_doubt(head, track)
    if track.grade > track.worst_grade:
        track.worst_grade = track.grade
        track.next_review = track.review_gap = 0
    stir(head, track)
    if head.count < track.next_review and not calibrated:
        return triggers
    _schedule_review(head, track)
    if track.guard != guard.TRUSTED or track.grade == INCAPABLE or track.recent_alarms > 1:
        _tell_guard(head, cells, track, window, calibrated or not head.calibrated)
    track.recent_alarms = track.strikes = 0
    return triggers | Trigger.CAPABILITY.value


@inner
def is_due(track: Record, calibrated: bool) -> bool:
    """Every tenth value from half a window on, and the last value of the calibration."""
    track.until_check -= 1
    if track.until_check > 0 and not calibrated:
        return False
    track.until_check = CHECK_EVERY
    return calibrated or 2 * judged_size(track) >= int(track.window_size)


@inner
def stir(head: Record, track: Record) -> None:
    """Something has happened, so the stream is quiet only once a whole window has passed."""
    track.quiet_at = head.count + track.window_size


@inner
def report_quiet(head: Record, track: Record, longest_quiet: int) -> int:
    """After a check. A stream that was in doubt says so again after `longest_quiet` windows."""
    if track.grade != SOUND or not 0 < track.quiet_at <= head.count:
        return 0
    if track.worst_grade or track.review_gap or track.strikes:
        track.long_quiet_at = head.count + (longest_quiet - 1) * track.window_size
    track.quiet_at = track.long_quiet_at if track.long_quiet_at > head.count else 0
    track.review_gap = track.recent_alarms = track.strikes = 0
    track.worst_grade = SOUND
    return Trigger.QUIET.value


@inner
def strike(track: Record) -> int:
    """A value outside the limits. A test that always fails is left to the scheduled reviews."""
    if track.strikes >= _STRIKES:
        return 0
    track.strikes += 1
    return Trigger.OUTSIDE_LIMITS.value


@inner
def review_soon(track: Record) -> None:
    """The limits have changed, so earlier reviews say nothing."""
    track.strikes = track.next_review = track.review_gap = 0


@compiled
def start_over(head: Record, cells: Floats, track: Record) -> None:
    """Recalibrate. Whoever asks for it has mended something, so the old window is left behind."""
    restart(head, cells)
    guard.trust(track)
    track.fresh = track.worst_grade = 0


@inner
def has_limits(track: Record) -> bool:
    return not (np.isnan(track.lower) and np.isnan(track.upper))


@inner
def _schedule_review(head: Record, track: Record) -> None:
    """Reviews thin out to one a window, on a beat that differs from stream to stream."""
    longest = track.window_size - np.int64(track.id % np.uint64(track.window_size // 4))
    track.review_gap = min(max(2 * track.review_gap, CHECK_EVERY), longest)
    track.next_review = head.count + track.review_gap - CHECK_EVERY + 1


@inlined
def _tell_guard(
    head: Record, cells: Floats, track: Record, window: Floats, calibrating: bool
) -> None:
    # Widened, so that this is the very code that the library has compiled.
    size: Any = np.int64(track.min_cluster_size)
    if is_faulty(window, track.lower, track.upper, track.cpk_target, size):
        guard.on_faulty(head, cells, track, window, calibrating)
    elif guard.on_sound(head, cells, track, False):
        track.worst_grade = SOUND  # The next bad window gets its review at once.
