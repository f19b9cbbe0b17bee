"""The mean-excess curve, and the learning threshold that it suggests.

Above a threshold where the Pareto form holds, the mean excess is a straight line in the threshold;
in a Gumbel tail it is also flat. Both are judged on the scaled spacings i (x[i] - x[i+1]), whose
running mean is the curve, because they are independent where the curve's points are not.
"""

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.tails import gpd
from tailwatch.tails.design.model import log_spaced_ranks

# The curve is drawn at this many points at most, from a rank with enough excesses for a standard
# error. Neither affects a threshold.
_CURVE_POINTS, _FIRST_RANK = 120, 5

# The rest are tuned against benchmarks/threshold_design.py, which compares true rates with risks.

# In standard errors. It is strict because a bend too slight to prove still biases a fit.
_STRAIGHT_WITHIN = 1.5
# The search starts at one value in so many, or at this multiple of sqrt(n).
_START_ONE_IN, _START_PER_ROOT = 10, 6
# It keeps this many peaks, or in a small sample one value in so many.
_KEPT_PEAKS, _KEPT_ONE_IN = 50, 5


def curve(descending: Floats) -> Floats:
    """Rows of thresholds, mean excesses and their standard errors, over the upper half."""
    ranks = log_spaced_ranks(len(descending) // 2, _CURVE_POINTS, first=_FIRST_RANK)
    points = np.zeros((3, len(ranks)))
    for column, rank in enumerate(ranks):
        excesses = descending[:rank] - descending[rank]
        unit = excesses[0] or 1.0
        error = unit * np.std(excesses / unit) / np.sqrt(rank)
        points[:, column] = descending[rank], excesses.mean(), error
    return points


def _departure(descending: Floats, peaks: int, flat: bool) -> float:
    """How far the curve over the peaks is from straight (or flat), in standard errors."""
    excesses = descending[: peaks + 1] - descending[peaks]
    ranks = np.arange(1.0, peaks + 1)
    rarity = np.log((peaks + 1) / ranks)
    spacings = -ranks * np.diff(excesses / excesses[0])
    terms = [np.ones(peaks), rarity]
    if not flat:
        # Spacings of a Pareto tail grow as exp(shape x rarity): take that out, and look for a bend.
        shape = gpd.fit(excesses[:-1])[0]
        spacings *= np.exp(-shape * rarity)
        terms.append(rarity**2)
    basis = np.linalg.qr(np.stack(terms, axis=1))[0]
    return float(abs(basis[:, -1] @ spacings) / spacings.mean())


def choose_peaks(descending: Floats, fewest: int, flat: bool) -> int:
    """Halve the number of peaks, down to `fewest`, until the curve over them is straight (or flat).

    The search starts at a tenth of the values or 6 sqrt(n), whichever is less: few tails are
    exactly Pareto, and the bias only shrinks with n if the share of peaks does.
    """
    count = len(descending)
    fewest = max(fewest, min(_KEPT_PEAKS, count // _KEPT_ONE_IN))
    peaks = min(count // _START_ONE_IN, int(_START_PER_ROOT * np.sqrt(count)))
    while peaks > fewest and _departure(descending, peaks, flat) > _STRAIGHT_WITHIN:
        peaks //= 2
    return max(peaks, fewest)
