"""A first look at sorted calibration values: which to trust, and how coarse they are."""

import math

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.compiled import inner
from tailwatch.tails.ordering import select

# Instruments report an open contact or an overload as a number such as 9.9e37.
_OVERLOAD = 1e30


@inner
def _outward(ordered: Floats, side: int, rank: int) -> float:
    """The value `rank` places in from a side's end, the lower side's with its sign reversed."""
    return float(ordered[ordered.size - 1 - rank] if side else -ordered[rank])


@inner
def count_gross(ordered: Floats, side: int) -> int:
    """How many values at one end are no measurement at all. Up to a quarter may be."""
    quarter = ordered.size // 4
    inner, other = _outward(ordered, side, quarter), _outward(ordered, 1 - side, quarter)
    ordinary = max(abs(inner), abs(other)) < 1e-10 * _OVERLOAD
    for count in range(quarter, 0, -1):
        value, last = _outward(ordered, side, count - 1), _outward(ordered, side, count)
        if (inner + other > 0 and value - last > 1e3 * (last + other)) or (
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
    expected = 0.01 * ordered.size
    depth = max(min(ordered.size // 8, 100), 6)
    most = int(min(2.3 * expected, expected + 3.0 * math.sqrt(expected))) + 1
    # Some instruments step unevenly, so the widest step among the common readings sets the scale.
    step = resolution
    if resolution:
        for i in range(most, ordered.size - most - 1):
            step = max(step, ordered[i + 1] - ordered[i])
    for count in range(min(most, ordered.size - depth - 2), 0, -1):
        last = _outward(ordered, side, count)
        gap = _outward(ordered, side, count - 1) - last
        base = _outward(ordered, side, count + depth)
        if gap <= max(0.5 * (last - base), 2.5 * resolution, 1.5 * step):
            continue
        # A tail's gaps are about its mean excess divided by their rank. A heavy tail's mean
        # excess grows outwards, so it is taken near the end too.
        scale = max(
            _mean_excess(ordered, side, count, depth), _mean_excess(ordered, side, count, 6)
        )
        if gap > scale * max(2.5, 8.0 / count) * (1.0 + 6.0 / depth):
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
    if 4 * covered < ordered.size:
        return 0.0
    return select(steps[:found], (found - 1) // 2)
