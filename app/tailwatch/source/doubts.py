"""Limits that are not believed, so that they can make no reject and no incident."""

from dataclasses import replace

import numpy as np

from tailwatch.arrays import Ints
from tailwatch.source.entries import FIRST_WATCHED, Measurements
from tailwatch.source.tries import FAILED, PASSED, Tries


def without_doubted(entry: Measurements, tries: Tries, outside: Ints) -> Measurements | None:
    """The entry with infinite limits, which lift a stream's own, wherever they are doubted.

    They are if they fail the value that they come with, while the tester passed its part, or while
    they are equal and the tester did not fail it. None if there are no such limits.
    """
    if not len(outside) or entry.format < FIRST_WATCHED:
        return None
    values, lowers, uppers = (one[outside] for one in (entry.values, entry.lowers, entry.uppers))
    verdicts = tries.verdicts[tries.of_value[outside]]
    is_doubted = (verdicts == PASSED) | ((lowers == uppers) & (verdicts != FAILED))
    doubted = outside[is_doubted & ((values < lowers) | (values > uppers))]
    if not len(doubted):
        return None
    lowers, uppers = entry.lowers.copy(), entry.uppers.copy()
    lowers[doubted], uppers[doubted] = -np.inf, np.inf
    return replace(entry, lowers=lowers, uppers=uppers)
