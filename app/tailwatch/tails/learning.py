"""What a tail takes from a new peak, and how it gives recent peaks back."""

import numpy as np

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import compiled
from tailwatch.tails.calibration import calibrate, plan_review
from tailwatch.tails.layout import tail_of, watches
from tailwatch.tails.peaks import FEWEST_PEAKS, add_peak, drop_unlearned, raise_start, share_for
from tailwatch.tails.thresholds import depth_at, publish, refit

# How much rarer than the threshold an alarm is, as a logarithm. Of healthy alarms three in four
# are near, and one in 400 is wild.
_NEAR, _WILD = 1.4, 6.0
_CREDIT_PER_NEAR_ALARM, _MOST_CREDIT = 0.6, 3.0


@compiled
def _is_credible(head: Record, tail: Record, deviation: float, limit: float) -> bool:
    """Whether an alarm may be the healthy tail's own.

    A real tail thins out gradually, so its far alarms come with near ones. Spikes come alone:
    each far alarm spends credit that only near alarms earn.
    """
    surprise = depth_at(head, tail, deviation) - depth_at(head, tail, limit)
    if surprise < _NEAR:
        tail.credit = min(tail.credit + _CREDIT_PER_NEAR_ALARM, _MOST_CREDIT)
        return True
    if surprise < _WILD and tail.credit >= 1.0:
        tail.credit -= 1.0
        return True
    return False


@compiled
def learn_peak(head: Record, cells: Floats, side: int, deviation: float, held: bool) -> None:
    """Add a peak and refit. An alarm counts only as having passed the threshold."""
    tail = tail_of(cells, side)
    limit = max(tail.bound, tail.start) + 4.0 * tail.margin
    censored = deviation > limit
    if censored and not _is_credible(head, tail, deviation, limit):
        return
    add_peak(head, cells, side, min(deviation, limit) - tail.start, censored)
    if tail.review and (tail.exposure >= tail.review or tail.size == head.max_peaks):
        share = max(0.9 * share_for(head, tail.exposure), head.peak_share)
        raise_start(head, cells, side, max(int(share * tail.exposure), 2 * FEWEST_PEAKS))
        plan_review(head, tail)
    refit(head, cells, side, held)


@compiled
def skip(head: Record) -> None:
    """Note that nothing is learned from the latest value."""
    if head.idle_until != head.count - 1:
        head.idle_from = head.count - 1
    head.idle_until = head.count


@compiled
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


@compiled
def learn_stray(head: Record, cells: Floats, offset: float) -> bool:
    """Take a constant stream's other reading as its resolution once that is commoner than the risk.

    A run of such readings counts once, so a burst teaches nothing.
    """
    waited = head.count - head.stray_at
    head.stray_at = head.count
    if abs(abs(offset) - head.stray) > 1e-3 * head.stray:
        head.stray, head.stray_score = abs(offset), 1.0
    elif waited > 1:
        head.stray_score = max(head.stray_score - head.risk * waited, 0.0) + 1.0
    if head.stray_score < 2.25 or head.stray > 1e29:
        return False
    values = np.empty(head.buffer_size)
    for i in range(values.size):
        values[i] = head.centre + (offset if i < 2 else 0.0)
    calibrate(head, cells, values, head.stray)
    return True
