"""Gumbel, Weibull and Frechet distributions, fitted to one tail by weighted least squares."""

import numpy as np
from scipy import optimize

from tailwatch.arrays import Floats
from tailwatch.tails.design.model import central, growth, log_spaced_ranks

# The three are one family, x = a + b (exp(shape y) - 1) / shape with y = -log(-log p), in which
# Gumbel has shape 0. At 0 itself the other two have no finite parameters, so they stop short.
# Their far ends are round bounds for the search.
SHAPES = {"gumbel": (0.0, 0.0), "weibull": (-2.0, -1e-3), "frechet": (1e-3, 3.0)}
# Gringorten's plotting position, (rank - 0.44) / (n + 0.12).
_RANK_OFFSET, _COUNT_OFFSET = 0.44, 0.12

# The rest are round figures that trade time for precision. benchmarks/threshold_design.py measures
# the time, and tests/tails/design/test_models.py checks that each family recovers its parameters.

# The most points that are plotted, and the samples of the bootstrap.
_POINTS = 300
_DRAWS = 1000
# The shapes tried in search of the valley, and how finely its floor is then found.
_GRID_SHAPES, _SHAPE_TOLERANCE = 31, 1e-7
# The shapes tried on each sample, up to _REFIT_REACH / sqrt(peaks) either side of the fitted one.
_REFIT_SHAPES, _REFIT_REACH = 41, 4
# A point is placed at least this share of its fitted distance from the distribution's end.
_NEAREST_TO_END = 1e-3


class ExtremeValueTail:
    """The straightest line through the peaks on the family's probability paper.

    The value of rank i is plotted at p = 1 - (i - 0.44) / (n + 0.12), Gringorten's position in
    the whole sample, so the fit gives risks per value. Errors are measured along y, which to
    first order minimises sum(((p - H(x)) / (1 - p))^2), the relative error of the return period.
    """

    def __init__(self, descending: Floats, peaks: int, family: str) -> None:
        self._family = family
        self._count = len(descending)
        self._start = float(descending[peaks - 1])
        self._unit = float(descending[0]) - self._start
        # Neighbouring ranks say nearly the same, so one point stands for those it skips.
        self._ranks = log_spaced_ranks(peaks, _POINTS)
        self._stands_for = np.gradient(self._ranks)
        self._reduced = _reduced((self._ranks - _RANK_OFFSET) / (self._count + _COUNT_OFFSET))
        points = (descending[self._ranks - 1] - self._start) / self._unit
        self._shape = self._straightest(points)
        self._line = self._fit_line(self._shape, points)[:2]

    def thresholds(self, risks: Floats) -> Floats:
        return self._start + self._unit * self._quantiles(risks)

    def intervals(self, risks: Floats, confidence: float) -> Floats:
        """A parametric bootstrap: draw the plotted ranks from the fit, and fit them again."""
        steps = np.diff(self._ranks, prepend=0, append=self._count + 1)
        sums = np.random.default_rng(0).gamma(steps, size=(_DRAWS, len(steps))).cumsum(axis=1)
        samples = self._quantiles(sums[:, :-1] / sums[:, -1:])
        low, high = SHAPES[self._family]
        offsets = np.linspace(-_REFIT_REACH, _REFIT_REACH, _REFIT_SHAPES)
        near = self._shape + offsets / np.sqrt(self._ranks[-1])
        shapes = np.unique(np.clip(near, low, high))
        lines = np.array([self._fit_line(shape, samples) for shape in shapes])
        best = lines[:, 2].argmin(axis=0)
        intercepts, slopes, _ = lines[best, :, np.arange(_DRAWS)].T[:, :, None]
        draws = intercepts + slopes * growth(shapes[best, None], _reduced(risks))
        return self._start + self._unit * central(draws, confidence)

    def parameters(self, sign: int) -> dict[str, float]:
        """Location, scale and shape are lambda, delta and beta of the usual three forms."""
        intercept, slope = (float(term) * self._unit for term in self._line)
        if self._family == "gumbel":
            return {"location": sign * (self._start + intercept), "scale": slope}
        return {
            "location": sign * (self._start + intercept - slope / self._shape),
            "scale": slope / abs(self._shape),
            "shape": 1 / abs(self._shape),
        }

    def _quantiles(self, risks: Floats) -> Floats:
        return self._line[0] + self._line[1] * growth(self._shape, _reduced(risks))

    def _fit_line(self, shape: float, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Intercept, slope and squared error, for one set of points or for each row of many."""
        paper = growth(shape, self._reduced)
        # An error in x is one in y times dx/dy, which is slope x exp(shape y).
        weights = self._stands_for * np.exp(-2 * shape * self._reduced)
        centre = np.average(paper, weights=weights)
        lever = weights * (paper - centre)
        middle = points @ weights / weights.sum()
        slope = (points - middle[..., None]) @ lever / (lever @ (paper - centre))
        intercept = middle - slope * centre
        placed = (points - intercept[..., None]) / slope[..., None]
        if shape:
            # A point past the end of the distribution counts as very far off, not infinitely.
            nearest = _NEAREST_TO_END * np.exp(shape * self._reduced)
            placed = np.log(np.maximum(1 + shape * placed, nearest)) / shape
        return intercept, slope, (placed - self._reduced) ** 2 @ self._stands_for

    def _straightest(self, points: Floats) -> float:
        low, high = SHAPES[self._family]
        if low == high:
            return low

        def misfit(shape: float) -> float:
            return float(self._fit_line(shape, points)[2])

        # The misfit can have several minima, so a grid finds the valley first.
        grid = np.linspace(low, high, _GRID_SHAPES)
        best = int(np.argmin([misfit(shape) for shape in grid]))
        valley = grid[np.clip([best - 1, best + 1], 0, len(grid) - 1)]
        found = optimize.minimize_scalar(misfit, bounds=valley, options={"xatol": _SHAPE_TOLERANCE})
        return float(found.x)


def _reduced(risks: Floats) -> Floats:
    return -np.log(-np.log1p(-risks))
