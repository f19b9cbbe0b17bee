"""What stage two returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

Cause = Literal["equipment", "batch", "undetermined"]


@dataclass(frozen=True)
class Cluster:
    """A group of one position's values.

    `cpk` is None when it would mean nothing, and `reason` then says why: "no limits",
    "over range", "no spread", "equal limits" or "too coarse". `outside` counts the values beyond
    the limits.
    """

    position: str
    size: int
    mean: float
    std: float
    cpk: float | None
    reason: str | None
    faulty: bool
    outside: int


@dataclass(frozen=True)
class Diagnosis:
    """Whether the windows show a fault, what is to blame, and why.

    `cause` is None when there is no fault. `labels` gives, for each value of each position, the
    index of its cluster in `clusters`.
    """

    fault: bool
    cause: Cause | None
    evidence: str
    faulty_positions: tuple[str, ...]
    clusters: tuple[Cluster, ...]
    labels: Mapping[str, list[int]]

    def to_dict(self) -> dict[str, Any]:
        """The same in JSON's types. Every number is finite."""
        return {
            "fault": self.fault,
            "cause": self.cause,
            "evidence": self.evidence,
            "faulty_positions": list(self.faulty_positions),
            "clusters": [dict(vars(cluster)) for cluster in self.clusters],
            "labels": {position: list(labels) for position, labels in self.labels.items()},
        }
