"""The verbs that every monitor has."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailwatch.arrays import Floats

Arrays = Mapping[str, NDArray[Any]]


class CaptureError(ValueError):
    """A capture, or a set of healthy captures, that a monitor cannot use."""


@dataclass(frozen=True)
class Verdict:
    """What a monitor makes of one capture. There is no score while it calibrates."""

    score: float | None = None
    threshold: float | None = None
    alarm: bool = False
    probability: float | None = None
    details: dict[str, Any] = field(default_factory=dict)


def ranked(verdicts: Mapping[str, Verdict]) -> dict[str, Verdict]:
    """The paths by falling score / threshold. Those still calibrating come last, as given."""

    def severity(path: str) -> float:
        score, threshold = verdicts[path].score, verdicts[path].threshold
        if score is None or threshold is None:
            return -1.0
        # A threshold on a count can be zero.
        return score / threshold if threshold else score

    return {path: verdicts[path] for path in sorted(verdicts, key=severity, reverse=True)}


class Monitor(ABC):
    """Learns from healthy captures, then scores new ones against what it learned."""

    method: ClassVar[str]

    @property
    @abstractmethod
    def calibrated(self) -> bool:
        """Whether captures get a score yet."""

    @property
    @abstractmethod
    def threshold(self) -> float | None:
        """The score above which a capture alarms, once calibrated."""

    @abstractmethod
    def check(self, capture: ArrayLike) -> Floats:
        """Return the capture as an array, or raise `CaptureError`. Changes nothing."""

    @abstractmethod
    def fit(self, captures: Iterable[ArrayLike]) -> Self:
        """Forget everything and learn from these healthy captures."""

    @abstractmethod
    def step(self, capture: ArrayLike) -> Verdict:
        """Learn from the capture while calibrating, and score it afterwards."""

    def run(self, captures: Iterable[ArrayLike]) -> list[Verdict]:
        """`step` through the captures in order."""
        return [self.step(capture) for capture in captures]

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """What was learned and last seen, as JSON types, small enough to plot."""

    @abstractmethod
    def _export(self) -> dict[str, NDArray[np.generic]]:
        """All state but the parameters, as plain numeric arrays."""

    @abstractmethod
    def _restore(self, arrays: Arrays) -> None:
        """Take the state that a monitor with the same parameters exported."""
