"""Thresholds from a Parzen window: a Gaussian kernel on every value."""

import numpy as np
from scipy import optimize, special

from tailwatch.arrays import Floats
from tailwatch.tails.design.model import spread

# Values within one bin share a kernel at their mean, which moves a risk by under 0.1%.
_BINS_PER_WIDTH = 128
# Kernels this many widths below the bracket add under 1e-30 each.
_REACH = 12.0
# In widths: far finer than the error of the bins.
_TOLERANCE = 1e-10


class ParzenTail:
    """Solves mean(Phi((x - t) / h)) = risk for t, with Silverman's h = std (4 / 3n)^(1/5)."""

    def __init__(self, descending: Floats) -> None:
        self._count = len(descending)
        self._top = float(descending[0])
        self._width = spread(descending) * (4 / (3 * self._count)) ** 0.2
        widths = (descending - self._top) / self._width
        starts = np.flatnonzero(np.diff(np.floor(widths * _BINS_PER_WIDTH), prepend=1))
        self._sizes = np.diff(starts, append=self._count)
        self._centres = np.add.reduceat(widths, starts) / self._sizes
        self._shares = np.cumsum(self._sizes) / self._count

    def thresholds(self, risks: Floats) -> Floats:
        return np.array([self._top + self._width * self._solve(risk) for risk in risks])

    def intervals(self, risks: Floats, confidence: float) -> Floats:
        """The estimated risk is a mean over the values, so it has a standard error."""
        errors = np.array([self._relative_error(risk) for risk in risks])
        factors = np.exp(special.ndtri((1 + confidence) / 2) * errors)
        low = self.thresholds(np.minimum(risks * factors, 0.5))
        return np.stack([low, self.thresholds(risks / factors)])

    def parameters(self, sign: int) -> dict[str, float]:
        return {"bandwidth": self._width}

    def _solve(self, risk: float) -> float:
        # Half of each kernel lies above its centre, which gives the low end of the bracket.
        low = self._centres[np.searchsorted(self._shares, 2 * risk)] - 1
        high = 1 - special.ndtri(risk)
        near = self._centres > low - _REACH
        centres, log_weights = self._centres[near], np.log(self._sizes[near] / self._count / risk)

        # In logarithms, because 1 - Phi loses a risk of 1e-9 to rounding.
        def log_ratio(threshold: float) -> float:
            terms = log_weights + special.log_ndtr(centres - threshold)
            return float(terms.max() + np.log(np.exp(terms - terms.max()).sum()))

        return float(optimize.brentq(log_ratio, low, high, xtol=_TOLERANCE))

    def _relative_error(self, risk: float) -> float:
        terms = special.ndtr(self._centres - self._solve(risk)) / risk
        return float(np.sqrt(self._sizes @ (terms - 1) ** 2) / self._count)
