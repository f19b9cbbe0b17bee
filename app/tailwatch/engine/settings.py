"""A source's settings, and which of them hold for a test."""

import dataclasses
from fnmatch import fnmatchcase
from typing import Annotated, Any

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from tailwatch.formats.body import Name, Number
from tailwatch.formats.json_body import BodyError
from tailwatch.tails.tuning import Tuning

MAX_OVERRIDES = 200
MAX_WINDOW_SIZE = 1000
_BOUNDS = {
    "window_size": (10, MAX_WINDOW_SIZE),
    "cpk_target": (0.1, 10),
    "min_cluster_size": (2, MAX_WINDOW_SIZE),
}


class Choices(Struct, forbid_unknown_fields=True, kw_only=True):
    risk: Number | UnsetType | None = UNSET
    level: Number | UnsetType | None = UNSET
    max_peaks: int | UnsetType | None = UNSET
    sides: Annotated[str, Meta(description="both, upper or lower")] | UnsetType | None = UNSET
    drift_window: int | UnsetType | None = UNSET
    calibration_size: int | UnsetType | None = UNSET
    min_deviation: Number | UnsetType | None = UNSET
    hold_thresholds: bool | UnsetType | None = UNSET
    window_size: int | UnsetType | None = UNSET
    cpk_target: Number | UnsetType | None = UNSET
    min_cluster_size: int | UnsetType | None = UNSET


class Override(Choices, kw_only=True):
    """Settings for the tests whose name fits `pattern`: * is any text and ? is one character."""

    pattern: Name


class SourceSettings(Choices, kw_only=True):
    """In a PUT, a setting left out stays as it is, and null gives it its default.

    The first override that fits a test's name holds for it.
    """

    overrides: list[Override] | UnsetType | None = UNSET


@dataclasses.dataclass(frozen=True)
class Policy:
    """All the settings that hold for one stream."""

    tuning: Tuning = dataclasses.field(default_factory=Tuning)
    window_size: int = 100
    cpk_target: float = 1.3
    min_cluster_size: int = 10

    def __post_init__(self) -> None:
        for name, (low, high) in _BOUNDS.items():
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name}: expected {low} to {high}, got {getattr(self, name)}")
        if self.min_cluster_size > self.window_size:
            raise ValueError(
                f"min_cluster_size: expected at most the window_size of {self.window_size},"
                f" got {self.min_cluster_size}"
            )


def _defaults() -> dict[str, Any]:
    values = dataclasses.asdict(Policy())
    return {**values.pop("tuning"), **values, "overrides": []}


def _policy(values: dict[str, Any], prefix: str = "") -> Policy:
    try:
        tuning = Tuning(**{field.name: values[field.name] for field in dataclasses.fields(Tuning)})
        return Policy(tuning, **{name: values[name] for name in _BOUNDS})
    except ValueError as error:
        raise BodyError.of(error, prefix) from None


class Settings:
    """Checked settings. `document` holds every one of them, as JSON types."""

    def __init__(self, document: dict[str, Any] | None = None) -> None:
        self.document = _defaults() | (document or {})
        overrides = self.document["overrides"]
        if len(overrides) > MAX_OVERRIDES:
            raise BodyError("overrides", f"expected at most {MAX_OVERRIDES}, got {len(overrides)}")
        self._general = _policy(self.document)
        # Test names hold brackets, as in D[3], so they stand for themselves.
        self._special = [
            (
                override["pattern"].replace("[", "[[]"),
                _policy(self.document | _given(override), f"overrides[{at}]."),
            )
            for at, override in enumerate(overrides)
        ]

    def changed(self, change: SourceSettings) -> "Settings":
        return Settings(_given(self.document | msgspec.to_builtins(change)))

    def policy(self, test: str) -> Policy:
        fitting = (policy for pattern, policy in self._special if fnmatchcase(test, pattern))
        return next(fitting, self._general)


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
