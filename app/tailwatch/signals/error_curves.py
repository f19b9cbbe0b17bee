"""How a monitor's two kinds of error trade against each other as its threshold moves."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.signals.monitor import CaptureError


@dataclass(frozen=True, eq=False)
class ErrorCurves:
    """The share of healthy captures that alarm, and of faulty ones that don't, at each threshold.

    The ROC curve is one rate against the other.

    >>> curves = ErrorCurves.of(np.array([1.0, 2.0, 3.0, 5.0]), np.array([4.0, 6.0, 7.0, 8.0]))
    >>> curves.area, curves.equal_error
    (0.9375, (4.0, 0.25))
    """

    thresholds: Floats
    false_alarm_rates: Floats
    miss_rates: Floats

    @classmethod
    def of(cls, healthy: Floats, faulty: Floats) -> Self:
        """The curves of these scores, from a threshold below all of them up to the highest."""
        for name, scores in ("healthy", healthy), ("faulty", faulty):
            if not len(scores):
                raise CaptureError(f"{name}: expected at least one capture, got none")
        levels = np.unique(np.concatenate([healthy, faulty]))
        thresholds = np.append(np.nextafter(levels[0], -np.inf), levels)

        def quiet(scores: Floats) -> Floats:
            return np.searchsorted(np.sort(scores), thresholds, side="right") / len(scores)

        return cls(thresholds, 1 - quiet(healthy), quiet(faulty))

    @property
    def area(self) -> float:
        """The area under the ROC curve: the chance that a faulty capture outscores a sound one."""
        return float(np.trapezoid(1 - self.false_alarm_rates, self.miss_rates))

    @property
    def equal_error(self) -> tuple[float, float]:
        """The threshold at which the two rates come closest, and their mean there."""
        best = np.argmin(np.abs(self.false_alarm_rates - self.miss_rates))
        rate = (self.false_alarm_rates[best] + self.miss_rates[best]) / 2
        return float(self.thresholds[best]), float(rate)
