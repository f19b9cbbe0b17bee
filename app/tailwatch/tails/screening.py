"""A first look at sorted calibration values: which to trust, and how coarse they are."""

import math

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.compiled import inner
from tailwatch.tails.ordering import select

# Instruments report an open contact or an overload as a number such as 9.9e37.
_OVERLOAD = 1e30
# Such a number is a code only if the quartiles are ten orders of magnitude smaller.
_LARGEST_ORDINARY = 1e-10 * _OVERLOAD
# A value is no measurement if it lies so many times the others' range beyond them. Tuned against
# the calibration outliers of tests/tails/test_faults.py.
_GROSS_RANGES = 1e3

# The rules for spikes and for the resolution are tuned against benchmarks/false_alarms.py, whose
# heavy tails and coarse readings must stay whole, and tests/tails/test_faults.py, whose spikes
# must go.
# The share of values that spikes are expected to be. Their count may pass the expected one by
# this factor or by so many Poisson standard deviations, whichever is less.
_SPIKE_SHARE, _SPIKE_FACTOR, _SPIKE_SIGMAS = 0.01, 2.3, 3.0
# The tail that spikes are compared with is one value in so many, within these limits.
_TAIL_ONE_IN, _SHORTEST_TAIL, _LONGEST_TAIL = 8, 6, 100
# The gap before spikes is wider than this share of that tail's range, than so many resolutions,
# and than so many of the widest common step.
_GAP_SHARE, _GAP_RESOLUTIONS, _GAP_STEPS = 0.5, 2.5, 1.5
# It is also wider than so many mean excesses, and than so many of the gaps expected at its rank.
_GAP_SCALES, _GAP_EXPECTED = 2.5, 8.0
# A mean excess from n values is uncertain, so those two limits grow by the share this / n.
_SHORT_TAIL_ALLOWANCE = 6.0
# Readings have a resolution if recurring neighbours cover one value in so many.
_RECURRING_ONE_IN = 4


@inner
def _outward(ordered: Floats, side: int, rank: int) -> float:
    """The value `rank` places in from a side's end, the lower side's with its sign reversed."""
    return float(ordered[ordered.size - 1 - rank] if side else -ordered[rank])


@inner
def count_gross(ordered: Floats, side: int) -> int:
    """How many values at one end are no measurement at all. Up to a quarter may be."""
    quarter = ordered.size // 4
    inner, other = _outward(ordered, side, quarter), _outward(ordered, 1 - side, quarter)
    ordinary = max(abs(inner), abs(other)) < _LARGEST_ORDINARY
    for count in range(quarter, 0, -1):
        value, last = _outward(ordered, side, count - 1), _outward(ordered, side, count)
        if (inner + other > 0 and value - last > _GROSS_RANGES * (last + other)) or (
            ordinary and value >= _OVERLOAD
        ):
            return count
    return 0


@inner
def _mean_excess(ordered: Floats, side: int, first: int, count: int) -> float:
    """The mean excess of `count` values, from rank `first` inwards, over the next one."""
    base = _outward(ordered, side, first + count)
    total, above = 0.0, 0
    for rank in range(first, first + count):
        total += _outward(ordered, side, rank) - base
        above += _outward(ordered, side, rank) > base
    return total / max(above, 1)


@inner
def count_spikes(ordered: Floats, side: int, resolution: float) -> int:
    """How many values at one end stand apart from the tail, and are too few to be a second lot."""
    expected = _SPIKE_SHARE * ordered.size
    depth = max(min(ordered.size // _TAIL_ONE_IN, _LONGEST_TAIL), _SHORTEST_TAIL)
    most = int(min(_SPIKE_FACTOR * expected, expected + _SPIKE_SIGMAS * math.sqrt(expected))) + 1
    # Some instruments step unevenly, so the widest step among the common readings sets the scale.
    step = resolution
    if resolution:
        for i in range(most, ordered.size - most - 1):
            step = max(step, ordered[i + 1] - ordered[i])
    for count in range(min(most, ordered.size - depth - 2), 0, -1):
        last = _outward(ordered, side, count)
        gap = _outward(ordered, side, count - 1) - last
        base = _outward(ordered, side, count + depth)
        if gap <= max(_GAP_SHARE * (last - base), _GAP_RESOLUTIONS * resolution, _GAP_STEPS * step):
            continue
        # A tail's gaps are about its mean excess divided by their rank. A heavy tail's mean
        # excess grows outwards, so it is taken near the end too.
        scale = max(
            _mean_excess(ordered, side, count, depth),
            _mean_excess(ordered, side, count, _SHORTEST_TAIL),
        )
        allowance = 1.0 + _SHORT_TAIL_ALLOWANCE / depth
        if gap > scale * max(_GAP_SCALES, _GAP_EXPECTED / count) * allowance:
            return count
    return 0


@inner
def find_resolution(ordered: Floats) -> float:
    """The usual step between neighbouring readings that both recur; 0 if few readings do."""
    steps = np.empty(ordered.size)
    found = covered = previous = begin = 0
    for end in range(1, ordered.size + 1):
        if end < ordered.size and ordered[end] == ordered[begin]:
            continue
        if end - begin > 1 and previous > 1:
            steps[found] = ordered[begin] - ordered[begin - 1]
            found += 1
            covered += end - begin + previous
        previous, begin = end - begin, end
    if _RECURRING_ONE_IN * covered < ordered.size:
        return 0.0
    return select(steps[:found], (found - 1) // 2)
