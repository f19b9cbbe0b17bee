"""Checks on what a design is asked for."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tailwatch.arrays import Floats
from tailwatch.parameters import number, refusal

# The fewest whose outer fifth holds the ten peaks that a fit needs.
FEWEST_VALUES = 50
# Leaves a double room for a value's square, and for a threshold extrapolated far beyond it.
LARGEST = 1e100
# A range below this share of the values' size spans under a thousand doubles: it is rounding.
_LEAST_RANGE = 1e-13


def word(name: str, value: object, options: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise refusal(name, "one of " + ", ".join(options), value)


def series(name: str, values: ArrayLike, fewest: int) -> Floats:
    """The values as one column of finite doubles."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name}: expected one column of numbers, got ragged rows") from error
    if array.dtype.kind not in "fiu":
        raise ValueError(f"{name}: expected real numbers, got values of type {array.dtype}")
    if array.ndim != 1:
        raise refusal(name, "one column of numbers, with shape (n,)", array.shape)
    if len(array) < fewest:
        raise refusal(name, f"at least {fewest} values", len(array))
    array = array.astype(np.float64)
    usable = np.abs(array) <= LARGEST
    if not usable.all():
        index = int(usable.argmin())
        expected = f"a finite number within +-{LARGEST:g}"
        raise refusal(f"{name}[{index}]", expected, float(array[index]))
    return array


def starts(given: object, median: float, sides: Sequence[str]) -> dict[str, float]:
    """Each given learning threshold, under the side of the median that it lies on."""
    if given is None:
        return {}
    found: dict[str, float] = {}
    for each in given if isinstance(given, list | tuple) else [given]:
        start = number("learning_threshold", each, -LARGEST, LARGEST)
        side = "upper" if start >= median else "lower"
        if side in found or side not in sides:
            expected = f"at most one on each designed side of the median, {median:g}"
            raise refusal("learning_threshold", expected, given)
        found[side] = start
    return found


def check_varied(values: Floats) -> None:
    if np.ptp(values) <= max(_LEAST_RANGE * np.abs(values).max(), 1 / LARGEST):
        raise ValueError(f"values: expected values that vary, got {values[0]:g} throughout")
