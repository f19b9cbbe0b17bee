"""What the thresholds do when the level moves.

    the level            the thresholds
    wanders or steps     follow it from now on, unless the user has fixed them
    shifts by a step     stay, so that each value alarms. They go along once the shift has lasted
    returns              go back at once
    is faulty            stay, unless it steps towards where it was before

Held thresholds never go along. Those of a restless stream always do: it has no level to keep.
"""

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner
from tailwatch.tails import baseline, debt, recent
from tailwatch.tails.layout import (
    LASTING,
    LEARN,
    RETURNED,
    SHIFTED,
    STEPPED,
    WANDERED,
)
from tailwatch.tails.level import FAST_GAIN, SLOWEST_GAIN, level_of, may_follow, move_to
from tailwatch.tails.ordering import median
from tailwatch.tails.peak_rate import end_trial
from tailwatch.tails.steps import FEWEST_CLOSE

# The first value back at a level that was left must be this many times as far out as the present
# threshold. A nearer one is more likely the present level's own, and alarms as such.
_PLAINLY_BACK = 1.3
# How many values before a faulty window tell where the level was.
_VALUES_BEFORE = 20


@inner
def respond(head: Record, cells: Floats, events: int, mode: int) -> None:
    """`events` are those of `shifts.review` for the latest value."""
    if events & SHIFTED:
        restless = head.gain >= FAST_GAIN or baseline.is_restless(head)
        if mode == LEARN and restless and (head.gain or head.drift_window):
            accept_level(head, cells)
        elif not head.waiting:
            debt.forgive(cells, FEWEST_CLOSE)
            if mode == LEARN and (head.gain or head.drift_window):
                move_to(head, cells, head.shift_from)  # It has begun to follow the step.
            head.waiting = 1
    elif events & RETURNED:
        _go_back(head, cells)
    elif events & (STEPPED | WANDERED) and not head.waiting:
        _go_along(head, cells, events, mode)
    if head.waiting and mode == LEARN and head.count - head.told_at >= LASTING:
        accept_level(head, cells)


@inner
def accept_level(head: Record, cells: Floats) -> None:
    # A steady stream is best known by its long mean, and any other by where it is now.
    steady = not (head.gain or head.drift_window) and abs(head.base - head.reference) < head.sigma
    move_to(head, cells, _reading(head, cells, head.reference if steady else head.base))
    head.waiting = 0
    end_trial(head, cells)


@inner
def is_returning(head: Record, value: float, events: int) -> bool:
    """Whether a value past a threshold is a good one at a level that a shift has left."""
    if events & RETURNED and head.count - head.returning_at <= 2:
        # This very value has ended the shift, and the thresholds are yet to go back.
        level = level_of(head)
        return bool(head.lower - level < value - head.base < head.upper - level)
    if not head.shifted or head.hold_thresholds:
        return False
    level = level_of(head)
    below, above = head.lower - level, head.upper - level
    # An unwatched side has no threshold, but a value is near a level only within one.
    below, above = (max(below, -above), above) if head.sides == 2 else (below, above)
    below, above = (below, min(above, -below)) if head.sides == 1 else (below, above)
    near = below < value - head.home < above or below < value - head.shift_from < above
    plainly = not _PLAINLY_BACK * below < value - level < _PLAINLY_BACK * above
    follows = head.count - head.returning_at <= 2
    if head.constant and value in (head.home, head.shift_from):
        # A constant alarms on any other reading, so only the second one back is known for that.
        head.returning_at = head.count
        return bool(follows)
    if near and (plainly or follows):
        head.returning_at = head.count
        return True
    return False


@inner
def take_back(head: Record, cells: Floats, n: int) -> None:
    """The last `n` values were faulty, so undo what the level has followed of them."""
    debt.forgive(cells, n)
    values = recent.latest(head, cells, n + _VALUES_BEFORE)
    if (head.gain or head.drift_window) and not head.waiting and values.size > _VALUES_BEFORE:
        before = median(values[:_VALUES_BEFORE])
        if _is_nearer_home(head, before):
            move_to(head, cells, before)


@inner
def _reading(head: Record, cells: Floats, level: float) -> float:
    """A constant's thresholds have no width, so they must go to the very reading."""
    return median(recent.latest(head, cells, FEWEST_CLOSE)) if head.constant else level


@inner
def _is_nearer_home(head: Record, level: float) -> bool:
    home = head.home if head.shifted else head.reference
    return bool(abs(level - home) < abs(level_of(head) - home) - head.sigma)


@inner
def _go_back(head: Record, cells: Floats) -> None:
    there = abs(level_of(head) - head.base) < 0.5 * head.shift_sigmas * head.sigma
    if head.shifted and head.waiting and not there:
        return  # Back at an earlier shift, which had not been accepted either.
    head.waiting = 0
    if head.hold_thresholds or (there and not head.gain and not head.drift_window):
        end_trial(head, cells)
    else:
        accept_level(head, cells)


@inner
def _go_along(head: Record, cells: Floats, events: int, mode: int) -> None:
    if head.hold_thresholds or not (head.follow_level or head.drift_window):
        return
    if mode != LEARN:
        if events & STEPPED and _is_nearer_home(head, head.base):
            move_to(head, cells, _reading(head, cells, head.base))
    elif not head.gain and (may_follow(head) or events & STEPPED):
        move_to(head, cells, _reading(head, cells, head.base))
        end_trial(head, cells)
        if may_follow(head) and not head.constant:
            head.gain, head.noise, head.gain_due = SLOWEST_GAIN, head.sigma, head.count + LASTING
