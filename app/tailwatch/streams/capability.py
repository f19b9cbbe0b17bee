"""The running check: when a stream's window is looked at, and when it goes to stage two."""

from typing import Any

import numpy as np

from tailwatch.arrays import Floats, Record, Records
from tailwatch.compiled import compiled, inner
from tailwatch.diagnosis.confidence import binding_limits, weakest_cluster
from tailwatch.diagnosis.limits import is_outside
from tailwatch.diagnosis.overall import overall_cpk
from tailwatch.diagnosis.screen import INCAPABLE, SOUND, screen
from tailwatch.streams import conviction, guard
from tailwatch.streams.conviction import BLOCK, CLEAR, CONVICTED, DOUBTED, RECENT_VALUES
from tailwatch.streams.retests import place_of
from tailwatch.streams.track import copy_recent, judged_size
from tailwatch.streams.triggers import Trigger
from tailwatch.tails.detector import adopt_level, restart

# The default min_cluster_size: no cluster that could be faulty forms between two checks.
CHECK_EVERY = 10
# While the last values' pooled Cpk is below this share of the target, each value gets a check.
# Below the second share they are clustered. No higher Cpk could pass a bar in `conviction`.
_WATCH_CLOSELY, _CLUSTER_RECENT = 0.9, 0.77
# Stage two pools the positions of a young test that are below this share of the target.
_YOUNG_DOUBT = 0.85
# A level has moved away from a limit if so many last values are all so many sigmas further off.
_RECOVERED_VALUES, _RECOVERED_SIGMAS = 3, 2.0


@inner
def is_due(track: Record, at_once: bool) -> bool:
    """Every tenth value, at a stream's first looks, and after anything that stands out."""
    track.until_check -= 1
    urgent = at_once and track.confidence < conviction.ENOUGH
    if track.until_check > 0 and not urgent and track.fresh not in (CHECK_EVERY, RECENT_VALUES):
        return False
    track.until_check = CHECK_EVERY
    return bool(track.fresh >= track.min_cluster_size)


@compiled
def check(head: Record, cells: Floats, track: Record, values: Floats, scratch: Floats) -> int:
    window = scratch[: judged_size(track)]
    copy_recent(track, values, window)
    lower, upper = binding_limits(window, track.lower, track.upper)
    grade = screen(window, lower, upper, track.cpk_target)
    sound = grade == SOUND
    grown = 2 * len(window) >= track.window_size
    conviction.drain_rejects(head, track)
    surer = short = False
    if not sound:
        surer, short = _weigh(head, cells, track, window, lower, upper, grade)
    elif head.count >= track.block_at + BLOCK:
        track.block_at = head.count

    # A stream that has gone down must show a whole window, which the fault has left.
    enough = len(window) == track.window_size if track.standing == CONVICTED else grown
    if not surer and conviction.is_capable(track, sound and enough):
        was_doubted = track.standing != CLEAR
        conviction.clear(track)
        guard.on_capable(head, cells, track)
        review_soon(track)
        return Trigger.CLEARED.value if was_doubted else 0
    guard.on_doubt(head, track)
    if not short and track.standing != CONVICTED:
        return 0
    track.standing = max(track.standing, DOUBTED)
    return review(head, track, surer)


@inner
def review(head: Record, track: Record, surer: bool) -> int:
    """Reviews thin out to one a window, on a beat that differs from stream to stream."""
    if surer:
        review_soon(track)
    elif head.count < track.next_review:
        return 0
    longest = track.window_size - np.int64(track.id % np.uint64(track.window_size // 4))
    soonest = (
        CHECK_EVERY if track.standing == CONVICTED else max(judged_size(track) // 2, CHECK_EVERY)
    )
    track.review_gap = min(max(2 * track.review_gap, soonest), max(longest - CHECK_EVERY + 1, 1))
    track.next_review = head.count + track.review_gap
    return Trigger.CAPABILITY.value


@inner
def review_soon(track: Record) -> None:
    track.next_review = track.review_gap = 0


@inner
def on_reject(head: Record, track: Record, tests_failed: int) -> int:
    """A value outside the limits, of a part that fails so many tests in all."""
    track.failures += 1
    surer = conviction.count_reject(head, track, tests_failed)
    if track.standing != CONVICTED:
        return Trigger.OUTSIDE_LIMITS.value
    return review(head, track, surer)


@inner
def on_retest(track: Record, values: Floats, marks: Records, part: int, x: float) -> int:
    """A part that fails and then passes points at the contact."""
    place = place_of(track, marks, part)
    if place < 0 or not is_outside(values[place], track.lower, track.upper):
        return 0
    if is_outside(x, track.lower, track.upper):
        track.retests_failed += 1
    else:
        track.retests_passed += 1
    return Trigger.PROGRESS.value if track.standing == CONVICTED else 0


@inner
def leave_window(track: Record) -> None:
    """The limits or the test have changed, so the values so far are no longer judged."""
    track.fresh = track.failures = 0
    conviction.forget(track)
    review_soon(track)


@compiled
def start_over(head: Record, cells: Floats, track: Record) -> None:
    """Recalibrate. Whoever asks for it has mended something."""
    restart(head, cells)
    guard.trust(track)
    leave_window(track)


@compiled
def accept(head: Record, cells: Floats, track: Record) -> None:
    """The present level is the normal one. The thresholds go there, and keep what they learned."""
    adopt_level(head, cells)
    guard.trust(track)
    leave_window(track)


@inner
def has_limits(track: Record) -> bool:
    return not (np.isnan(track.lower) and np.isnan(track.upper))


@inner
def _weigh(
    head: Record,
    cells: Floats,
    track: Record,
    window: Floats,
    lower: float,
    upper: float,
    grade: int,
) -> tuple[bool, bool]:
    """Put a window that the screen does not clear to each of the tests that is due.

    Returns whether the conviction is surer, and whether the window is short of the target.
    """
    target, surer, short, plain = track.cpk_target, False, False, False
    # Widened, so that this is the very code that the library has compiled.
    fewest: Any = np.int64(track.min_cluster_size)
    recent = window[-max(RECENT_VALUES, fewest) :]
    settled = track.by_cpk and track.confidence >= conviction.ENOUGH
    pooled = overall_cpk(recent.copy(), lower, upper)
    if pooled < _WATCH_CLOSELY * target and not settled:
        track.until_check = 1
    ends_block = head.count >= track.block_at + BLOCK and len(window) >= min(
        BLOCK, track.window_size
    )
    for reason in (conviction.RECENT, conviction.WINDOW, conviction.LONG_RUN):
        if reason == conviction.RECENT:
            values, due = recent, pooled < _CLUSTER_RECENT * target and not settled
            due = due and not _misleads(head, track, window, lower, upper)
        elif reason == conviction.WINDOW:
            values = window
            gap = CHECK_EVERY if grade == INCAPABLE or pooled < _WATCH_CLOSELY * target else BLOCK
            due = head.count >= (track.next_review if settled else track.window_at + gap)
        else:
            values, due = window[-BLOCK:], ends_block
        if not due:
            continue
        index, size = weakest_cluster(values, lower, upper, target, fewest)
        if reason == conviction.RECENT:
            surer |= size > 0 and conviction.weigh_recent(head, track, window, index, size)
        elif reason == conviction.WINDOW:
            track.window_at = head.count
            short = index < target * (1.0 if 2 * len(window) >= track.window_size else _YOUNG_DOUBT)
            surer |= size > 0 and conviction.weigh_window(track, index, size)
        else:
            track.block_at = head.count
            # Values with no Cpk, such as a code's, count as amply capable.
            index, size = (index, size) if size else (2.0 * target, float(BLOCK))
            surer |= conviction.weigh_block(track, index, size)
        # A test that is only marginal goes on learning, unless a shift has made it so.
        marginal = reason == conviction.LONG_RUN and not head.waiting
        plain |= track.by_cpk and track.reason == reason and not marginal
    if plain:
        guard.on_faulty(head, cells, track, len(window))
    return bool(surer), bool(short)


@inner
def _misleads(head: Record, track: Record, window: Floats, lower: float, upper: float) -> bool:
    """Whether the last values are wide only because they are too few to tell two levels apart.

    That is so on a test with several levels, and just after the level has moved for the better.
    """
    if len(window) < 2 * RECENT_VALUES or track.standing == CONVICTED:
        return False
    earlier = window[:-RECENT_VALUES]
    if overall_cpk(earlier.copy(), lower, upper) < _CLUSTER_RECENT * track.cpk_target:
        return not conviction.change_in(head, window)
    before = 0.0
    for value in earlier[-CHECK_EVERY:]:
        before += _margin(value, lower, upper) / CHECK_EVERY
    for value in window[-_RECOVERED_VALUES:]:
        if not _margin(value, lower, upper) > before + _RECOVERED_SIGMAS * head.sigma:
            return False
    return True


@inner
def _margin(value: float, lower: float, upper: float) -> float:
    """To the nearer limit. One that is absent is NaN."""
    return value - lower if np.isnan(upper) or value - lower < upper - value else upper - value
