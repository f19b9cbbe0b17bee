"""The checks that compiled code runs on a window. An absent limit is NaN."""

import math

from tailwatch.arrays import Floats
from tailwatch.compiled import compiled, inlined, inner, vectorised
from tailwatch.diagnosis.capability import any_faulty, assess
from tailwatch.diagnosis.limits import CLEAR_OPEN, checks_for_open, half_margin, is_outside

SOUND, SUSPECT, INCAPABLE = range(3)

# These three are tuned against benchmarks/isolation.py, and tests/diagnosis/test_screen.py holds
# the shares of faulty and of healthy windows that they flag.

# Multiples of the Cpk target: below the first a window is suspect, below the second incapable.
_SUSPECT_BELOW = 1.2
_INCAPABLE_BELOW = 0.85
# The newest values, whose mean shows a shift before the whole window's does.
_RECENT = 16

# Keeps a variance positive when rounding cancels it. Any tiny value serves.
_LEAST_VARIANCE = 1e-12


@vectorised
def _mean_and_failures(values: Floats, lower: float, upper: float) -> tuple[float, int]:
    total, failures = 0.0, 0
    for i in range(len(values)):
        total += values[i]
        failures += (values[i] < lower) | (values[i] > upper)
    return total / len(values), failures


@vectorised
def _widest_variance(values: Floats, mean: float, scale: float) -> float:
    """The larger of m2 and m4 / (3 m2), in units of 1 / scale.

    Both are the variance of one Gaussian. In a mixture the second tends to the widest group's.
    """
    second, fourth = 0.0, 0.0
    for i in range(len(values)):
        square = ((values[i] - mean) * scale) ** 2
        second += square
        fourth += square * square
    return 0.0 if second == 0 else max(second / max(len(values) - 1, 1), fourth / (3 * second))


@inner
def _third_extreme(values: Floats, sign: float) -> tuple[float, float]:
    """The largest and third largest value, or with a sign of -1 the smallest."""
    first = second = third = -math.inf
    for value in values:
        signed = sign * value
        if signed > third:
            third = min(signed, second)
            second = max(second, min(signed, first))
            first = max(first, signed)
    return sign * first, sign * third


@vectorised
def _count_between(values: Floats, low: float, high: float) -> int:
    count = 0
    for i in range(len(values)):
        count += (values[i] > low) & (values[i] < high)
    return count


@inner
def _running_cpk(values: Floats, low: float, high: float, lower: float, upper: float) -> float:
    """Cpk of the values clipped to low..high, at the window's mean or the recent one if worse.

    The spread comes from successive differences, which a change of lot hardly widens.
    """
    count, scale = len(values), 0.5 / (high / 2 - low / 2)
    total = recent = squares = previous = 0.0
    for i in range(count):
        value = (min(max(values[i], low), high) - low) * scale
        total += value
        recent += value if i >= count - _RECENT else 0.0
        squares += (value - previous) ** 2 if i > 0 else 0.0
        previous = value
    margin = min(
        half_margin(low + total / count / scale, lower, upper),
        half_margin(low + recent / min(count, _RECENT) / scale, lower, upper),
    )
    return margin * scale / (1.5 * math.sqrt(squares / (2 * (count - 1))))


@inner
def _cpk_of_half(values: Floats, near: float, far: float, limit: float) -> float:
    """Cpk of the values in the half of near..far that faces a limit, infinite if there is none.

    Of two sound lots that arrive mixed, that half is one lot, and capable.
    """
    scale = 0.5 / (near / 2 - far / 2)
    count = total = squares = 0.0
    for value in values:
        place = min((value - far) * scale, 1.0)
        if place >= 0.5:
            count, total, squares = count + 1, total + place, squares + place * place
    std = math.sqrt(max(squares / count - (total / count) ** 2, _LEAST_VARIANCE))
    return math.inf if math.isnan(limit) else ((limit - far) * scale - total / count) / (3 * std)


@inner
def _grade(values: Floats, lower: float, upper: float, cpk_target: float) -> int:
    """A closer look at a window that the moments do not clear."""
    failures, near = 0, 0
    for value in values:
        failures += is_outside(value, lower, upper)
        near += 0 < value <= CLEAR_OPEN * lower
    if failures > 2:
        return INCAPABLE
    lowest, low = _third_extreme(values, -1.0)
    highest, high = _third_extreme(values, 1.0)
    is_open = checks_for_open(lower, upper) and near == 0
    if failures < 2 and (is_open or _count_between(values, lowest, highest) == 0):
        return SOUND
    if is_open or len(values) < _RECENT or _count_between(values, low, high) == 0:
        return SUSPECT
    index = _running_cpk(values, low, high, lower, upper)
    if not index < _INCAPABLE_BELOW * cpk_target:
        return SUSPECT
    below, above = _cpk_of_half(values, low, high, lower), _cpk_of_half(values, high, low, upper)
    return INCAPABLE if min(below, above) < _SUSPECT_BELOW * cpk_target else SUSPECT


@compiled
def screen(values: Floats, lower: float, upper: float, cpk_target: float) -> int:
    """The running capability check: two passes over a sound window, and no allocation.

    SUSPECT means that a diagnosis might find a fault. INCAPABLE means that the window is plainly
    below target, or fails more than twice, so that two stray boards cannot be the reason.
    """
    if len(values) < 2 or (math.isnan(lower) and math.isnan(upper)):
        return SOUND
    mean, failures = _mean_and_failures(values, lower, upper)
    margin = 2 * half_margin(mean, lower, upper)
    if failures < 2 and 0 < margin < math.inf:
        bar = 3 * cpk_target * _SUSPECT_BELOW
        if _widest_variance(values, mean, 1 / margin) * bar * bar < 1:
            return SOUND
    return _grade(values, lower, upper, cpk_target)


@inlined
def is_faulty(
    values: Floats, lower: float, upper: float, cpk_target: float, min_cluster_size: int
) -> bool:
    """The verdict that `diagnose` gives one position."""
    return any_faulty(assess(values, lower, upper, cpk_target, min_cluster_size)[0])
