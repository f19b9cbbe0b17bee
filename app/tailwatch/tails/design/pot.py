"""Peaks over threshold: a generalised Pareto distribution for the excesses of the peaks."""

from functools import cached_property

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.tails import gpd
from tailwatch.tails.design.model import NEAR_ZERO, central, growth

# These are round figures that trade time for precision. benchmarks/threshold_design.py and
# tests/tails/design/test_models.py count how often the intervals hold the truth.

# Leaves 100 draws beyond each end of a 95% interval.
_DRAWS = 4000
# The first grid of s runs from a tail that ends at the largest excess to a very heavy one.
_GRID_LOW, _GRID_HIGH, _GRID_POINTS = -30.0, 120.0, 100
# It narrows this often, to where the density is within this many nats of its peak (6e-6 of it).
_NARROWINGS, _PLAUSIBLE_NATS = 3, 12


class ParetoTail:
    """t = start + scale / shape x ((n risk / peaks)^-shape - 1), fitted by maximum likelihood."""

    def __init__(
        self, descending: Floats, peaks: int, start: float, may_be_heavy: bool = True
    ) -> None:
        self._count = len(descending)
        self._start = start
        self._excesses = descending[:peaks] - start
        self.shape, self.scale = gpd.fit(self._excesses)
        if self.shape > 0 and not may_be_heavy:
            self.shape, self.scale = 0.0, float(self._excesses.mean())

    def thresholds(self, risks: Floats) -> Floats:
        share = len(self._excesses) / self._count
        return self._start + self.scale * growth(self.shape, np.log(share / risks))

    def intervals(self, risks: Floats, confidence: float) -> Floats:
        """From the likelihood itself, so they are as lopsided as an extrapolation really is."""
        shapes, scales, shares = self._plausible[:, :, None]
        return self._start + central(scales * growth(shapes, np.log(shares / risks)), confidence)

    def parameters(self, sign: int) -> dict[str, float]:
        return {"shape": float(self.shape), "scale": float(self.scale)}

    @cached_property
    def _plausible(self) -> Floats:
        """Rows of shapes, scales and shares of peaks, drawn under the prior 1 / scale.

        With theta = shape / scale and m = sum(log(1 + theta y)) / theta, the scale given theta is
        inverse gamma (peaks - 1, m), so only theta needs a grid.
        """
        peaks, largest = len(self._excesses), self._excesses[0]
        excesses = self._excesses / largest
        # theta = exp(s) - 1 keeps the largest excess inside the support for every s.
        grid = np.linspace(_GRID_LOW, _GRID_HIGH, _GRID_POINTS)
        for _ in range(_NARROWINGS):
            density = _marginal(excesses, grid)[0]
            alive = np.flatnonzero(density > density.max() - _PLAUSIBLE_NATS)
            ends = grid[np.clip([alive[0] - 1, alive[-1] + 1], 0, len(grid) - 1)]
            grid = np.linspace(ends[0], ends[1], len(grid))
        density, thetas, sums = _marginal(excesses, grid)
        mass = np.cumsum(np.exp(density - density.max()))
        cells = np.searchsorted(mass, mass[-1] * (np.arange(_DRAWS) + 0.5) / _DRAWS)
        random = np.random.default_rng(0)
        scales = sums[cells] / random.gamma(peaks - 1, size=_DRAWS)
        shares = random.beta(peaks + 0.5, self._count - peaks + 0.5, _DRAWS)
        return np.stack([thetas[cells] * scales, scales * largest, shares])


def _marginal(excesses: Floats, grid: Floats) -> tuple[Floats, Floats, Floats]:
    """At each s of the grid: its log density, theta and m."""
    thetas = np.expm1(np.where(grid == 0, NEAR_ZERO, grid))
    logs = np.array([np.log1p(theta * excesses).sum() for theta in thetas])
    sums = logs / thetas
    return grid - logs - (len(excesses) - 1) * np.log(sums), thetas, sums
