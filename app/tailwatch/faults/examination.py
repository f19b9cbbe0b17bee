"""Stage two for one case."""

from typing import Any

import numpy as np
from msgspec import Struct, structs

from tailwatch.arrays import Floats
from tailwatch.diagnosis.confidence import binding_limits
from tailwatch.diagnosis.diagnose import explain
from tailwatch.diagnosis.evidence import conclusion
from tailwatch.diagnosis.isolation import Attribution, Ground
from tailwatch.diagnosis.result import Cause
from tailwatch.diagnosis.window import Criteria
from tailwatch.faults.cases import Case, Limits, Subject
from tailwatch.faults.monitors import evidence_of_path
from tailwatch.faults.peers import Peers
from tailwatch.faults.shifts import attribute_shift, describe_shift
from tailwatch.faults.wholes import cause_of, evidence_of
from tailwatch.streams.triggers import Trigger
from tailwatch.streams.views import known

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

    def published(self) -> "Finding":
        return self


class Examination(Finding):
    """A finding, with the two halves of its evidence for the ledger."""

    symptom: str = ""
    conclusion: str = "and it is too early to tell the cause"
    seen_elsewhere: bool = False

    def published(self) -> Finding:
        return Finding(*structs.astuple(self)[: len(Finding.__struct_fields__)])

    def attribute(self, symptom: str, attribution: Attribution) -> None:
        self.fault, self.cause = True, attribution.cause
        self.symptom, self.conclusion = symptom, conclusion(attribution)
        self.evidence = f"{self.symptom}, {self.conclusion}."
        self.seen_elsewhere = attribution.ground is Ground.PEER_AFFECTED


def examine(case: Case, peers: Peers | None = None) -> Examination:
    subject, shift = case.subject, case.subject.shift
    if change := subject.whole:
        return Examination(True, cause_of(change), evidence_of(change), change.positions)
    if subject.is_monitor:
        return _monitor_finding(subject)
    own = case.windows[subject.position]
    windows = case.windows | {subject.position: own[max(len(own) - subject.judged, 0) :]}
    binding = {name: _binding(windows[name], pair) for name, pair in subject.limits.items()}
    limits = binding.get(subject.position, (None, None))
    special = {position: pair for position, pair in binding.items() if pair != limits}
    criteria = Criteria(subject.cpk_target, subject.min_cluster_size)
    diagnosis, symptom, attribution = explain(windows, *limits, criteria, peers, special)
    finding = Examination(**diagnosis.to_dict())
    is_about_shift = subject.triggers & (Trigger.SHIFT | Trigger.SHIFT_REVIEW)
    if shift and (is_about_shift or shift.alarming) and not is_incapable(subject, finding):
        finding.attribute(describe_shift(subject, shift), attribute_shift(case, shift, peers or {}))
        finding.faulty_positions = [subject.position]
    elif attribution:
        finding.attribute(symptom, attribution)
    return finding


def _binding(window: Floats, limits: Limits) -> Limits:
    if 0 not in limits:
        return limits
    lower, upper = binding_limits(window, *np.array(limits, np.float64))
    return known(lower), known(upper)


def is_incapable(subject: Subject, finding: Finding) -> bool:
    return any(c["faulty"] and c["position"] == subject.position for c in finding.clusters)


def is_current(case: Case, finding: Finding) -> bool:
    """Whether the stream's newest values are among the faulty ones, and not only its older ones."""
    labels = finding.labels[case.subject.position]
    newest = labels[-max(len(labels) // _NEWEST_PART, 1) :]
    return any(finding.clusters[label]["faulty"] for label in newest)


def _monitor_finding(subject: Subject) -> Examination:
    if subject.status == "judged" and not subject.damaged:
        return Examination(False, None, evidence_of_path(subject))
    cause: Cause = "equipment" if subject.status == "sensor" else "undetermined"
    return Examination(True, cause, evidence_of_path(subject), [subject.position])
