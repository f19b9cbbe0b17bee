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

# Of healthy alarms, one in exp(_MOST_SURPRISE) is so much rarer than the threshold.
_MOST_SURPRISE = 6.0
_MOST_BUDGET = 5.0
# Peaks with this much evidence of a higher peak rate behind them do not raise the threshold.
_SUSPECT_CUSUM = 2.5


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
    cost = 1.0 if surprise < NEAR else 2.0
    if surprise > _MOST_SURPRISE or tail.budget < cost:
        return False
    tail.budget -= cost
    return True


@inner
def learn_peak(head: Record, cells: Floats, side: int, deviation: float, held: bool) -> None:
    """Add a peak and refit. An alarm counts only as having passed the threshold."""
    tail = tail_of(cells, side)
    before = tail.bound
    limit = max(before, tail.start) + 4.0 * tail.margin
    if not _is_credible(head, tail, deviation, limit):
        return
    add_peak(head, cells, side, min(deviation, limit) - tail.start, deviation > limit)
    # This may be the start of a burst, so the threshold waits for a calmer peak before it rises.
    suspect = (
        deviation > before or head.count - head.last_alarm <= 3 or tail.cusum_up > _SUSPECT_CUSUM
    )
    if (
        tail.review
        and not suspect
        and (tail.exposure >= tail.review or tail.size == head.max_peaks)
    ):
        drop_stale(head, cells, side)
        share = max(0.9 * share_for(head, tail.exposure), head.peak_share)
        raise_start(head, cells, side, max(int(share * tail.exposure), 2 * FEWEST_PEAKS))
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
    if abs(abs(offset) - head.stray) > 1e-3 * head.stray:
        head.stray, head.stray_score = abs(offset), 1.0
    elif waited > 1:
        head.stray_score = max(head.stray_score - head.risk * waited, 0.0) + 1.0
    return bool(head.stray_score >= 2.25 and head.stray < 1e29)
