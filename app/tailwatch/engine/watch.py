"""When a stream goes to stage two, and what it may learn meanwhile.

Diagnoses run in the background, at no fixed time, so they cannot steer a detector whose verdicts
must follow from the order of values alone. The guard on learning therefore lives here: a cheap
screen on every tenth value, and stage two's own verdict on the few windows that the screen finds
plainly bad.
"""

import numpy as np

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import compiled, inlined, inner
from tailwatch.diagnosis.overall import overall_cpk
from tailwatch.diagnosis.screen import INCAPABLE, SOUND, is_faulty, screen
from tailwatch.engine.track import copy_recent, judged_size
from tailwatch.tails.detector import HOLD_LEVEL, JUDGE, LEARN, forget_recent, restart
from tailwatch.tails.layout import STEADY

# Why a case is opened. These bits are stored.
ALARM = 1
SHIFT = 2
CALIBRATION = 4
OUTSIDE_LIMITS = 8
CAPABILITY = 16
SETTLED = 32  # a whole window has passed the screen since the last case; needs no diagnosis
DAMAGE = 64

CHECK_EVERY = 10
# Two values outside the limits can make a fault, so two in a row get a look of their own.
_STRIKES = 2
# A level near the target passes some reviews by luck, so it takes several to be trusted again.
_PASSES_TO_TRUST = 3
# A test that fails one board in a hundred has clean windows too. Its fault closes only after this
# many on end, so a stream that has been in doubt says a second time that it has settled.
QUIET_WINDOWS = 4


@compiled
def check(
    head: Record, cells: Floats, track: Record, values: Floats, scratch: Floats, calibrated: bool
) -> int:
    """Screen the stream's window. `calibrated` says that its last value ended the calibration."""
    size = judged_size(track)
    if 2 * size < track.window_size and not calibrated:
        return 0
    window = scratch[:size]
    copy_recent(track, values, window)
    track.finding = screen(window, track.lower, track.upper, track.cpk_target)
    reasons = CALIBRATION if calibrated else 0
    if track.finding == SOUND:
        return reasons | _on_sound(head, cells, track)
    if track.finding != INCAPABLE and size < track.window_size and not calibrated:
        return 0  # Half a window of a sound test falls just short of the target now and then.

    if track.tainted:
        # A calibration made during the fault has nothing sound to protect, and goes on learning
        # so as to keep its rate. Only a further shift must not become its new level.
        track.mode = LEARN if head.episode == STEADY else HOLD_LEVEL
    if track.finding > track.worst_finding:
        track.worst_finding = track.finding
        track.next_review = track.review_gap = 0
    track.settle_at = head.count + track.window_size
    if head.count < track.next_review and not calibrated:
        return reasons
    _schedule_review(head, track)
    if track.faulty or track.finding == INCAPABLE or track.recent_alarms > 1:
        _confirm(head, cells, track, window, calibrated or not head.calibrated)
    track.recent_alarms = track.strikes = 0
    return reasons | CAPABILITY


@compiled
def strike(track: Record) -> int:
    """A value outside the limits. A test that always fails is left to the scheduled reviews."""
    if track.strikes >= _STRIKES:
        return 0
    track.strikes += 1
    return OUTSIDE_LIMITS


@compiled
def start_over(head: Record, cells: Floats, track: Record) -> None:
    """Recalibrate. Whoever asks for it has mended something, so the old window is left behind."""
    restart(head, cells)
    track.fresh = track.faulty = track.tainted = track.worst_finding = 0
    track.mode = LEARN


@compiled
def has_limits(track: Record) -> bool:
    return not (np.isnan(track.lower) and np.isnan(track.upper))


@inner
def _on_sound(head: Record, cells: Floats, track: Record) -> int:
    reasons = 0
    if track.faulty:
        _trust(head, cells, track)
        reasons = CAPABILITY
    if 0 < track.settle_at <= head.count:
        if track.worst_finding or track.review_gap or track.strikes:
            # No review is due while the stream is sound, so `next_review` keeps the date.
            track.next_review = head.count + (QUIET_WINDOWS - 1) * track.window_size
        track.settle_at = track.next_review if track.next_review > head.count else 0
        track.review_gap = track.recent_alarms = track.strikes = 0
        track.worst_finding = SOUND
        reasons |= SETTLED
    return reasons


@inner
def _schedule_review(head: Record, track: Record) -> None:
    """Reviews thin out to one a window, on a beat that differs from stream to stream."""
    longest = track.window_size - np.int64(track.id % np.uint64(track.window_size // 4))
    track.review_gap = min(max(2 * track.review_gap, CHECK_EVERY), longest)
    track.next_review = head.count + track.review_gap - CHECK_EVERY + 1


@inlined
def _confirm(head: Record, cells: Floats, track: Record, window: Floats, calibrating: bool) -> None:
    if not is_faulty(window, track.lower, track.upper, track.cpk_target, track.min_cluster_size):
        if track.faulty == 1:
            _trust(head, cells, track)
        elif track.faulty:
            track.faulty -= 1
        return
    if calibrating:
        track.tainted |= _spoils_calibration(track, window)
    elif not track.faulty:
        forget_recent(head, cells, len(window))
    track.faulty = _PASSES_TO_TRUST
    if not track.tainted:
        track.mode = JUDGE


@inner
def _spoils_calibration(track: Record, window: Floats) -> bool:
    """A few failed boards do not: a calibration leaves them out. `window` is overwritten."""
    failures = 0
    for value in window:
        failures += value < track.lower or value > track.upper
    if 10 * failures > len(window):
        return True
    return bool(overall_cpk(window, track.lower, track.upper) < track.cpk_target)


@inner
def _trust(head: Record, cells: Floats, track: Record) -> None:
    if track.tainted and not (track.hold and head.calibrated):
        restart(head, cells)
    track.faulty = track.tainted = 0
    track.mode = LEARN
    # The next bad window gets its review at once.
    track.worst_finding = SOUND
