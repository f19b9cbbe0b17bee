"""One Cpk for a whole window, cheap enough to rank thousands of streams by."""

import math

from tailwatch.arrays import Floats
from tailwatch.compiled import compiled, inner
from tailwatch.diagnosis.limits import cpk, is_over_range

# The least cluster size of Gaffet et al. (2022).
_FEWEST_VALUES = 10
# A sound Gaussian has one value in 1.7 million beyond this.
_STRAY_SIGMAS = 5.0
# A wild value hides milder strays, which only the next pass can see. A round bound on the work.
_MOST_PASSES = 8


@compiled
def overall_cpk(values: Floats, lower: float, upper: float) -> float:
    """Cpk without over-range readings and stray boards, or NaN where it would mean nothing.

    `values` is overwritten.
    """
    size = 0
    for value in values:
        values[size] = value
        size += not is_over_range(value, lower, upper)
    for _ in range(_MOST_PASSES):
        if size < _FEWEST_VALUES or lower == upper or not _has_three_levels(values[:size]):
            return math.nan
        mean, std = _moments(values[:size])
        before, size = size, 0
        for value in values[:before]:
            values[size] = value
            size += abs(value - mean) <= _STRAY_SIGMAS * std
        if size == before:
            break
    return cpk(mean, std, lower, upper)


@inner
def _has_three_levels(values: Floats) -> bool:
    """Two levels are a code or a flickering last digit, and their spread says nothing."""
    first = second = values[0]
    for value in values:
        if value != first and value != second:
            if second != first:
                return True
            second = value
    return False


@inner
def _moments(values: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for value in values:
        total += value - values[0]
    mean = values[0] + total / len(values)
    for value in values:
        squares += (value - mean) ** 2
    return mean, math.sqrt(squares / (len(values) - 1))
