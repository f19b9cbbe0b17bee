"""Diagnoses roll up into faults: one for each problem, however many alarms and positions."""

import copy
from collections import Counter
from dataclasses import dataclass
from typing import Literal

from msgspec import Struct

from tailwatch.engine import ids
from tailwatch.engine.cases import Case, Subject
from tailwatch.engine.entries import time_text
from tailwatch.engine.examination import Cause, Finding, is_current, is_sporadic
from tailwatch.engine.watch import (
    ALARM,
    CAPABILITY,
    DAMAGE,
    OUTSIDE_LIMITS,
    QUIET_WINDOWS,
    SETTLED,
    SHIFT,
)

Kind = Literal["capability", "shift", "damage"]
Event = Literal["fault.opened", "fault.updated", "fault.closed"]
FaultState = Literal["open", "acknowledged", "closed"]

# The cause is that of most of the latest diagnoses: at a fault's onset one alone can mislead.
_VOTES = 15
# A position that only just meets the target must do so for this many windows on end.
_MARGINAL_WINDOWS = 3


class Acknowledgement(Struct):
    time: str
    by: str
    note: str


class Fault(Struct):
    """A confirmed problem. A shift or damage closes when acknowledged; the rest when capable."""

    id: str
    source: str
    product: str
    test: str
    kind: Kind
    cause: Cause
    state: FaultState
    evidence: str
    opened: str
    updated: str
    lot: str
    positions: list[str] = []
    cpk: float | None = None
    alarms: int = 0
    closed: str | None = None
    acknowledged: Acknowledgement | None = None


class Dossier(Struct):
    """A fault with what is needed to carry it on."""

    fault: Fault
    votes: list[Cause] = []
    # For each position that holds the fault open, its count of values when last found faulty.
    holding: dict[str, int] = {}
    # Those of them that have shown the fault only in a few values of a capable window.
    sporadic: set[str] = set()

    @property
    def key(self) -> str:
        return ids.digest(self.fault.product, self.fault.test, self.fault.kind)


@dataclass
class Change:
    """A dossier to store, with new evidence if there is any."""

    dossier: Dossier
    evidence: tuple[Case, Finding] | None = None


@dataclass(frozen=True)
class News:
    event: Event
    fault: Fault


def keys_of(subject: Subject) -> list[str]:
    """The keys of the faults that a case could bear on."""
    kinds = ["damage"] if subject.is_monitor else ["capability", "shift"]
    return [ids.digest(subject.product, subject.test, kind) for kind in kinds]


class Ledger:
    """Takes a source's findings in log order. It needs the unclosed faults that they bear on."""

    def __init__(self, source: str, unclosed: list[Dossier]) -> None:
        self._source = source
        self._unclosed = {(d.fault.product, d.fault.test, d.fault.kind): d for d in unclosed}
        self.changes: dict[str, Change] = {}
        self.news: list[News] = []

    def enter(self, case: Case, finding: Finding | None) -> None:
        """`finding` is None for a case that only says that its stream has settled."""
        subject = case.subject
        if finding and subject.is_monitor:
            self._enter_lasting("damage", case, finding, bool(subject.reasons & DAMAGE))
            return
        if finding and subject.position in finding.faulty_positions:
            self._enter_incapable(case, finding)
            return
        self._enter_capable(subject)
        if finding:
            # With limits, Cpk says whether a shift matters, unless the user holds that all do.
            unjudged = subject.limits.get(subject.position) == (None, None) or subject.hold
            begins = unjudged and bool(subject.reasons & SHIFT)
            self._enter_lasting("shift", case, _as_shift(subject, finding), begins)

    def acknowledge(self, dossier: Dossier, acknowledgement: Acknowledgement, close: bool) -> None:
        fault = dossier.fault
        if fault.state == "closed" or (fault.state == "acknowledged" and not close):
            return
        fault.acknowledged = acknowledgement
        if close or fault.kind != "capability":
            self._close(dossier, acknowledgement.time)
        else:
            fault.state = "acknowledged"
            self._note(dossier, "fault.updated")

    def _enter_incapable(self, case: Case, finding: Finding) -> None:
        subject = case.subject
        dossier, is_new = self._dossier(subject, "capability")
        fault, before = dossier.fault, (dossier.fault.cause, dossier.fault.positions)
        if not is_sporadic(case, finding):
            dossier.sporadic.discard(subject.position)
        elif subject.position not in dossier.holding:
            dossier.sporadic.add(subject.position)
        dossier.holding[subject.position] = subject.count
        # What is left of a fault as it leaves the window says less than the fault did.
        telling = is_new or is_current(case, finding)
        if telling:
            dossier.votes = [*dossier.votes, finding.cause or "undetermined"][-_VOTES:]
        # Counted newest first, so that the newer cause wins a tie.
        named = Counter(vote for vote in reversed(dossier.votes) if vote != "undetermined")
        fault.cause = named.most_common(1)[0][0] if named else "undetermined"
        fault.alarms += bool(subject.reasons & ALARM)
        fault.updated = time_text(subject.time)
        fault.positions = sorted({*fault.positions, *finding.faulty_positions})
        if telling and finding.cause == fault.cause:
            cpks = (c["cpk"] for c in finding.clusters if c["faulty"] and c["cpk"] is not None)
            fault.evidence, fault.cpk = finding.evidence, min(cpks, default=None)
            self._change(dossier).evidence = case, finding
        changed = before != (fault.cause, fault.positions)
        self._note(dossier, "fault.opened" if is_new else "fault.updated" if changed else None)

    def _enter_capable(self, subject: Subject) -> None:
        dossier = self._unclosed.get((subject.product, subject.test, "capability"))
        if dossier is None or subject.position not in dossier.holding:
            return
        sporadic = subject.position in dossier.sporadic
        if sporadic and subject.reasons & OUTSIDE_LIMITS:
            dossier.holding[subject.position] = subject.count
            self._note(dossier, None)
        elif _has_recovered(subject, subject.count - dossier.holding[subject.position], sporadic):
            del dossier.holding[subject.position]
            dossier.sporadic.discard(subject.position)
            self._note(dossier, None)
            if not dossier.holding:
                self._close(dossier, time_text(subject.time))

    def _enter_lasting(self, kind: Kind, case: Case, finding: Finding, begins: bool) -> None:
        subject = case.subject
        if not begins and (subject.product, subject.test, kind) not in self._unclosed:
            return
        dossier, is_new = self._dossier(subject, kind)
        fault = dossier.fault
        if begins and subject.position not in fault.positions:
            fault.positions = sorted([*fault.positions, subject.position])
        if is_new:
            fault.evidence = finding.evidence
            self._change(dossier).evidence = case, finding
        if subject.position in fault.positions:
            fault.alarms += bool(subject.reasons & ALARM)
            fault.updated = time_text(subject.time)
            self._note(dossier, "fault.opened" if is_new else None)

    def _dossier(self, subject: Subject, kind: Kind) -> tuple[Dossier, bool]:
        key = subject.product, subject.test, kind
        if key in self._unclosed:
            return self._unclosed[key], False
        fault_id = ids.fault_id(ids.source_id(self._source), subject.seq, subject.index)
        time = time_text(subject.time)
        fault = Fault(
            fault_id, self._source, *key, "undetermined", "open", "", time, time, subject.lot
        )
        self._unclosed[key] = Dossier(fault)
        return self._unclosed[key], True

    def _close(self, dossier: Dossier, time: str) -> None:
        fault = dossier.fault
        fault.state, fault.closed, fault.updated = "closed", time, time
        del self._unclosed[fault.product, fault.test, fault.kind]
        self._note(dossier, "fault.closed")

    def _change(self, dossier: Dossier) -> Change:
        return self.changes.setdefault(dossier.fault.id, Change(dossier))

    def _note(self, dossier: Dossier, event: Event | None) -> None:
        self._change(dossier)
        if event:
            self.news.append(News(event, copy.copy(dossier.fault)))


def _has_recovered(subject: Subject, sound_for: int, sporadic: bool) -> bool:
    """`sound_for` counts the values since the stream last showed its fault."""
    windows = sound_for / subject.window_size
    if sporadic:
        return windows >= QUIET_WINDOWS
    # The screen runs on every tenth value, so at a mere alarm it may predate the fault.
    screened = subject.passed_screen and (bool(subject.reasons & CAPABILITY) or windows >= 1)
    return (
        bool(subject.reasons & SETTLED)
        or (screened and subject.judged == subject.window_size)
        or windows >= _MARGINAL_WINDOWS
    )


def _as_shift(subject: Subject, finding: Finding) -> Finding:
    where = f" at position {subject.position}" if subject.position else ""
    why = (
        "its thresholds are held" if subject.hold else "it has no limits to judge the new level by"
    )
    evidence = f"The level or spread of this test{where} has shifted and stayed there, and {why}."
    return Finding(
        True, "undetermined", evidence, [subject.position], finding.clusters, finding.labels
    )
