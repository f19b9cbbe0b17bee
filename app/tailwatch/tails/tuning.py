"""The settings of one detector. Importing this module compiles nothing."""

from dataclasses import dataclass
from typing import Literal

from tailwatch.parameters import refusal
from tailwatch.setting import setting, settings_of

Sides = Literal["both", "upper", "lower"]

FEWEST_CALIBRATION_VALUES = 20
# The share of values that are peaks when the user chooses none. 2% is the SPOT paper's. A small
# risk is fitted further out, and a large one keeps five peaks for each alarm. The false_alarms
# benchmark holds all three.
_USUAL_SHARE, _SMALL_RISK_SHARE, _LARGEST_SHARE = 0.02, 0.01, 0.3
_SMALL_RISK = 5e-4
_PEAKS_PER_ALARM = 5


@dataclass(frozen=True)
class Tuning:
    """What a user may choose about a detector.

    >>> Tuning(risk=0.05, level=0.98)
    Traceback (most recent call last):
    ValueError: risk: expected less than 1 - level (0.02), got 0.05
    """

    risk: float = setting(
        float,
        1e-3,
        "Risk",
        "The chance that a healthy value alarms, per side. Lower it for fewer alarms.",
        bounds=(1e-12, 0.1),
    )
    level: float | None = setting(
        float,
        None,
        "Peak level",
        "The quantile where the tail starts. By default it suits the risk.",
        bounds=(0.5, 0.999),
    )
    max_peaks: int = setting(
        int,
        400,
        "Peaks kept",
        "How many extreme values each tail is fitted to. More give steadier thresholds.",
        bounds=(20, 10_000),
    )
    sides: Sides = setting(
        str,
        "both",
        "Sides",
        "Which tails are watched: both, upper or lower.",
        choices={"both": "Both", "upper": "Upper", "lower": "Lower"},
    )
    drift_window: int = setting(
        int,
        0,
        "Drift window",
        "Above 0, thresholds follow the mean of so many values (DSPOT).",
        bounds=(0, 100_000),
    )
    calibration_size: int = setting(
        int,
        300,
        "Calibration size",
        "How many values a stream learns from before it can alarm.",
        bounds=(FEWEST_CALIBRATION_VALUES, 100_000),
    )
    min_deviation: float = setting(
        float,
        0.0,
        "Least deviation",
        "A value this close to the usual level never alarms.",
        bounds=(0, 1e300),
    )
    hold_thresholds: bool = setting(
        bool,
        False,
        "After a lasting shift",
        "Hold the old thresholds where a shift means damage.",
        choices={False: "Learn the new level", True: "Hold the thresholds"},
    )
    follow_level: bool = setting(
        bool,
        True,
        "A level that wanders",
        "Whether thresholds follow a level that wanders with lots, temperature or wear.",
        choices={True: "Follow it", False: "Keep the level fixed"},
    )
    shift_sigmas: float = setting(
        float,
        6.0,
        "Least shift",
        "The least change of level that is a shift, in the stream's robust sigmas.",
        bounds=(2, 1e6),
    )

    def __post_init__(self) -> None:
        for name, definition in settings_of(self).items():
            object.__setattr__(self, name, definition.checked(name, getattr(self, name)))
        if self.level is not None and self.risk + self.level > 1 - 1e-12:
            raise refusal("risk", f"less than 1 - level ({1 - self.level:g})", self.risk)

    @property
    def least_held_step(self) -> float:
        """The thresholds stay behind a step of so many sigmas, and follow a lesser one at once."""
        return self.shift_sigmas

    @property
    def peak_share(self) -> float:
        """The share of values that are peaks on each side, once the stream is long enough."""
        if self.level is not None:
            return 1 - self.level
        if self.risk < _SMALL_RISK:
            return _SMALL_RISK_SHARE
        return min(max(_USUAL_SHARE, _PEAKS_PER_ALARM * self.risk), _LARGEST_SHARE)


DETECTOR_SETTINGS = settings_of(Tuning)
