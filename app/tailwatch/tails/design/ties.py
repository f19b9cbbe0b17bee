"""Coarse readings, undone: a tail model needs values that differ."""

import numpy as np

from tailwatch.arrays import Floats

# Readings closer than this share of the interquartile range are equal. A round figure, well above
# a double's rounding and below an instrument's step.
_HAIR = 1e-9
# Untied values lie at least this many doubles apart, so that rounding cannot join them again.
_LEAST_SPACINGS = 4
# The doubles next to 0 are too fine to compute with, so their spacing is taken at this size.
_LEAST_SIZE = 1e-200


def untie(descending: Floats) -> tuple[Floats, float]:
    """Spread equal values evenly over one step of the instrument. Returns them and the step.

    The step is the usual distance from a value in the upper half to the nearest other reading.
    It is 0 when no values there are equal.
    """
    count = len(descending)
    # Arithmetic leaves readings such as 0.3 and 0.1 + 0.2 a hair apart.
    hair = _HAIR * (descending[count // 4] - descending[-count // 4])
    firsts = np.flatnonzero(-np.diff(descending, prepend=np.inf) > hair)
    sizes = np.diff(firsts, append=count)
    if sizes[firsts <= count // 2].max() == 1:
        return descending, 0.0
    gaps = np.pad(-np.diff(descending[firsts]), 1, constant_values=np.inf)
    step = float(np.median(np.repeat(np.minimum(gaps[:-1], gaps[1:]), sizes)[: count // 2]))
    equals = np.repeat(sizes, sizes)
    places = (np.arange(count) - np.repeat(firsts, sizes) + 0.5) / equals
    # Too small a step would be lost to rounding, and leave the ties as they were.
    widths = np.maximum(
        step, _LEAST_SPACINGS * equals * np.spacing(np.abs(descending) + _LEAST_SIZE)
    )
    return np.sort(descending + widths * (0.5 - places))[::-1], step
