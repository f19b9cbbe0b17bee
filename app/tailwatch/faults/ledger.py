"""Findings roll up into faults: one for each problem, however many alarms and positions."""

import copy
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import cast

from tailwatch import ids
from tailwatch.faults import footprints, life, wholes
from tailwatch.faults.cases import Alarm, Case, ChangeKind, Shift, Subject, WholeChange
from tailwatch.faults.convictions import reason_to_convict
from tailwatch.faults.examination import Examination, is_current, is_incapable
from tailwatch.faults.footprints import Footprint
from tailwatch.faults.incidents import Incidents, News
from tailwatch.faults.life import Condition, Occasion, Sign
from tailwatch.faults.records import (
    MONITOR_KINDS,
    MOST_LOTS,
    SEVERITIES,
    Acknowledgement,
    Fault,
    FaultRecord,
    IncidentRecord,
    Kind,
    LevelChange,
    Severity,
    Standing,
)
from tailwatch.faults.shifts import headline
from tailwatch.faults.wording import FAILING_PARTS
from tailwatch.signals.trend import DAMAGED
from tailwatch.streams.triggers import Trigger
from tailwatch.times import latest, time_text

# The cause is that of most of the latest diagnoses: at a fault's onset one alone can mislead.
# Tuned against benchmarks/incidents.py.
_VOTES = 5
# A step that is followed by a conviction within so many windows is taken for its cause.
_SHIFT_CONVICTS_WITHIN = 3
# A step's diagnoses vote on its cause while its onset is this near, in values.
_YOUNG_SHIFT = 60


@dataclass
class Change:
    """A record to store, with new evidence if there is any."""

    record: FaultRecord
    evidence: tuple[Case, Examination] | None = None


class Ledger:
    """Takes a source's findings in log order. It needs the unclosed faults that they bear on, and
    the incidents that those are in or could join.

    It keeps the records. `life` decides when a fault opens and closes.
    """

    def __init__(
        self,
        source: str,
        unclosed: Iterable[FaultRecord] = (),
        incidents: Iterable[IncidentRecord] = (),
    ) -> None:
        self.source = source
        self.changes: dict[str, Change] = {}
        self.news: list[News] = []
        self.incidents = Incidents(incidents, self.news, self._rehouse)
        # Each test's unclosed faults, oldest first.
        self.unclosed: dict[tuple[str, str], list[FaultRecord]] = {}
        for record in sorted(unclosed, key=lambda record: ids.rank(record.fault.id)):
            self.unclosed.setdefault((record.fault.product, record.fault.test), []).append(record)

    def enter(self, case: Case, finding: Examination | None) -> None:
        """`finding` is None for a case with no window."""
        subject, triggers = case.subject, case.subject.triggers
        self.incidents.turn_to(subject.seq)
        if triggers & Trigger.LATE:
            return
        for record in self._holding(subject):
            standing = record.standings[subject.position]
            is_over = subject.undoes(standing.onset) and record.fault.kind not in subject.blind
            if subject.muted or triggers & Trigger.EXCUSED:
                self._move(record, subject, Sign.EXCUSED)
            elif triggers & Trigger.RETURN and is_over:
                self._move(record, subject, Sign.RETURN)
            if triggers & Trigger.CLEARED:
                self._move(record, subject, Sign.CAPABLE)
        if subject.muted:
            return
        if subject.whole:
            if finding:
                self._enter_whole(case, subject.whole, finding)
            return
        if finding and not triggers & Trigger.RETEST:
            self._look_for_fault(case, finding)
        for record in self._holding(subject):
            self._carry_on(record, case, finding)

    def enter_alarm(
        self, alarm: Alarm, seq: int, part: int, shows: bool, counts: bool
    ) -> Fault | None:
        """An alarm with no case of its own. Returns the newest fault of its position, if any.

        It `shows` a lack of capability only if it is no lone alarm. A late one never `counts`.
        """
        self.incidents.turn_to(seq)
        found = None
        for record in self.unclosed.get((alarm.product, alarm.test), ()):
            standing, fault = record.standings.get(alarm.position), record.fault
            if standing is None or fault.kind in MONITOR_KINDS or record.is_whole:
                continue
            found = fault
            if not counts:
                continue
            showing = shows or standing.condition is not Condition.INCAPABLE
            in_new_lot = showing and alarm.lot and alarm.lot not in fault.lots
            if in_new_lot:
                fault.lots = [*fault.lots, alarm.lot][-MOST_LOTS:]
            fault.alarms += 1
            if in_new_lot or fault.updated != alarm.time or fault.id not in self.changes:
                fault.updated = latest(alarm.time, fault.opened)
                self._change(record)
                self.incidents.enter(record, None)
            if showing:
                self.incidents.extend_to(record, part)
        return found

    def acknowledge(self, record: FaultRecord, by: Acknowledgement, occasion: Occasion) -> None:
        if (record.fault.state, occasion) in life.FAULT:
            record.fault.acknowledged = by
            self._advance(record, occasion, by.time)
            self.incidents.acknowledge_if_covered(record.fault.incident, by)

    def acknowledge_incident(self, incident_id: str, by: Acknowledgement, close: bool) -> None:
        home = self.incidents.unclosed.get(incident_id)
        if home is None:
            return
        self.incidents.acknowledge(home, by)
        for record in self.records(list(home.members)):
            self.acknowledge(record, by, life.acknowledging_incident(record.fault.kind, close))

    def records(self, fault_ids: list[str]) -> list[FaultRecord]:
        """Those of these faults that are unclosed."""
        wanted = set(fault_ids)
        return [r for records in self.unclosed.values() for r in records if r.fault.id in wanted]

    def adopt(self, record: FaultRecord) -> None:
        """Give an incident to a fault that was stored without one."""
        self._change(record)
        self.incidents.enter(record, None)

    def _holding(self, subject: Subject) -> list[FaultRecord]:
        return [record for record in self._of_test(subject) if subject.position in record.standings]

    def _of_test(self, subject: Subject) -> list[FaultRecord]:
        records = self.unclosed.get((subject.product, subject.test), [])
        sort = subject.is_monitor, subject.whole is not None
        return [r for r in records if (r.fault.kind in MONITOR_KINDS, r.is_whole) == sort]

    def _rehouse(self, fault_ids: list[str], incident_id: str) -> None:
        for record in self.records(fault_ids):
            self._change(record).record.fault.incident = incident_id

    def _enter_whole(self, case: Case, change: WholeChange, finding: Examination) -> None:
        """A product has one fault of each kind, which each case describes anew."""
        subject, footprint = case.subject, wholes.footprint_of_whole(case.subject, change)
        record = next(iter(self._of_test(subject)), None)
        if record is None and not subject.triggers & Trigger.SHIFT:
            return  # A person has closed it.
        is_new, record = record is None, record or self._open(case, "shift", footprint)
        fault = record.fault
        before = fault.cause, fault.positions
        self._move(record, subject, Sign.SHIFT)
        record.footprint, record.headline = footprint, wholes.headline_of(change)
        record.moved_at, fault.tests = [at for at, _ in change.tests], [t for _, t in change.tests]
        fault.change, fault.evidence = change.kind, finding.evidence
        fault.cause, fault.lots = (
            wholes.cause_of(change),
            list(filter(None, change.lots))[-MOST_LOTS:],
        )
        fault.positions = sorted({*fault.positions, *change.positions})
        fault.severity = "critical" if change.kind == "rejects" else "warning"
        fault.updated = latest(time_text(subject.time), fault.opened)
        if change.before is not None:
            fault.level = LevelChange(100 * change.before, 100 * change.after, "%")
        self._change(record).evidence = case, finding
        seen = self.incidents.enter(record, case)
        if is_new or before != (fault.cause, fault.positions):
            self._tell(record, "fault.opened" if is_new else "fault.updated")
        if is_new and seen:
            self.acknowledge(record, seen, Occasion.SEEN)

    def _look_for_fault(self, case: Case, finding: Examination) -> None:
        subject, shift, records = case.subject, case.subject.shift, self._of_test(case.subject)
        if subject.triggers & Trigger.DAMAGE:
            self._enter_path(case, finding, records)
            return
        incapable = next((r for r in records if r.fault.kind == "capability"), None)
        standing = incapable and incapable.standings.get(subject.position)
        if standing and standing.condition is Condition.INCAPABLE:
            return  # Whatever the level does now is part of that fault, its repair included.
        if subject.triggers & Trigger.SHIFT and shift:
            self._enter_shift(case, shift, records)
        if subject.triggers & Trigger.CAPABILITY and reason_to_convict(case, finding):
            record = incapable or self._shift_behind(subject)
            if record is None:
                footprint = footprints.footprint_of_window(case, finding.faulty_positions)
                record = self._open(case, "capability", footprint)
                record.from_start = not subject.was_capable
            self._move(record, subject, Sign.CONVICTED)

    def _enter_path(self, case: Case, finding: Examination, records: list[FaultRecord]) -> None:
        """All of a monitor's paths with one kind of trouble share a fault."""
        subject = case.subject
        kind: Kind = "damage" if subject.status == "judged" else subject.status
        record = next((r for r in records if r.fault.kind == kind), None)
        record = record or self._open(case, kind, None)
        self._move(record, subject, Sign.DAMAGE if kind == "damage" else Sign.BLINDNESS)
        if subject.course and kind == "damage":
            record.grown = max(record.grown, subject.course.stage - DAMAGED)
        if (subject.worst_path or subject.course) and kind == "damage":
            record.fault.worst_path, record.fault.evidence = subject.worst_path, finding.evidence
            if subject.worst_path == subject.position:
                self._change(record).evidence = case, finding

    def _enter_shift(self, case: Case, shift: Shift, records: list[FaultRecord]) -> None:
        """A position joins the fault of another that moved with it. Any other shift is new."""
        subject, footprint = case.subject, footprints.footprint_of_shift(case, shift)

        def is_same(record: FaultRecord) -> bool:
            theirs = record.footprint
            if subject.position in record.standings or theirs is None:
                return False
            slack = 2 * (theirs.slack + footprint.slack)
            gradual = (
                "creep" in (theirs.shape, footprint.shape) and subject.position in theirs.positions
            )
            return gradual or abs(theirs.onset - footprint.onset) <= slack

        record = next(filter(is_same, reversed(records)), None)
        if record is None:
            record = self._open(case, "shift", footprint)
            _describe(record, subject, shift)
        self._move(record, subject, Sign.SHIFT)
        record.standings[subject.position].onset = shift.onset

    def _shift_behind(self, subject: Subject) -> FaultRecord | None:
        """The shift fault that a conviction belongs to, if the level has moved lately."""
        shifts = [record for record in self._of_test(subject) if record.fault.kind == "shift"]
        footprint = shifts[-1].footprint if shifts else None
        if footprint is None:
            return None
        if subject.position not in (*footprint.positions, *shifts[-1].standings):
            return None
        parts = (footprint.last - footprint.first + 1) * _SHIFT_CONVICTS_WITHIN
        lately = subject.part - footprint.last <= parts or shifts[-1].fault.change != "level"
        return shifts[-1] if lately else None

    def _open(self, case: Case, kind: Kind, footprint: Footprint | None) -> FaultRecord:
        subject = case.subject
        fault_id = ids.fault_id(ids.source_id(self.source), subject.seq, subject.index)
        names, time = (self.source, subject.product, subject.test), time_text(subject.time)
        fault = Fault(fault_id, *names, kind, "undetermined", "open", "", time, time, subject.lot)
        history = [part for part in subject.history if footprint and part.number >= footprint.onset]
        first, lots = history[0] if history else None, [part.lot for part in history]
        if kind == "shift" and (change := subject.shift or subject.whole):
            first, lots = change.first_part, change.lots
        fault.began = time_text(min(first.time, subject.time)) if first else time
        fault.first_part = first.serial if first else ""
        fault.lots = list(dict.fromkeys(filter(None, lots)))[-MOST_LOTS:]
        fault.severity = "notice"
        record = FaultRecord(fault, footprint=footprint)
        self.unclosed.setdefault((subject.product, subject.test), []).append(record)
        return record

    def _move(self, record: FaultRecord, subject: Subject, sign: Sign) -> None:
        standing = record.standings.get(subject.position) or Standing(Condition.CLEAR)
        condition = life.POSITION.get((standing.condition, sign))
        if condition is None:
            return
        self._change(record)
        standing.condition, record.standings[subject.position] = condition, standing
        if condition is Condition.INCAPABLE:
            record.fault.kind = "capability"
        if condition is Condition.CLEAR:
            self.incidents.reach(record, subject)
            record.retests_passed += standing.retests_passed
            record.retests_failed += standing.retests_failed
            del record.standings[subject.position]
        if not record.standings:
            self._advance(record, Occasion.ALL_CLEAR, time_text(subject.time))

    def _advance(self, record: FaultRecord, occasion: Occasion, time: str) -> None:
        fault = record.fault
        fault.state = life.FAULT[fault.state, occasion]
        if fault.state == "closed":
            fault.closed = fault.updated = latest(time, fault.opened)
            self.unclosed[fault.product, fault.test].remove(record)
        self._tell(record, "fault.closed" if fault.state == "closed" else "fault.updated")
        self.incidents.enter(record, None)

    def _carry_on(self, record: FaultRecord, case: Case, finding: Examination | None) -> None:
        """Bring a fault up to date with a case of one of its positions."""
        subject, fault = case.subject, self._change(record).record.fault
        before = fault.cause, fault.positions, fault.severity
        is_new, standing = not fault.positions, record.standings[subject.position]
        fault.alarms += bool(subject.triggers & Trigger.ALARM)
        fault.updated = latest(time_text(subject.time), fault.opened)
        fault.positions = sorted({*fault.positions, subject.position})
        if subject.conviction:
            standing.retests_passed, standing.retests_failed = subject.conviction.retests
        showing = standing.condition is not Condition.INCAPABLE
        if finding and not subject.triggers & Trigger.RETEST:
            showing |= self._weigh(record, case, finding, is_new)
        if showing and subject.lot and subject.lot not in fault.lots:
            fault.lots = [*fault.lots, subject.lot][-MOST_LOTS:]
        if subject.conviction and subject.conviction.failing:
            record.steady_rejects = subject.steady_rejects
        severity = _severity(record, case)
        fault.severity = max(fault.severity, severity, key=SEVERITIES.index)
        seen = self.incidents.enter(record, case if showing else None)
        if is_new or before != (fault.cause, fault.positions, fault.severity):
            self._tell(record, "fault.opened" if is_new else "fault.updated")
        if is_new and seen:
            self.acknowledge(record, seen, Occasion.SEEN)

    def _weigh(self, record: FaultRecord, case: Case, finding: Examination, is_new: bool) -> bool:
        """Let a finding vote on the cause. Returns whether the newest values show the fault."""
        subject, fault, shift = case.subject, record.fault, case.subject.shift
        reason = None
        if fault.kind == "capability":
            is_review = subject.triggers & Trigger.CAPABILITY
            reason = reason_to_convict(case, finding) if is_review else None
            # What is left of a fault as it leaves the window says less than the fault did.
            telling = is_incapable(subject, finding) and is_current(case, finding)
            if telling:
                fault.positions = sorted({*fault.positions, *finding.faulty_positions})
            if reason and record.footprint and record.footprint.shape == "scatter":
                self._follow_scatter(record, record.footprint, case, finding)
        else:
            own = shift and shift.onset == record.standings[subject.position].onset
            young = shift and (shift.age <= _YOUNG_SHIFT or subject.triggers & Trigger.SHIFT_REVIEW)
            telling = bool(own and young and finding.fault and not is_incapable(subject, finding))
        if not (telling or is_new):
            return False
        if fault.kind == "capability" and not is_incapable(subject, finding):
            finding = Examination(False, None, "", clusters=finding.clusters, labels=finding.labels)
            finding.evidence = f"{reason}, {finding.conclusion}."
        record.votes = [*record.votes, finding.cause or "undetermined"][-_VOTES:]
        # Counted newest first, so that the newer cause wins a tie.
        named = Counter(vote for vote in reversed(record.votes) if vote != "undetermined")
        fault.cause = named.most_common(1)[0][0] if named else "undetermined"
        agrees = (finding.cause or "undetermined") == fault.cause
        record.seen_elsewhere |= agrees and finding.seen_elsewhere
        if is_new or (agrees and (reason or fault.kind != "capability")):
            fault.evidence = f"{reason}, {finding.conclusion}." if reason else finding.evidence
            if (
                reason
                and subject.conviction
                and subject.conviction.reason not in ("rejects", "diagnosis")
            ):
                fault.cpk = subject.conviction.figure
            elif reason:
                cpks = (c["cpk"] for c in finding.clusters if c["faulty"] and c["cpk"] is not None)
                fault.cpk = min(cpks, default=None)
            elif shift and fault.kind == "shift":
                if fault.change == "excursion" != shift.kind:  # It has turned out to last.
                    record.footprint = footprints.footprint_of_shift(case, shift)
                _describe(record, subject, shift)
            self._change(record).evidence = case, finding
        elif agrees and not fault.evidence.endswith(f"{finding.conclusion}."):
            fault.evidence = finding.evidence
            self._change(record).evidence = case, finding
        return True

    def _follow_scatter(
        self, record: FaultRecord, old: Footprint, case: Case, finding: Examination
    ) -> None:
        """Later faults are compared with the parts that this one has failed lately."""
        new = footprints.footprint_of_window(case, finding.faulty_positions)
        if new.shape == "scatter":
            new.onset = old.onset
            record.footprint = new

    def _change(self, record: FaultRecord) -> Change:
        return self.changes.setdefault(record.fault.id, Change(record))

    def _tell(self, record: FaultRecord, event: str) -> None:
        self._change(record)
        self.news.append(News(event, copy.copy(record.fault)))


def _describe(record: FaultRecord, subject: Subject, shift: Shift) -> None:
    fault = record.fault
    fault.change, record.headline = cast(ChangeKind, shift.kind), headline(subject, shift)
    fault.level = (
        LevelChange(shift.before, shift.after, subject.unit) if shift.is_of_level else None
    )


def _severity(record: FaultRecord, case: Case) -> Severity:
    subject = case.subject
    if record.fault.kind == "damage":
        return "warning" if subject.course and subject.course.stage < DAMAGED else "critical"
    if subject.conviction and subject.conviction.failing:
        return "warning" if subject.steady_rejects else "critical"
    if record.from_start:
        return "notice"
    if (
        subject.position in case.windows
        and not subject.steady_rejects
        and record.footprint
        and record.fault.severity != "critical"
    ):
        failed = footprints.failed_parts(case, subject.position)
        if (failed >= record.footprint.onset).sum() >= FAILING_PARTS:
            return "critical"
    return "warning"
