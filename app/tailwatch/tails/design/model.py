"""What every model of a tail can do.

A model sees only an upper tail, as values sorted from the largest down. A lower tail is the upper
tail of the negated values.
"""

from typing import Protocol

import numpy as np

from tailwatch.arrays import Floats, Ints

# Stands in for 0 in a formula that is 0 / 0 there, and gives its limit to about ten digits.
NEAR_ZERO = 1e-12
# exp(300) is 2e130, which stays finite when multiplied by the largest value allowed, 1e100.
_LARGEST_EXPONENT = 300.0


class TailModel(Protocol):
    def thresholds(self, risks: Floats) -> Floats:
        """The value exceeded with each probability."""

    def intervals(self, risks: Floats, confidence: float) -> Floats:
        """Two rows: the low and the high end of each threshold's confidence interval."""

    def parameters(self, sign: int) -> dict[str, float]:
        """The fitted parameters, with any location multiplied by `sign`."""


def growth(shape: Floats | float, reduced: Floats) -> Floats:
    """(exp(shape x reduced) - 1) / shape: how an extreme quantile grows with its rarity."""
    safe = np.where(np.abs(shape) < NEAR_ZERO, NEAR_ZERO, shape)
    return np.expm1(np.minimum(safe * reduced, _LARGEST_EXPONENT)) / safe


def central(draws: Floats, confidence: float) -> Floats:
    """The interval that holds the middle `confidence` of each column of draws."""
    return np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)


def spread(values: Floats) -> float:
    """The standard deviation, with no square that could overflow or vanish."""
    reach = np.ptp(values)
    return float(np.std((values - values[0]) / reach, ddof=1) * reach)


def log_spaced_ranks(last: int, most: int, first: int = 1) -> Ints:
    """At most `most` ranks from `first` to `last`, dense where values are sparse."""
    return np.unique(np.rint(np.geomspace(first, last, most)).astype(np.int64))
