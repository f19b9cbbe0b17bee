"""Coarse readings, undone: a tail model needs values that differ."""

import numpy as np

from tailwatch.arrays import Floats


def untie(descending: Floats) -> tuple[Floats, float]:
    """Spread equal values evenly over one step of the instrument. Returns them and the step.

    The step is the usual distance from a value in the upper half to the nearest other reading.
    It is 0 when no values there are equal.
    """
    firsts = np.flatnonzero(np.diff(descending, prepend=np.inf))
    sizes = np.diff(firsts, append=len(descending))
    half = len(descending) // 2
    if sizes[firsts <= half].max() == 1:
        return descending, 0.0
    gaps = np.pad(-np.diff(descending[firsts]), 1, constant_values=np.inf)
    step = float(np.median(np.repeat(np.minimum(gaps[:-1], gaps[1:]), sizes)[:half]))
    places = (np.arange(len(descending)) - np.repeat(firsts, sizes) + 0.5) / np.repeat(sizes, sizes)
    return np.sort(descending + step * (0.5 - places))[::-1], step
