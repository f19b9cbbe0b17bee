"""From a peak set to an alarm threshold that a healthy value passes as often as the risk says."""

import math

import numpy as np

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import compiled
from tailwatch.tails.gpd import Peaks, depth_of, excess_at, fit_censored
from tailwatch.tails.layout import HUGE, peaks_of, tail_of, watches
from tailwatch.tails.peaks import peak_rate

# A fit to the peaks seen so far is too sure that nothing larger will come. One more peak, censored
# at the largest, makes up for it: exactly so for a uniform tail.
_PHANTOM = 1.0
# Shapes are drawn towards zero while peaks are few, but a clearly bounded or heavy tail escapes.
_PENALTY, _FADE = 12.5, 10.0
_CAUTION = 0.5
_TOLERANCE = 0.01
_LARGEST_FLOAT = float(np.finfo(np.float64).max)


@compiled
def _beyond_the_data(tail: Record) -> tuple[float, float, float]:
    """The depth at which the peaks run out, and the shape and scale that carry on from there.

    A fitted end point is only a guess, so the tail goes on at least exponentially.
    """
    edge = math.log(tail.size + 1.0)
    shape = max(tail.shape, 0.0) + _CAUTION / math.sqrt(tail.size)
    return edge, shape, tail.scale * math.exp(tail.shape * edge)


@compiled
def _reach(tail: Record, depth: float) -> float:
    """The excess, in stored units, that a peak passes with probability exp(-depth)."""
    edge, shape, scale = _beyond_the_data(tail)
    excess = excess_at(min(depth, edge), tail.shape, tail.scale)
    return excess + excess_at(depth - edge, shape, scale) if depth > edge else excess


@compiled
def depth_at(head: Record, tail: Record, deviation: float) -> float:
    """Minus the log of the probability that a peak lies further out than `deviation`."""
    excess = min(max(deviation - tail.start, 0.0) / head.unit, HUGE)
    edge, shape, scale = _beyond_the_data(tail)
    known = excess_at(edge, tail.shape, tail.scale)
    if excess <= known:
        return min(depth_of(excess, tail.shape, tail.scale), edge)
    return edge + depth_of(excess - known, shape, scale)


@compiled
def _largest(peaks: Peaks) -> float:
    # Magnitudes order as their bits do, and a maximum of integers compiles to SIMD.
    bits = peaks.view(np.int32)
    most = np.int32(0)
    for i in range(bits.size):
        most = max(most, np.int32(bits[i] & 0x7FFFFFFF))
    return float(np.int32(most).view(np.float32))


@compiled
def _count_above(peaks: Peaks, excess: float) -> int:
    count = 0
    for i in range(peaks.size):
        count += abs(peaks[i]) > excess
    return count


@compiled
def _coarse_reach(head: Record, tail: Record, peaks: Peaks, excess: float, depth: float) -> float:
    """Hold a fitted excess to the counts: no smooth curve follows a tail of two or three steps."""
    step = head.grain / head.unit
    if _count_above(peaks, 2.0 * step) <= 0.1 * tail.size:
        unseen = max(depth - math.log(tail.size), 0.0)
        excess = min(excess, _largest(peaks) + step * (0.5 + 0.5 * unseen))
    allowed = 1.2 * head.risk * tail.exposure
    for _ in range(16):
        if _count_above(peaks, excess) <= allowed:
            break
        excess += 0.25 * step
    return excess


@compiled
def refit(head: Record, cells: Floats, side: int, held: bool) -> None:
    """Fit a side's peaks and place its bound. A `held` bound stays within its earlier error."""
    tail = tail_of(cells, side)
    peaks = peaks_of(head, cells, side)[: int(tail.size)]
    tail.shape, tail.scale, tail.bend = fit_censored(
        peaks, _largest(peaks), _PHANTOM, _PENALTY, _FADE, tail.bend, _TOLERANCE
    )
    depth = max(math.log(peak_rate(tail) / head.risk), 0.0)
    excess = _reach(tail, depth)
    local_scale = tail.scale * math.exp(tail.shape * min(depth, math.log(tail.size + 1.0)))
    # A reading stands for a whole step, and alarms only if nearly all of that step is too rare.
    tail.margin = max(0.5 * head.grain - 0.2 * min(local_scale, tail.scale) * head.unit, 0.0)
    if tail.margin > 0:
        tail.margin = 0.5 * head.grain
        excess = _coarse_reach(head, tail, peaks, excess, depth)
    tail.bound = min(tail.start + excess * head.unit, HUGE)
    error = local_scale * head.unit * (1.0 + 0.4 * depth * depth) / math.sqrt(tail.size)
    ceiling = min(tail.bound + 2.5 * error + 2.0 * tail.margin, HUGE)
    tail.ceiling = min(tail.ceiling, ceiling) if held else ceiling
    tail.bound = min(tail.bound, tail.ceiling)


@compiled
def _outward(head: Record, cells: Floats, side: int) -> tuple[float, float]:
    """A side's gate and threshold in the user's unit, the lower side's with their sign reversed."""
    if not watches(head, side):
        return _LARGEST_FLOAT, _LARGEST_FLOAT
    tail = tail_of(cells, side)
    centre = (2 * side - 1) * (head.centre + head.drift)
    threshold = centre + max(tail.bound + tail.margin, head.min_deviation)
    gate = min(centre + (tail.start - 0.5 * head.grain), threshold)
    return gate, threshold if threshold < HUGE else _LARGEST_FLOAT


@compiled
def publish(head: Record, cells: Floats) -> None:
    """Bring the gates and thresholds in the head up to date with the tails."""
    gate, threshold = _outward(head, cells, 0)
    head.lower_gate, head.lower = -gate, -threshold
    head.upper_gate, head.upper = _outward(head, cells, 1)
