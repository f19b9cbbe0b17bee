"""Outermost values that form a group of their own, which is no part of the tail inside it.

They come of a second population, or of an instrument whose steps are uneven. A Pareto fit takes
the gap before them for a very heavy tail, and puts its threshold many times further out than any
value. A tail that heavy would scatter its outermost values, and these lie close together.
"""

import numpy as np
from scipy import special

from tailwatch.arrays import Floats
from tailwatch.tails import gpd

# tests/tails/design/test_thresholds.py checks that tails which really are heavy are left alone.

# Below this shape, a fit that is wrong does not throw the threshold far.
_HEAVY = 0.3
# A group is so tight that the fit gives it less than this chance.
_UNLIKELY = 1e-3


def outer_group(descending: Floats, peaks: int) -> int:
    """How many values the group has, or 0 if the peaks may be one tail."""
    excesses = descending[:peaks] - descending[peaks]
    if not excesses[0] > 0:
        return 0
    shape, scale = gpd.fit(excesses)
    if shape < _HEAVY:
        return 0
    # If the fit is right, rank x the step in rarity is exponential, and so their sums are gamma.
    rarity = np.log1p(shape * excesses[: peaks // 2 + 1] / scale) / shape
    ranks = np.arange(1, len(rarity))
    chances = special.gammainc(ranks, np.cumsum(-ranks * np.diff(rarity)))
    return int(ranks[chances.argmin()]) + 1 if chances.min() < _UNLIKELY else 0
