"""The SPOT of one path, which takes its threshold over from the baseline as healthy scores come."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailwatch.packing import conform, pack, unpack
from tailwatch.signals.monitor import DAMAGE_ALARMS, DAMAGE_CAPTURES
from tailwatch.tails.spot import Spot
from tailwatch.tails.state import describe

# The detector works at a risk that a few thousand captures can confirm. Beyond that, the shape of
# the baseline's law is the better guide, and the detector sets its scale.
_LEAST_RISK, _MOST_RISK = 1e-3, 0.1
# The next three are tuned against benchmarks/monitor_tails.py.
_CALIBRATION_SCORES = 100
# Against a detector that wants a higher threshold, the baseline counts for so many scores. Against
# one that wants a lower, it counts for 1 / risk: it takes that many to see one alarm missing.
_BASELINE_SCORES = 100
# The threshold stays within this factor of the baseline's, whatever the scores do.
_MOST_FACTOR = 2.0


class StreamingTail:
    """Runs a path's scores through the streaming detector, with its level held.

    `factor` is what the baseline's threshold is multiplied by. It starts at 1, and tends to the
    value at which the threshold is the detector's own.
    """

    def __init__(self, risk: float) -> None:
        self._risk = risk
        self.confirmable_risk = min(max(risk, _LEAST_RISK), _MOST_RISK)
        self._spot = Spot(
            self.confirmable_risk,
            sides="upper",
            calibration_size=_CALIBRATION_SCORES,
            hold_thresholds=True,
            follow_level=False,
        )
        self._alarms = np.zeros(DAMAGE_CAPTURES, np.bool_)

    def factor(self, start: float) -> float:
        """`start` is the baseline's threshold at the confirmable risk."""
        if not self._spot.calibrated:
            return 1.0
        ratio = min(max(self._spot.thresholds.upper / start, 1 / _MOST_FACTOR), _MOST_FACTOR)
        scores = int(self._spot._heads["learned"][0])
        against = _BASELINE_SCORES if ratio > 1 else 1 / self._risk
        return float(ratio ** (scores / (scores + against)))

    def take(self, score: float, alarm: bool, start: float) -> None:
        """Learn from a score, unless it is part of a run of alarms or far past any threshold."""
        self._alarms = np.append(self._alarms[1:], alarm)
        if self._alarms.sum() < DAMAGE_ALARMS and score <= _MOST_FACTOR * start:
            self._spot.step(score)

    def describe(self) -> dict[str, Any]:
        """How many scores it has had, and its fit as a stream's `upper` tail gives it."""
        heads, cells = self._spot._heads, self._spot._cells
        return {"scores": int(heads["count"][0]), "upper": describe(heads, 0, cells)["upper"]}

    def export(self) -> NDArray[np.uint8]:
        arrays = {"heads": self._spot._heads, "cells": self._spot._cells, "alarms": self._alarms}
        return np.frombuffer(pack(None, arrays), np.uint8)

    def restore(self, stored: NDArray[np.uint8]) -> None:
        arrays = unpack(stored.tobytes())[1]
        self._spot._heads[:] = conform(arrays["heads"], self._spot._heads)
        self._spot._cells[:] = arrays["cells"]
        self._alarms = arrays["alarms"].copy()
