"""Peaks over a threshold for a baseline of only a few captures.

Twenty-five captures cannot show what happens once in a thousand, and a generalised Pareto fit to
raw scores ends too early, because noise has a tail that thins out faster and faster. Each monitor
does know the law of its score under Gaussian noise, though. So the fit is made to the surprise,

    z = -log P(score at least this high | Gaussian noise),

which is exponential, the Pareto tail of shape 0 and scale 1, when that law holds. The data then
has only to say how much heavier than that the tail is. It is never taken to be lighter.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import betaln, fdtrc

from tailwatch.arrays import Floats
from tailwatch.signals.monitor import CaptureError
from tailwatch.tails import gpd

PEAK_SHARE = 0.2
MIN_PEAKS = 3
# While the baseline agrees with the noise law, the law counts for this many more peaks.
LAW_PEAKS = 200
# Penalties on the square of the shape, with the law's support and without it.
FIRM, MILD = 2000.0, 50.0
TINY = 1e-300


class SurpriseTail(NamedTuple):
    """P(z > start + y) = share (1 + shape y / scale) ^ (-1 / shape), or exp(-z) if that is more."""

    start: float
    share: float
    shape: float
    scale: float
    beyond_noise: float

    @classmethod
    def fit(cls, surprises: Floats) -> Self:
        """Fit the peaks of the surprises of healthy captures."""
        start = -math.log(PEAK_SHARE)
        peaks = surprises[surprises > start] - start
        if len(surprises) < MIN_PEAKS or _agrees_with_noise(peaks, len(surprises)):
            law = -np.log((np.arange(LAW_PEAKS) + 0.5) / LAW_PEAKS)
            pooled = np.concatenate([peaks, law])
            share = len(pooled) / (len(surprises) + LAW_PEAKS / PEAK_SHARE)
            return cls(start, share, *gpd.fit(pooled, penalty=FIRM), beyond_noise=False)
        count = max(MIN_PEAKS, round(PEAK_SHARE * len(surprises)))
        ranked = np.sort(np.append(surprises, 0.0))[-count - 1 :]
        peaks = np.maximum(ranked[1:] - ranked[0], 1e-9)
        shape, scale = gpd.fit(peaks, penalty=MILD)
        if shape < 0:
            # A tail that ends would make some healthy scores impossible.
            shape, scale = 0.0, float(peaks.mean())
        share = len(peaks) / (len(surprises) + 1)
        return cls(float(ranked[0]), share, shape, scale, beyond_noise=True)

    def risk(self, surprise: float) -> float:
        """The chance that a healthy capture is at least this surprising."""
        if surprise <= self.start:
            fitted = self.share ** (surprise / self.start) if self.start > 0 else 1.0
        else:
            fitted = self.share * gpd.survival(surprise - self.start, self.shape, self.scale)
        return max(float(fitted), math.exp(-surprise), TINY)

    def surprise(self, risk: float) -> float:
        """The inverse of `risk`."""
        return score_at(lambda surprise: -math.log(self.risk(surprise)), -math.log(risk))

    def describe(self) -> dict[str, float | bool]:
        """The fit, as JSON types."""
        fields = {name: float(value) for name, value in self._asdict().items()}
        return fields | {"beyond_noise": bool(self.beyond_noise)}


def _agrees_with_noise(peaks: Floats, count: int) -> bool:
    """Whether neither the sum of the peaks nor the highest is too much for exponential ones."""
    expected = count * PEAK_SHARE
    too_much = peaks.sum() > expected + 3 * math.sqrt(2 * expected) + 3
    return not too_much and peaks.max(initial=0.0) < math.log(1000 * expected)


def f_surprise(ratio: float, above: float, below: float) -> float:
    """-log P(F > ratio), for Fisher's F with these degrees of freedom, even past underflow."""
    if ratio <= 0:
        return 0.0
    chance = float(fdtrc(above, below, ratio))
    if chance > 1e-250:
        return -math.log(chance)
    # The first term of the incomplete beta function's series, which is all of it out here.
    odds, a, b = above * ratio / below, below / 2, above / 2
    log_density = -a * math.log1p(odds) - (b - 1) * math.log1p(1 / odds)
    return -log_density + math.log(a) + float(betaln(a, b))


def score_at(rising: Callable[[float], float], target: float) -> float:
    """The positive argument at which a rising function reaches `target`."""
    low, high = 1e-100, 1e100
    if rising(high) < target:
        raise CaptureError(
            "the baseline varies so much that nothing could alarm at this risk: "
            "expected healthy captures of one operating condition"
        )
    if rising(low) >= target:
        return low
    # Brent's method is slow on a function that is flat for most of its range.
    while high > 2 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if rising(middle) < target else (low, middle)
    return float(brentq(lambda at: rising(at) - target, low, high, xtol=1e-14 * low))
