"""One plain sentence that says what was found and why it points where it does."""

import math

from tailwatch.diagnosis.isolation import Attribution, Ground, worst_fault
from tailwatch.diagnosis.window import Criteria, Window

# Both only keep the sentence short.
_MOST_NAMES = 4
_LARGEST_IN_FULL = 1000

_CONCLUSIONS = {
    Ground.OTHER_POSITION_SOUND: (
        "while {positions} {be} sound on the same panels, so check this position's probe and wiring"
    ),
    Ground.PEER_SOUND: "while {sources} {be} sound on the same lot, so check this tester",
    Ground.PEER_AFFECTED: "and {sources} {be} affected too on the same lot, so check the parts",
    Ground.ALL_POSITIONS: "and {positions} {be} affected too, so check the parts",
    Ground.PEER_OUT_OF_STEP: (
        "and {sources} {be} sound but may not have tested the same parts, so the cause is unknown"
    ),
    Ground.ALONE: "and no other position or source can tell the equipment from the batch",
}


def listed(names: list[str]) -> str:
    shown = [name or "(unnamed)" for name in names[:_MOST_NAMES]]
    if len(names) > _MOST_NAMES:
        shown.append(f"{len(names) - _MOST_NAMES} more")
    return "".join(shown) if len(shown) < 2 else f"{', '.join(shown[:-1])} and {shown[-1]}"


def cpk_text(value: float) -> str:
    """Rounded down, so that a Cpk just under the target never reads as equal to it."""
    return (
        f"{math.floor(value * 100) / 100:.2f}" if abs(value) < _LARGEST_IN_FULL else f"{value:.3g}"
    )


def symptom(window: Window, criteria: Criteria) -> str:
    subject = f"Position {window.position}" if window.position else "This test"
    cluster, count = worst_fault(window), len(window.values)
    outside = sum(fault.outside for fault in window.faults)
    if (
        cluster.cpk is None
        or cluster.size < criteria.min_cluster_size
        or cluster.cpk >= criteria.cpk_target
    ):
        how = "over range" if cluster.reason == "over range" else "outside the limits"
        how = how if len(window.faults) == 1 else "outside the limits"
        return f"{subject} has {outside} of its last {count} values {how}"
    part = f"{cluster.size} of its" if cluster.size < count else "its"
    failures = f", {outside} outside the limits" if outside else ""
    return (
        f"{subject} has Cpk {cpk_text(cluster.cpk)} (target {criteria.cpk_target:g})"
        f" on {part} last {count} values{failures}"
    )


def conclusion(attribution: Attribution) -> str:
    """The second half of a sentence whose first half gives a symptom."""
    names, several = attribution.names, len(attribution.names) > 1
    return _CONCLUSIONS[attribution.ground].format(
        positions=f"position{'s' * several} {listed(names)}",
        sources=listed(names),
        be="are" if several else "is",
    )


def describe_no_fault(windows: list[Window], criteria: Criteria) -> str:
    clusters = [cluster for window in windows for cluster in window.clusters]
    if not clusters:
        return "There are no values to judge."
    if all(cluster.reason == "no limits" for cluster in clusters):
        return "This test has no limits, so its capability cannot be judged."
    indexes = [c.cpk for c in clusters if c.cpk is not None and c.size >= criteria.min_cluster_size]
    outside = sum(cluster.outside for cluster in clusters)
    failures = (
        "no value is outside the limits"
        if outside == 0
        else "one value outside the limits is a stray board"
        if outside == 1
        else f"the {outside} values outside the limits are stray boards"
    )
    if not indexes:
        largest = max(clusters, key=lambda cluster: cluster.size)
        why = largest.reason if largest.size >= criteria.min_cluster_size else "too few values"
        return f"No fault: there is no Cpk to judge ({why}), and {failures}."
    doubt = ", on too few values to be sure" if min(indexes) < criteria.cpk_target else ""
    return (
        f"No fault: the lowest Cpk is {cpk_text(min(indexes))} (target {criteria.cpk_target:g})"
        f"{doubt}, and {failures}."
    )
