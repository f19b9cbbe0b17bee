"""The settings of one detector. Importing this module compiles nothing."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal

from tailwatch.parameters import refusal

Sides = Literal["both", "upper", "lower"]

FEWEST_CALIBRATION_VALUES = 20
_RANGES = {
    "risk": (1e-12, 0.1),
    "level": (0.5, 0.999),
    "max_peaks": (20, 10_000),
    "drift_window": (0, 100_000),
    "calibration_size": (FEWEST_CALIBRATION_VALUES, 100_000),
    "min_deviation": (0, 1e300),
}
_WHOLE = ("max_peaks", "drift_window", "calibration_size")


@dataclass(frozen=True)
class Tuning:
    """What a user may choose about a detector; `Spot` explains each setting.

    >>> Tuning(risk=0.05, level=0.98)
    Traceback (most recent call last):
    ValueError: risk: expected less than 1 - level (0.02), got 0.05
    """

    risk: float = 1e-3
    level: float | None = None
    max_peaks: int = 400
    sides: Sides = "both"
    drift_window: int = 0
    calibration_size: int = 300
    min_deviation: float = 0.0
    hold_thresholds: bool = False

    def __post_init__(self) -> None:
        for name in _RANGES:
            if name != "level" or self.level is not None:
                object.__setattr__(self, name, _number(name, getattr(self, name)))
        if not isinstance(self.sides, str) or self.sides not in ("both", "upper", "lower"):
            raise refusal("sides", '"both", "upper" or "lower"', self.sides)
        if not isinstance(self.hold_thresholds, bool):
            raise refusal("hold_thresholds", "true or false", self.hold_thresholds)
        if self.level is not None and self.risk + self.level > 1 - 1e-12:
            raise refusal("risk", f"less than 1 - level ({1 - self.level:g})", self.risk)

    @property
    def peak_share(self) -> float:
        """The share of values that are peaks on each side, once the stream is long enough."""
        if self.level is not None:
            return 1 - self.level
        return 0.01 if self.risk < 5e-4 else min(max(0.02, 5 * self.risk), 0.3)


def _number(name: str, value: object) -> float:
    low, high = _RANGES[name]
    whole = name in _WHOLE
    if isinstance(value, Real) and not isinstance(value, bool):
        in_range = not value < low and value <= high  # NaN fails the second test
        if in_range and not whole:
            return float(value)
        if in_range and isinstance(value, Integral):
            return int(value)
    kind = "a whole number" if whole else "a number"
    raise refusal(name, f"{kind} from {low:g} to {high:g}", value)
