"""Stage two for one case."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from msgspec import Struct

from tailwatch.arrays import Floats
from tailwatch.diagnosis.diagnose import diagnose
from tailwatch.diagnosis.overall import overall_cpk
from tailwatch.diagnosis.result import Cause
from tailwatch.faults.cases import Case, Subject

# One alarm of a monitor may be the risk that the user asked for. Three in five are about ten times
# the cube of the risk, and still allow for damage that only just shows.
DAMAGE_ALARMS, DAMAGE_CAPTURES = 3, 5
# A fault is current if it shows in the newest fifth of its window: two running checks, by default.
_NEWEST_PART = 5


class Finding(Struct):
    """Stage two's result. `labels` gives the cluster of each of a window's last values."""

    fault: bool
    cause: Cause | None
    evidence: str
    faulty_positions: list[str] = []
    clusters: list[dict[str, Any]] = []
    labels: dict[str, list[int]] = {}


def examine(case: Case, peers: Mapping[str, Mapping[str, Floats]] | None = None) -> Finding:
    subject = case.subject
    if subject.is_monitor:
        return _monitor_finding(subject)
    own = case.windows[subject.position]
    windows = case.windows | {subject.position: own[max(len(own) - subject.judged, 0) :]}
    limits = subject.limits.get(subject.position, (None, None))
    diagnosis = diagnose(
        windows,
        *limits,
        cpk_target=subject.cpk_target,
        min_cluster_size=subject.min_cluster_size,
        peers=peers,
        limits={position: pair for position, pair in subject.limits.items() if pair != limits},
    )
    return Finding(**diagnosis.to_dict())


def is_current(case: Case, finding: Finding) -> bool:
    """Whether the stream's newest values are among the faulty ones, and not only its older ones."""
    labels = finding.labels[case.subject.position]
    newest = labels[-max(len(labels) // _NEWEST_PART, 1) :]
    return any(finding.clusters[label]["faulty"] for label in newest)


def is_sporadic(case: Case, finding: Finding) -> bool:
    """Whether the stream's fault rests on a few values of a window that is capable as a whole."""
    subject = case.subject
    values = case.windows[subject.position][-len(finding.labels[subject.position]) :]
    lower, upper = np.array(subject.limits[subject.position], dtype=np.float64)
    passing = values[~((values < lower) | (values > upper))]
    if len(values) - len(passing) >= min(subject.min_cluster_size, len(passing)):
        return False
    return not overall_cpk(passing, lower, upper) < subject.cpk_target


def _monitor_finding(subject: Subject) -> Finding:
    rule = f"{DAMAGE_ALARMS} of the last {DAMAGE_CAPTURES} captures"
    if not subject.damaged:
        return Finding(False, None, f"Fewer than {rule} are past the threshold.")
    on_path = f" on path {subject.position}" if subject.position else ""
    evidence = f"At least {rule}{on_path} scored past the threshold learned from healthy ones."
    return Finding(True, "undetermined", evidence, [subject.position])
