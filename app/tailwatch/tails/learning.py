"""What a tail takes from a new peak, and how it gives recent peaks back."""

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner
from tailwatch.tails.calibration import plan_review
from tailwatch.tails.layout import tail_of, watches
from tailwatch.tails.peaks import (
    FEWEST_PEAKS,
    add_peak,
    drop_stale,
    drop_unlearned,
    raise_start,
    share_for,
)
from tailwatch.tails.thresholds import FINEST, NEAR, depth_at, publish, refit

# The budget and the limits on learning are tuned against benchmarks/false_alarms.py: healthy
# streams must keep their rate, and bursts and spikes must teach nothing.
# An alarm exp(this) times rarer than the threshold is never learned: 1 healthy alarm in 400.
_MOST_SURPRISE = 6.0
# What an alarm costs if it is near the threshold, and if it is further out.
_NEAR_COST, _FAR_COST = 1.0, 2.0
# The most that is saved up before a refill, for peaks that come singly.
_MOST_BUDGET = 5.0
# A coarse reading is censored only so many margins, of half a step each, past the bound.
_CENSORING_MARGINS = 4.0
# A peak does not raise the threshold if the upward CUSUM is above the first, or if it comes within
# so many values of an alarm.
_SUSPECT_CUSUM, _SUSPECT_VALUES = 2.5, 3
# A rise of the peak threshold keeps this much of the share that the exposure calls for, and at
# least so many peaks.
_KEPT_SHARE, _FEWEST_KEPT = 0.9, 2 * FEWEST_PEAKS

# A constant stream's other readings are the same if they differ by less than this share: a round
# number that allows for rounding.
_STRAY_TOLERANCE = 1e-3
# Each sighting scores 1 and each value between takes off the risk, so this needs at least three.
# Tuned against the pass/fail streams of tests/tails/test_false_alarms.py.
_RECURRING_SCORE = 2.25
# An overload code is no step between readings. This is a tenth of the least code in `screening`.
_LARGEST_STRAY = 1e29


@inner
def _is_credible(head: Record, tail: Record, deviation: float, limit: float) -> bool:
    """Whether a peak may be the healthy tail's own.

    A real tail thins out gradually, so its alarms come with peaks just short of the threshold.
    Spikes come alone. Each alarm therefore spends from a budget that only near misses refill.
    """
    if deviation <= limit:
        if deviation > tail.near_miss:
            tail.budget = min(tail.budget, _MOST_BUDGET * tail.cluster_size) + tail.refill
        return True
    surprise = min(
        depth_at(head, tail, deviation) - depth_at(head, tail, limit),
        (deviation - limit) / (FINEST * tail.scale * head.unit),
    )
    cost = _NEAR_COST if surprise < NEAR else _FAR_COST
    if surprise > _MOST_SURPRISE or tail.budget < cost:
        return False
    tail.budget -= cost
    return True


@inner
def learn_peak(head: Record, cells: Floats, side: int, deviation: float, held: bool) -> None:
    """Add a peak and refit. An alarm counts only as having passed the threshold."""
    tail = tail_of(cells, side)
    before = tail.bound
    limit = max(before, tail.start) + _CENSORING_MARGINS * tail.margin
    if not _is_credible(head, tail, deviation, limit):
        return
    add_peak(head, cells, side, min(deviation, limit) - tail.start, deviation > limit)
    # This may be the start of a burst, so the threshold waits for a calmer peak before it rises.
    suspect = (
        deviation > before
        or head.count - head.last_alarm <= _SUSPECT_VALUES
        or tail.cusum_up > _SUSPECT_CUSUM
    )
    if (
        tail.review
        and not suspect
        and (tail.exposure >= tail.review or tail.size == head.max_peaks)
    ):
        drop_stale(head, cells, side)
        share = max(_KEPT_SHARE * share_for(head, tail.exposure), head.peak_share)
        raise_start(head, cells, side, max(int(share * tail.exposure), _FEWEST_KEPT))
        plan_review(head, cells, side)
    refit(head, cells, side, held)
    if suspect and tail.bound > before:
        tail.near_miss -= tail.bound - before
        tail.bound = before


@inner
def skip(head: Record) -> None:
    """Note that nothing is learned from the latest value."""
    if head.idle_until != head.count - 1:
        head.idle_from = head.count - 1
    head.idle_until = head.count


@inner
def unlearn(head: Record, cells: Floats, n: int) -> None:
    """Take the last `n` values out of both tails. The calibration values stay."""
    since = head.count - min(n, head.count)
    idle = max(head.idle_until - max(head.idle_from, since), 0)
    head.learned -= min(head.count - since - idle, head.learned)
    head.idle_from = min(head.idle_from, since) if head.idle_until >= since else since
    head.idle_until = head.count
    for side in range(2):
        if watches(head, side) and tail_of(cells, side).latest > head.learned:
            drop_unlearned(head, cells, side)
            refit(head, cells, side, True)
    publish(head, cells)


@inner
def stray_recurs(head: Record, offset: float) -> bool:
    """Whether a constant stream's other reading is commoner than the risk, and so its next step.

    A run of such readings counts once, so a burst teaches nothing.
    """
    waited = head.count - head.stray_at
    head.stray_at = head.count
    if abs(abs(offset) - head.stray) > _STRAY_TOLERANCE * head.stray:
        head.stray, head.stray_score = abs(offset), 1.0
    elif waited > 1:
        head.stray_score = max(head.stray_score - head.risk * waited, 0.0) + 1.0
    return bool(head.stray_score >= _RECURRING_SCORE and head.stray < _LARGEST_STRAY)
