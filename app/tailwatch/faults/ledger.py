"""Findings roll up into faults: one for each problem, however many alarms and positions."""

import copy
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from tailwatch import ids
from tailwatch.faults import life
from tailwatch.faults.cases import Case, Subject
from tailwatch.faults.examination import Finding, is_current
from tailwatch.faults.life import Condition, Occasion, Sign
from tailwatch.faults.records import Acknowledgement, Fault, FaultRecord, Kind, Standing, fault_key
from tailwatch.streams.triggers import Trigger
from tailwatch.times import time_text

Headline = Literal["fault.opened", "fault.updated", "fault.closed"]

# The cause is that of most of the latest diagnoses: at a fault's onset one alone can mislead.
# Tuned against the two_stages benchmark.
_VOTES = 15


@dataclass
class Change:
    """A record to store, with new evidence if there is any."""

    record: FaultRecord
    evidence: tuple[Case, Finding] | None = None


@dataclass(frozen=True)
class News:
    event: Headline
    fault: Fault


def keys_of(subject: Subject) -> list[str]:
    """The keys of the faults that a case could bear on."""
    kinds: list[Kind] = ["damage"] if subject.is_monitor else ["capability", "shift"]
    return [fault_key(subject.product, subject.test, kind) for kind in kinds]


class Ledger:
    """Takes a source's findings in log order. It needs the unclosed faults that they bear on.

    It keeps the records. `life` decides when a fault opens and closes.
    """

    def __init__(self, source: str, unclosed: list[FaultRecord]) -> None:
        self.source = source
        self._unclosed = {(r.fault.product, r.fault.test, r.fault.kind): r for r in unclosed}
        self.changes: dict[str, Change] = {}
        self.news: list[News] = []

    def enter(self, case: Case, finding: Finding | None) -> None:
        """`finding` is None for a case that only says that its stream is quiet."""
        subject = case.subject
        if finding and subject.is_monitor:
            self._enter_lasting("damage", case, finding, life.damage_signs(case))
            return
        shown_at = self._standing(subject, "capability").shown_at
        record = self._move(subject, "capability", life.capability_signs(case, finding, shown_at))
        if record and finding and subject.position in finding.faulty_positions:
            self._enter_conviction(record, case, finding)
        elif finding:
            self._enter_lasting("shift", case, _as_shift(subject, finding), life.shift_signs(case))

    def acknowledge(self, record: FaultRecord, by: Acknowledgement, close: bool) -> None:
        occasion = life.acknowledging(record.fault.kind, close)
        if (record.fault.state, occasion) in life.FAULT:
            record.fault.acknowledged = by
            self._advance(record, occasion, by.time)

    def _standing(self, subject: Subject, kind: Kind) -> Standing:
        record = self._unclosed.get((subject.product, subject.test, kind))
        standing = record.standings.get(subject.position) if record else None
        return standing or Standing(Condition.CLEAR, 0)

    def _move(self, subject: Subject, kind: Kind, signs: Iterator[Sign]) -> FaultRecord | None:
        """Move the position as the signs say. Returns the fault, if it is unclosed after that."""
        key = subject.product, subject.test, kind
        condition = life.next_condition(self._standing(subject, kind).condition, signs)
        if condition is not None:
            record = self._unclosed.get(key) or self._open(subject, kind)
            self._change(record)
            record.standings[subject.position] = Standing(condition, subject.count)
            if condition is Condition.CLEAR:
                del record.standings[subject.position]
            if not record.standings:
                self._advance(record, Occasion.ALL_CLEAR, time_text(subject.time))
        return self._unclosed.get(key)

    def _open(self, subject: Subject, kind: Kind) -> FaultRecord:
        key = subject.product, subject.test, kind
        fault_id = ids.fault_id(ids.source_id(self.source), subject.seq, subject.index)
        time = time_text(subject.time)
        fault = Fault(
            fault_id, self.source, *key, "undetermined", "open", "", time, time, subject.lot
        )
        self._unclosed[key] = FaultRecord(fault)
        return self._unclosed[key]

    def _advance(self, record: FaultRecord, occasion: Occasion, time: str) -> None:
        fault = record.fault
        fault.state = life.FAULT[fault.state, occasion]
        if fault.state == "closed":
            fault.closed = fault.updated = time
            del self._unclosed[fault.product, fault.test, fault.kind]
        self._tell(record, "fault.closed" if fault.state == "closed" else "fault.updated")

    def _enter_conviction(self, record: FaultRecord, case: Case, finding: Finding) -> None:
        fault, before = record.fault, (record.fault.cause, record.fault.positions)
        is_new = not fault.positions
        # What is left of a fault as it leaves the window says less than the fault did.
        telling = is_new or is_current(case, finding)
        if telling:
            record.votes = [*record.votes, finding.cause or "undetermined"][-_VOTES:]
        # Counted newest first, so that the newer cause wins a tie.
        named = Counter(vote for vote in reversed(record.votes) if vote != "undetermined")
        fault.cause = named.most_common(1)[0][0] if named else "undetermined"
        self._count(record, case.subject, finding.faulty_positions)
        if telling and finding.cause == fault.cause:
            cpks = (c["cpk"] for c in finding.clusters if c["faulty"] and c["cpk"] is not None)
            fault.evidence, fault.cpk = finding.evidence, min(cpks, default=None)
            self._change(record).evidence = case, finding
        if before != (fault.cause, fault.positions):
            self._tell(record, "fault.opened" if is_new else "fault.updated")

    def _enter_lasting(
        self, kind: Kind, case: Case, finding: Finding, signs: Iterator[Sign]
    ) -> None:
        subject = case.subject
        record = self._move(subject, kind, signs)
        if record is None or subject.position not in record.standings:
            return
        is_new = not record.fault.positions
        self._count(record, subject, [subject.position])
        if is_new:
            record.fault.evidence = finding.evidence
            self._change(record).evidence = case, finding
            self._tell(record, "fault.opened")

    def _count(self, record: FaultRecord, subject: Subject, positions: list[str]) -> None:
        fault = self._change(record).record.fault
        fault.alarms += bool(subject.triggers & Trigger.ALARM)
        fault.updated = time_text(subject.time)
        fault.positions = sorted({*fault.positions, *positions})

    def _change(self, record: FaultRecord) -> Change:
        return self.changes.setdefault(record.fault.id, Change(record))

    def _tell(self, record: FaultRecord, event: Headline) -> None:
        self._change(record)
        self.news.append(News(event, copy.copy(record.fault)))


def _as_shift(subject: Subject, finding: Finding) -> Finding:
    where = f" at position {subject.position}" if subject.position else ""
    why = (
        "its thresholds are held" if subject.hold else "it has no limits to judge the new level by"
    )
    evidence = f"The level or spread of this test{where} has shifted and stayed there, and {why}."
    return Finding(
        True, "undetermined", evidence, [subject.position], finding.clusters, finding.labels
    )
