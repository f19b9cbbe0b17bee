"""Stage two for one case."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from msgspec import Struct

from tailwatch.arrays import Floats
from tailwatch.diagnosis.diagnose import diagnose
from tailwatch.diagnosis.overall import overall_cpk
from tailwatch.engine import ids
from tailwatch.engine.cases import Case, Subject
from tailwatch.engine.monitors import DAMAGE_ALARMS, DAMAGE_CAPTURES
from tailwatch.engine.state import SourceState
from tailwatch.engine.table import recent_places

MAX_PEERS = 3
# Another source counts as running the same product if it measured the test within a shift's time.
PEER_WITHIN_S = 8 * 3600
_NEWEST_PART = 5

Cause = Literal["equipment", "batch", "undetermined"]
Peers = Mapping[str, Mapping[str, Floats]]


class Finding(Struct):
    """Stage two's result. `labels` gives the cluster of each of a window's last values."""

    fault: bool
    cause: Cause | None
    evidence: str
    faulty_positions: list[str] = []
    clusters: list[dict[str, Any]] = []
    labels: dict[str, list[int]] = {}


def examine(case: Case, peers: Peers | None = None) -> Finding:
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


def wants_peers(case: Case, finding: Finding) -> bool:
    """Only another source can tell a bad batch from a tester that is wrong everywhere."""
    return finding.fault and finding.cause != "equipment" and not case.subject.is_monitor


def peer_windows(peer: SourceState, subject: Subject) -> dict[str, Floats]:
    """What another source has lately measured of the same product, test and lot."""
    _, tracks, _, values, _ = peer.table.arrays
    lot, windows = ids.lot_code(subject.lot), {}
    for row in peer.table.positions.get((subject.product, subject.test), []):
        track = tracks[row]
        if track["lot"] == lot and abs(track["time"] - subject.time) <= PEER_WITHIN_S:
            size = min(track["in_lot"], track["fresh"], subject.window_size)
            windows[peer.table.names[row].position] = values[recent_places(track, size)]
    return windows


def _monitor_finding(subject: Subject) -> Finding:
    rule = f"{DAMAGE_ALARMS} of the last {DAMAGE_CAPTURES} captures"
    if not subject.confirmed:
        return Finding(False, None, f"Fewer than {rule} are past the threshold.")
    on_path = f" on path {subject.position}" if subject.position else ""
    evidence = f"At least {rule}{on_path} scored past the threshold learned from healthy ones."
    return Finding(True, "undetermined", evidence, [subject.position])
