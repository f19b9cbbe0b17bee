"""From a peak set to an alarm threshold that a healthy value passes as often as the risk says."""

import numpy as np

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import exp, inner, log, log1p, sqrt, typed_view
from tailwatch.tails.debt import widening
from tailwatch.tails.gpd import Peaks, depth_of, excess_at, fit_censored
from tailwatch.tails.layout import HUGE, peaks_of, tail_of, watches
from tailwatch.tails.peaks import peak_rate

# The fit and its extrapolation are tuned against the healthy streams of benchmarks/false_alarms.py.
# A fit to the peaks seen so far is too sure that nothing larger will come. One more peak, censored
# at the largest, makes up for it: a heavy tail needs all of that, and a bounded one less.
_PSEUDO_COUNT, _BOUNDED_PSEUDO_COUNT = 1.0, 0.75
# Shapes are drawn towards zero while peaks are few, but a clearly bounded or heavy tail escapes.
_PENALTY, _FADE = 12.5, 10.0
# Beyond the data the shape is raised, by the first over the root of the size or by the second.
_SHAPE_MARGIN, _LEAST_SHAPE_MARGIN = 0.5, 0.04
# A refit starts from the last one, and ends at a Newton step of less than this much bend.
_TOLERANCE = 0.1
# The bound's excess is at most the largest peak times exp(first + second * depth beyond the data).
_REACH, _REACH_PER_DEPTH = 1.0, 0.75

# The near misses that refill the budget are tuned against that benchmark's spikes as well.
# A value is near the threshold if it is less than exp(NEAR) times commoner or rarer.
NEAR = 1.4
# Next to a hard edge the fit finds nothing near, though the edge itself is uncertain. So no factor
# of e in rarity counts as narrower than this share of the tail's scale.
FINEST = 0.15
# Near misses earn this for each alarm that health is expected to raise: about twice its cost.
_BUDGET_PER_ALARM = 2.4
# A floor under the near misses expected per alarm, which are none when every peak is an alarm.
_FEWEST_NEAR_MISSES = 0.1

# The rules for coarse readings are tuned against the rounded streams of benchmarks/false_alarms.py
# and the pass/fail streams of tests/tails/test_false_alarms.py.
# Readings are coarse once half a step is more than this share of the tail's scale.
_COARSE_SHARE = 0.2
# A tail is short if no more than this share of its peaks lie so many steps out.
_SHORT_TAIL_SHARE, _SHORT_TAIL_STEPS = 0.1, 2.0
# Its bound is then at most so many steps past the largest peak, and as many again for each unit of
# depth beyond the data.
_SHORT_REACH = 0.5
# While more peaks pass the bound than this multiple of what the risk explains, the bound moves out
# by this share of a step, up to so many times.
_COUNT_ALLOWANCE, _NUDGE, _MOST_NUDGES = 1.2, 0.25, 16

# The ceiling is tuned against the tests of held thresholds in tests/tails/test_faults.py.
# The bound's standard error is taken as scale * (1 + this * depth ** 2) / sqrt(peaks).
_ERROR_GROWTH = 0.4
# A held bound may grow by so many standard errors and so many margins.
_CEILING_ERRORS, _CEILING_MARGINS = 2.5, 2.0

# A surprise is reckoned with a shape this much heavier than the fitted one, and a factor of e takes
# at least this share of the least sigma. Tuned against benchmarks/parts.py.
_HEAVIER, _LEAST_SLOPE, _MOST_SURPRISE = 0.08, 0.5, 100.0

_LARGEST_FLOAT = float(np.finfo(np.float64).max)


@inner
def _beyond_the_data(tail: Record) -> tuple[float, float, float]:
    """The depth at which the peaks run out, and the shape and scale that carry on from there.

    A fitted end point is only a guess, so the tail goes on at least exponentially.
    """
    edge = log(tail.size + 1.0)
    shape = max(tail.shape, 0.0) + max(_SHAPE_MARGIN / sqrt(tail.size), _LEAST_SHAPE_MARGIN)
    return edge, shape, tail.scale * exp(tail.shape * edge)


@inner
def depth_at(head: Record, tail: Record, deviation: float) -> float:
    """Minus the log of the probability that a peak lies further out than `deviation`."""
    excess = min(max(deviation - tail.start, 0.0) / head.unit, HUGE)
    edge, shape, scale = _beyond_the_data(tail)
    known = excess_at(edge, tail.shape, tail.scale)
    if excess <= known:
        return min(depth_of(excess, tail.shape, tail.scale), edge)
    return edge + depth_of(excess - known, shape, scale)


@inner
def probability_of(head: Record, tail: Record, outward: float) -> float:
    """The chance of a healthy value as far out as an alarm."""
    depth = depth_at(head, tail, (outward - tail.margin) / widening(tail))
    return float(min(max(peak_rate(tail) * exp(-depth), 1.0 / HUGE), head.risk))


@inner
def _largest(peaks: Peaks) -> float:
    # Magnitudes order as their bits do, and a maximum of integers compiles to SIMD.
    bits = typed_view(peaks, 0, peaks.size, np.int32)
    most = np.int32(0)
    for i in range(bits.size):
        most = max(most, np.int32(bits[i] & 0x7FFFFFFF))
    return float(np.int32(most).view(np.float32))


@inner
def _count_above(peaks: Peaks, excess: float) -> int:
    count = 0
    for i in range(peaks.size):
        count += abs(peaks[i]) > np.float64(excess)
    return count


@inner
def _coarse_reach(head: Record, tail: Record, peaks: Peaks, excess: float, unseen: float) -> float:
    """Hold a fitted excess to the counts: no smooth curve follows a tail of two or three steps."""
    step = head.tie_width / head.unit
    if _count_above(peaks, _SHORT_TAIL_STEPS * step) <= _SHORT_TAIL_SHARE * tail.size:
        excess = min(excess, _largest(peaks) + step * (_SHORT_REACH + _SHORT_REACH * unseen))
    allowed = _COUNT_ALLOWANCE * head.risk * tail.exposure
    for _ in range(_MOST_NUDGES):
        if _count_above(peaks, excess) <= allowed:
            break
        excess += _NUDGE * step
    return excess


@inner
def refit(head: Record, cells: Floats, side: int, held: bool) -> None:
    """Fit a side's peaks and place its bound. A `held` bound stays within its earlier error."""
    tail = tail_of(cells, side)
    peaks = peaks_of(head, cells, side)[: int(tail.size)]
    largest = _largest(peaks)
    pseudo_count = _PSEUDO_COUNT if tail.shape >= 0 else _BOUNDED_PSEUDO_COUNT
    tail.shape, tail.scale, tail.bend = fit_censored(
        peaks, largest, pseudo_count, _PENALTY, _FADE, tail.bend, _TOLERANCE
    )
    rarity = max(peak_rate(tail) / head.risk, 1.0)
    depth, unseen = log(rarity), 0.0
    if rarity <= tail.size + 1.0:
        excess = excess_at(depth, tail.shape, tail.scale)
        local_scale = max(tail.scale + tail.shape * excess, 0.0)
    else:
        edge, shape, local_scale = _beyond_the_data(tail)
        unseen = depth - edge
        excess = excess_at(edge, tail.shape, tail.scale) + excess_at(unseen, shape, local_scale)
    if excess > largest:
        # Peaks in clusters can pass for a tail that is heavier than anything real.
        excess = min(excess, largest * exp(_REACH + _REACH_PER_DEPTH * unseen))
    # A reading stands for a whole step, and alarms only if nearly all of that step is too rare.
    negligible = _COARSE_SHARE * min(local_scale, tail.scale) * head.unit
    tail.margin = max(0.5 * head.tie_width - negligible, 0.0)
    if tail.margin > 0:
        tail.margin = 0.5 * head.tie_width
        excess = _coarse_reach(head, tail, peaks, excess, unseen)
    tail.bound = min(tail.start + excess * head.unit, HUGE)
    # A fit that happens to see an edge is far too sure of itself, and a ceiling never rises again.
    spread = max(local_scale, tail.scale)
    error = spread * head.unit * (1.0 + _ERROR_GROWTH * depth * depth) / sqrt(tail.size)
    ceiling = min(tail.bound + _CEILING_ERRORS * error + _CEILING_MARGINS * tail.margin, HUGE)
    tail.ceiling = min(tail.ceiling, ceiling) if held else ceiling
    tail.bound = min(tail.bound, tail.ceiling)
    width = max(-excess_at(-NEAR, tail.shape, local_scale), NEAR * FINEST * tail.scale)
    tail.near_miss = tail.bound - min(width * head.unit, HUGE)
    tail.refill = _BUDGET_PER_ALARM / max(min(rarity, exp(NEAR)) - 1.0, _FEWEST_NEAR_MISSES)


@inner
def _outward(head: Record, cells: Floats, side: int) -> tuple[float, float]:
    """How far a side's gate and threshold are from the level."""
    if not watches(head, side):
        return _LARGEST_FLOAT, _LARGEST_FLOAT
    tail = tail_of(cells, side)
    threshold = max(tail.bound * widening(tail) + tail.margin, head.min_deviation)
    return min(tail.start - 0.5 * head.tie_width, threshold), threshold


@inner
def publish(head: Record, cells: Floats) -> None:
    """Bring the gates and thresholds in the head up to date with the tails."""
    head.lower_gate_out, head.lower_out = _outward(head, cells, 0)
    head.upper_gate_out, head.upper_out = _outward(head, cells, 1)
    place(head)


@inner
def place(head: Record) -> None:
    """Bring them up to date with the level."""
    level = head.centre + head.drift
    head.lower_gate, head.upper_gate = (
        -_far(head.lower_gate_out - level),
        _far(head.upper_gate_out + level),
    )
    head.lower, head.upper = -_far(head.lower_out - level), _far(head.upper_out + level)


@inner
def _far(bound: float) -> float:
    return bound if bound < HUGE else _LARGEST_FLOAT


@inner
def surprise_of(head: Record, cells: Floats, value: float) -> float:
    """About minus the log of a value's tail probability, on a scale that all streams share.

    A young fit's own probabilities are far too small. This runs straight from the peak threshold
    to the alarm threshold, which are better known, and goes on as a heavier tail would.
    """
    deviation = value - head.centre - head.drift
    side = 1 if deviation > 0 else 0
    tail = tail_of(cells, side)
    outward = abs(deviation) - tail.margin
    if not watches(head, side) or outward <= tail.start or abs(deviation) <= head.min_deviation:
        return 0.0
    first, last = -log(peak_rate(tail)), -log(head.risk)
    bound = tail.bound * widening(tail)
    slope = max(
        (bound - tail.start) / max(last - first, 1.0),
        _LEAST_SLOPE * head.least_sigma,
        head.tie_width / 2,
    )
    if outward <= bound:
        return max(last - (bound - outward) / slope, 0.0)
    shape = max(tail.shape, 0.0) + _HEAVIER
    return min(last + log1p(shape * min((outward - bound) / slope, HUGE)) / shape, _MOST_SURPRISE)
