"""One position's window, with its clusters."""

from dataclasses import dataclass

import numpy as np

from tailwatch.arrays import Floats, Ints
from tailwatch.diagnosis.capability import assess
from tailwatch.diagnosis.result import Cluster

_REASONS = (None, "no limits", "over range", "no spread", "equal limits", "too coarse")


@dataclass(frozen=True)
class Criteria:
    cpk_target: float
    min_cluster_size: int


class Window:
    """`labels` indexes `clusters`. An absent limit is NaN."""

    def __init__(
        self, position: str, values: Floats, lower: float, upper: float, criteria: Criteria
    ) -> None:
        self.position, self.values, self.lower, self.upper = position, values, lower, upper
        table, labels = assess(values, lower, upper, criteria.cpk_target, criteria.min_cluster_size)
        self.labels: Ints = labels
        self.clusters = [
            Cluster(
                position,
                int(size),
                mean,
                std,
                None if reason else cpk,
                _REASONS[int(reason)],
                bool(faulty),
                int(outside),
            )
            for size, mean, std, cpk, reason, outside, faulty in table.tolist()
        ]
        self.faults = [cluster for cluster in self.clusters if cluster.faulty]

    def places_of(self, clusters: list[Cluster]) -> Ints:
        """Where in the window these clusters' values are, oldest first."""
        wanted = [any(own is cluster for cluster in clusters) for own in self.clusters]
        return np.flatnonzero(np.array(wanted, dtype=bool)[self.labels])
