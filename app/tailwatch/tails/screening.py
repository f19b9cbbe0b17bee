"""A first look at sorted calibration values: which to trust, and how coarse they are."""

import math

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.compiled import compiled

# Instruments report an open contact or an overload as a number such as 9.9e37.
_OVERLOAD = 1e30


@compiled
def _outward(ordered: Floats, side: int, rank: int) -> float:
    """The value `rank` places in from a side's end, the lower side's with its sign reversed."""
    return float(ordered[ordered.size - 1 - rank] if side else -ordered[rank])


@compiled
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


@compiled
def count_spikes(ordered: Floats, side: int, resolution: float) -> int:
    """How many values at one end stand apart from the tail, and are too few to be a second lot."""
    expected = 0.01 * ordered.size
    depth = max(min(ordered.size // 8, 100), 6)
    most = min(int(expected + 3.0 * math.sqrt(expected) + 1.0), ordered.size - depth - 2)
    for count in range(most, 0, -1):
        last = _outward(ordered, side, count)
        gap = _outward(ordered, side, count - 1) - last
        base = _outward(ordered, side, count + depth)
        if gap <= max(0.5 * (last - base), 2.5 * resolution):
            continue
        scale = 0.0
        for rank in range(count, count + depth):
            scale += (_outward(ordered, side, rank) - base) / depth
        if gap > scale * max(3.0, 9.0 / count) * (1.0 + 6.0 / depth):
            return count
    return 0


@compiled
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
    steps = steps[:found]
    steps.sort()
    return float(steps[(found - 1) // 2])
