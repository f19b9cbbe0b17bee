"""The baseline that the other methods improve on: mean + z x standard deviation."""

import numpy as np
from scipy import special

from tailwatch.arrays import Floats
from tailwatch.tails.design.model import spread


class NormalTail:
    def __init__(self, descending: Floats) -> None:
        self._count = len(descending)
        self._mean = float(descending.mean())
        self._std = spread(descending)

    def thresholds(self, risks: Floats) -> Floats:
        return np.asarray(self._mean - self._std * special.ndtri(risks))

    def intervals(self, risks: Floats, confidence: float) -> Floats:
        error = self._std * np.sqrt((1 + special.ndtri(risks) ** 2 / 2) / self._count)
        half = special.ndtri((1 + confidence) / 2) * error
        return np.asarray(self.thresholds(risks) + np.stack([-half, half]))

    def parameters(self, sign: int) -> dict[str, float]:
        return {"mean": sign * self._mean, "std": self._std}
