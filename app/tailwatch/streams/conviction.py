"""The sequential tests by which a stream is found incapable, and capable again.

    reason     what convicts
    REJECTS    values outside the limits, well above one in a hundred
    RECENT     the Cpk of the last 20 values
    WINDOW     the Cpk of a cluster in the window
    LONG_RUN   the Cpk of block after block

A stream is looked at for ever, so each bar allows for the many looks. The bars are tuned against
benchmarks/incidents.py: for each 100 tests and 1,000 parts, at most 1 fault at a true Cpk of 1.5
and 5 at 1.4. `confidence` is how far the evidence has gone past its bar, as a log likelihood.
"""

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner, sqrt
from tailwatch.diagnosis.confidence import shortfall

CLEAR, DOUBTED, CONVICTED = range(3)
REJECTS, RECENT, WINDOW, LONG_RUN = range(4)

RECENT_VALUES, BLOCK = 20, 50
# Bars are in standard errors below this multiple of the target: 1.4 at the default.
SAFE = 1.08
# A stream has only one first look, so that bar is lower.
WINDOW_BAR, _RECENT_BAR, _FIRST_LOOK_BAR = 3.8, 4.2, 2.55
# Values that have plainly changed need only be this far below the target itself. They have changed
# if their mean has moved by so many standard errors, or their spread has grown by this factor.
_CHANGED_BAR, _MOVED, _WIDENED = 2.0, 5.5, 1.75
# A CUSUM of blocks tests a Cpk of 1.1 against 1.4, which lie this many standard errors apart. Its
# reference value is between them. No block counts for more than the limit.
_APART, _REFERENCE, _LONG_RUN_LIMIT = 2.2, 0.95, 6.0
# Another tests the other way, from the target, and clears a stream at this.
_CAPABLE_LIMIT = 8.0
# A Bernoulli CUSUM tests 10% of rejects against 1%: ln(10 x 0.99 / 0.9) for each reject, less
# ln(0.99 / 0.9) for each value. It convicts on 3 rejects in 4 values, 4 in 28, or 5 in 54.
_PER_REJECT, _PER_VALUE, _REJECT_LIMIT = 2.4, 0.095, 6.8
# Once convicted, it drains from its cap in 400 values, and so holds on at 1.25% of rejects.
_SLOW_DRAIN, _REJECT_CAP = 0.03, 12.0
# A part that fails so many tests is one bad part, and says this much of any one of them.
_MANY_TESTS, _BAD_PART_WEIGHT = 10, 0.4
# More confidence than this would serve a thousand positions.
ENOUGH = 7.0


@inner
def count_reject(head: Record, track: Record, tests_failed: int) -> bool:
    """Each of these functions returns whether the stream's conviction is now surer than it was."""
    drain_rejects(head, track)
    if not track.rejects:
        track.rejected = track.retests_passed = track.retests_failed = 0
        track.rejects_from = head.count
    track.rejected += 1
    weight = _BAD_PART_WEIGHT if tests_failed >= _MANY_TESTS else 1.0
    track.rejects = min(track.rejects + weight * _PER_REJECT, _REJECT_CAP + ENOUGH)
    span = head.count - track.rejects_from + 1
    track.failing |= track.rejects > _REJECT_LIMIT
    return _convict(track, REJECTS, track.rejects - _REJECT_LIMIT, track.rejected, span)


@inner
def has_rejects(track: Record) -> bool:
    """Whether a value that fails now is not the only one of late."""
    return bool(track.rejects > 0.0)


@inner
def drain_rejects(head: Record, track: Record) -> None:
    values, track.rejects_at = head.count - track.rejects_at, head.count
    if track.failing and track.confidence >= ENOUGH:
        track.rejects = min(track.rejects, _REJECT_CAP)
    track.rejects = max(
        track.rejects - values * (_SLOW_DRAIN if track.failing else _PER_VALUE), 0.0
    )


@inner
def weigh_recent(head: Record, track: Record, window: Floats, index: float, size: float) -> bool:
    """`index` and `size` are of the weakest cluster among the window's last values."""
    bar = _FIRST_LOOK_BAR if track.fresh == RECENT_VALUES else _RECENT_BAR
    confidence = _past(shortfall(index, size, SAFE * track.cpk_target), bar)
    changed = change_in(head, window)
    if changed > 0:
        below = _past(shortfall(index, size, track.cpk_target), _CHANGED_BAR)
        confidence = max(confidence, min(changed, below))
        track.was_capable |= confidence > 0 and track.standing != CONVICTED
    return _convict(track, RECENT, confidence, index, size)


@inner
def weigh_window(track: Record, index: float, size: float) -> bool:
    confidence = _past(shortfall(index, size, SAFE * track.cpk_target), WINDOW_BAR)
    return _convict(track, WINDOW, confidence, index, size)


@inner
def weigh_block(track: Record, index: float, size: float) -> bool:
    weight = _APART * sqrt(size / BLOCK)
    against = weight * shortfall(index, size, _REFERENCE * track.cpk_target)
    in_favour = -weight * shortfall(index, size, track.cpk_target)
    if not track.against:
        track.long_values = track.long_cpk = 0.0
    track.long_values += size
    track.long_cpk += (index - track.long_cpk) * size / track.long_values
    track.against = max(track.against + min(against, _LONG_RUN_LIMIT), 0.0)
    track.against = min(track.against, _LONG_RUN_LIMIT + ENOUGH)
    track.in_favour = max(track.in_favour + min(in_favour, _LONG_RUN_LIMIT), 0.0)
    confidence = track.against - _LONG_RUN_LIMIT if against > 0 else 0.0
    return _convict(track, LONG_RUN, confidence, track.long_cpk, track.long_values)


@inner
def is_capable(track: Record, window_is_sound: bool) -> bool:
    """A test that is convicted on rejects alone must also go long without one."""
    if track.failing and track.rejects and not (track.by_cpk and window_is_sound):
        return False
    return bool(window_is_sound or track.in_favour >= _CAPABLE_LIMIT)


@inner
def clear(track: Record) -> None:
    if track.failing:
        track.rejects = 0.0
    track.standing, track.failing, track.by_cpk, track.was_capable = CLEAR, 0, 0, 1
    track.confidence = track.against = track.in_favour = 0.0


@inner
def forget(track: Record) -> None:
    """Earlier values no longer count. A fault stays open until later ones clear the stream."""
    track.standing, track.failing, track.by_cpk = min(track.standing, DOUBTED), 0, 0
    track.confidence = track.against = track.in_favour = track.rejects = 0.0
    track.was_capable = 0


@inner
def _past(errors: float, bar: float) -> float:
    return 0.5 * (errors * errors - bar * bar) if errors > bar else 0.0


@inner
def change_in(head: Record, window: Floats) -> float:
    """The confidence that the window's last values have another mean, or a wider spread."""
    if len(window) < 2 * RECENT_VALUES or not head.observed:
        return 0.0
    before = mean = squares = 0.0
    for value in window[:-RECENT_VALUES]:
        before += value / (len(window) - RECENT_VALUES)
    for value in window[-RECENT_VALUES:]:
        mean += value / RECENT_VALUES
    for value in window[-RECENT_VALUES:]:
        squares += ((value - mean) * head.per_sigma) ** 2
    error = sqrt(1.0 / RECENT_VALUES + 1.0 / (len(window) - RECENT_VALUES))
    moved = _past(abs(mean - before) * head.per_sigma / error, _MOVED)
    # A young stream's sigma is itself uncertain, by about this share.
    widened = _WIDENED * (1.0 + 1.0 / sqrt(head.observed))
    # At that bar the tail of chi-squared falls by e for every three.
    return max(moved, (squares - widened**2 * (RECENT_VALUES - 1)) / 3.0, 0.0)


@inner
def _convict(track: Record, reason: int, confidence: float, figure: float, size: float) -> bool:
    """`figure` is a Cpk, or a count of rejects, and `size` how many values it is of."""
    if not confidence > 0:
        return False
    track.standing, track.in_favour = CONVICTED, 0.0
    track.by_cpk |= reason != REJECTS
    # A Cpk says more than a count of rejects does, so it takes over as the reason.
    if reason != REJECTS or not track.by_cpk:
        track.reason, track.figure, track.figure_of = reason, figure, size
    surer = track.confidence < min(confidence, ENOUGH)
    track.confidence = max(track.confidence, min(confidence, ENOUGH))
    return bool(surer)
