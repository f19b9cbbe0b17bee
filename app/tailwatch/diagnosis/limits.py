"""What one reading, or one Gaussian, amounts to against the limits. An absent limit is NaN.

Results are cast so that they are Python's own types with the compiler off, as they are with it on.
"""

import math
import sys

import numpy as np
from numpy.typing import NDArray

from tailwatch.arrays import Floats
from tailwatch.compiled import compiled

_LARGEST = sys.float_info.max

# These three are round judgements about meters, which tests/diagnosis/test_diagnose.py exercises.

# A meter's range is chosen for the limits, so a reading this many times their size is off it.
_OVER_RANGE = 1000.0
# A lone positive lower limit checks for an open, whose reading is huge, erratic and of either sign.
_WRAPPED_OPEN = 100.0
# Readings that are all this many times such a limit are an open, however they scatter.
CLEAR_OPEN = 5.0


@compiled
def checks_for_open(lower: float, upper: float) -> bool:
    return bool(lower > 0 and math.isnan(upper))


@compiled
def is_over_range(value: float, lower: float, upper: float) -> bool:
    if checks_for_open(lower, upper):
        return bool(value < -_WRAPPED_OPEN * lower)
    # With one limit, a large reading on the free side may be a true one.
    span = abs(lower) + abs(upper)
    if math.isnan(span):
        span = abs(upper) if value > upper else abs(lower) if value < lower else 0.0
    return bool(span > 0 and abs(value) > _OVER_RANGE * span)


@compiled
def is_outside(value: float, lower: float, upper: float) -> bool:
    """Whether a reading fails. An open that reads negative passes a check for an open."""
    if checks_for_open(lower, upper) and value < -_WRAPPED_OPEN * lower:
        return False
    return bool(value < lower or value > upper)


@compiled
def outside_limits(values: Floats, lower: float, upper: float) -> NDArray[np.bool_]:
    outside = np.empty(len(values), np.bool_)
    for i in range(len(values)):
        outside[i] = is_outside(values[i], lower, upper)
    return outside


@compiled
def half_margin(mean: float, lower: float, upper: float) -> float:
    """Half the distance to the nearer limit (the whole may overflow), negative beyond it."""
    below, above = mean / 2 - lower / 2, upper / 2 - mean / 2
    return float(below if math.isnan(above) or below < above else above)


@compiled
def cpk(mean: float, std: float, lower: float, upper: float) -> float:
    """min(upper - mean, mean - lower) / (3 std), or NaN with no limit or no spread."""
    margin = half_margin(mean, lower, upper)
    if std == 0 or math.isnan(margin):
        return math.nan
    return float(max(-_LARGEST, min(margin / std / 1.5, _LARGEST)))
