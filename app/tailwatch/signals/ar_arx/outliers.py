"""Extreme-value limits for prediction errors, and how many errors may lie outside them."""

from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, special

from tailwatch.arrays import Floats, Ints
from tailwatch.tails.design.extremes import ExtremeValueTail

# Added before the logarithm, so that counts near zero do not look wildly variable.
_SHIFT = 4.0
# The weight, in captures, of what the other channels say about one channel's variance.
_BORROWED = 3
# The median size of normal errors, in units of their mean size.
_MEDIAN_ERROR = 0.845
# Forces that vary threefold in each storey of a simulated building change the errors by up to 1.3.
_MODERATE = 1.5


def error_limits(errors: Floats, share: float) -> tuple[float, float]:
    """Gumbel limits that leave `share` of the errors outside, half on each side."""
    ascending = np.sort(errors, axis=None)
    peaks = max(int(2 * share * len(ascending)), 20)
    lower, upper = (
        float(ExtremeValueTail(tail, peaks, "gumbel").thresholds(np.array([share / 2]))[0])
        if tail[0] > tail[peaks - 1]
        else float(tail[0])
        for tail in (-ascending, ascending[::-1])
    )
    return -lower, upper


def evened(errors: Floats) -> Floats:
    """Errors, along the last axis, without a moderate change in their usual size.

    A force that comes from another place makes one. What is left outside the limits is impacts.
    """
    size = np.median(np.abs(errors), axis=-1, keepdims=True) / _MEDIAN_ERROR
    return np.asarray(errors / np.clip(size, 1 / _MODERATE, _MODERATE))


def count_outside(errors: Floats, limits: Floats) -> Ints:
    """Per channel, for errors whose last axes are channels x samples."""
    return np.asarray(((errors < limits[:, :1]) | (errors > limits[:, 1:])).sum(axis=-1))


class CountLaw(NamedTuple):
    """The healthy counts of each channel, as a Student-t prediction for their logarithms.

    Errors come in bursts and their size is estimated, so counts vary more than a binomial's and
    lean to the right. The variance is measured, and the t allows for its coming from few captures.
    """

    count_centres: Floats
    count_scales: Floats
    freedom: Floats

    @classmethod
    def fit(cls, counts: Ints) -> Self:
        """Learn from captures x channels of counts."""
        logs, captures = np.log(counts + _SHIFT), len(counts)
        variances = logs.var(axis=0, ddof=1)
        poisson = max(counts.mean(), 1.0) / (counts.mean() + _SHIFT) ** 2
        usual = max(np.median(variances), poisson)
        freedom = captures - 1 + _BORROWED
        variances = ((captures - 1) * variances + _BORROWED * usual) / freedom
        scales = np.sqrt(variances * (1 + 1 / captures))
        return cls(logs.mean(axis=0), scales, np.array([float(freedom)]))

    def probability(self, count: float) -> float:
        """The chance that some channel of a healthy capture reaches this count."""
        standard = (np.log(count - 0.5 + _SHIFT) - self.count_centres) / self.count_scales
        return min(float(special.stdtr(self.freedom, -standard).sum()), 1.0)

    def threshold(self, risk: float, most: int, whole: bool) -> float | None:
        """The least count exceeded with at most this risk, or None if that is `most` or more.

        It is a `whole` number, or else the point between two at which the chance is the risk.
        """
        if self.probability(most) > risk:
            return None
        if self.probability(0) <= risk:
            return 0.0 if whole else 0.5
        rare = optimize.brentq(lambda count: self.probability(count) - risk, 0, most)
        return float(np.ceil(rare) - 1 if whole else rare)

    def typical(self) -> Floats:
        """Each channel's median healthy count."""
        return np.exp(self.count_centres) - _SHIFT
