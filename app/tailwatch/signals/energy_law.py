"""The law of the energy of Gaussian noise of any colour, from a few samples of that noise."""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from tailwatch.arrays import Floats, Ints
from tailwatch.signals.surprise import f_surprise


class EnergyLaw(NamedTuple):
    """energy = offset + size x F(degrees, spare), with the first three cumulants of the truth.

    Those are 1, 2 and 8 times the traces of C, C^2 and C^3, for noise of covariance C. Inner
    products of different samples estimate the last two, and there are many more pairs than
    samples. Fisher's F, in place of chi-square, allows for the error in the first.
    """

    offset: float
    size: float
    degrees: float
    spare: float

    @classmethod
    def fit(cls, products: Floats) -> Self:
        """`products[i, k]` is the inner product of samples i and i - k, or 0 if there is none."""
        count, reach = products.shape
        first = float(products[:, 0].mean())
        gaps = range(1, min(count, reach))
        pairs = np.concatenate([products[gap:, gap] for gap in gaps]) / first
        rows, far, near = _triples(count, len(gaps))
        triples = products[rows, near] * products[rows, far] * products[rows - near, far - near]
        # With C scaled to trace 1, no eigenvalue is negative or over 1, which bounds both.
        second = float(np.clip(np.mean(pairs**2), 1e-9, 1.0))
        third = float(np.clip(triples.mean() / first**3, second**2, second**1.5))
        # Noise whose level wanders spreads the energies by more than the pairs can show.
        spread = float(products[:, 0].var(ddof=1)) / (2 * first**2) / (1 + 2 / count**0.5)
        if spread > second:
            third, second = third * (spread / second) ** 2, spread
        degrees, size = second**3 / third**2, second**2 / third
        return cls(first * (1 - size), first * size, degrees, count * degrees)

    def surprise(self, energy: float) -> float:
        """-log P(a new sample has more energy)."""
        return f_surprise((energy - self.offset) / self.size, self.degrees, self.spare)


@lru_cache(maxsize=4)
def _triples(count: int, widest: int) -> tuple[Ints, Ints, Ints]:
    """Each sample, with every two gaps back from it: the further, and the nearer."""
    far, near, rows = np.ogrid[: widest + 1, : widest + 1, :count]
    far, near, rows = np.nonzero((near > 0) & (near < far) & (far <= rows))
    return rows, far, near
