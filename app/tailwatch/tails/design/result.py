"""What a threshold design returns. Every number is finite and in the unit of the values."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Rate:
    """A desired false-alarm rate, its threshold, and what values outside the fit made of it."""

    desired: float
    threshold: float
    interval: tuple[float, float]
    alarms: int
    effective: float


@dataclass(frozen=True)
class Tail:
    """One side's threshold and the evidence for it.

    `learning_threshold` and `peaks` are None for the methods that fit all values. `mean_excess`
    holds (threshold, mean excess, standard error) and `qq` holds (fitted, observed).
    """

    threshold: float
    interval: tuple[float, float]
    learning_threshold: float | None
    peaks: int | None
    parameters: dict[str, float]
    rates: list[Rate] = field(repr=False)
    mean_excess: list[tuple[float, float, float]] = field(repr=False)
    qq: list[tuple[float, float]] = field(repr=False)


@dataclass(frozen=True)
class Design:
    """Thresholds for a risk. A side that was not asked for is None, and absent from `tails`.

    Effective rates are counted on `checked` values: fresh ones when `checked_by` is "validation",
    and otherwise each value against a fit without it ("cross-validation").
    """

    lower: float | None
    upper: float | None
    method: str
    risk: float
    confidence: float
    count: int
    checked: int
    checked_by: str
    warnings: list[str]
    tails: dict[str, Tail] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The design as JSON types."""
        return dict(json.loads(json.dumps(asdict(self))))


def chance(probability: float) -> str:
    """A probability as 1e-4 or 2.5e-3."""
    mantissa, exponent = f"{probability:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"
