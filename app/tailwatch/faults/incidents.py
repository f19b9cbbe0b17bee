"""Faults that share a cause form one incident, which is what a person is told about."""

import copy
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime

from tailwatch import ids
from tailwatch.faults import events, footprints, wording
from tailwatch.faults.cases import Case, Subject
from tailwatch.faults.records import (
    MOST_LOTS,
    SEVERITIES,
    Acknowledgement,
    Fault,
    FaultRecord,
    Incident,
    IncidentRecord,
    Member,
)
from tailwatch.streams.triggers import Trigger
from tailwatch.times import latest

# A new fault may join one of the source's newest unclosed incidents, or its product's notice.
JOINABLE = 50
# An incident is matched by the footprints of its first faults. More would only cost time.
_FOOTPRINTS = 24
_DATING_FAULTS = 3


@dataclass(frozen=True)
class News:
    """`is_notice` marks what a person is told of."""

    event: str
    about: Fault | Incident
    is_notice: bool = False


class Incidents:
    """An incident's events wait for the end of the report, so that one report tells of it once."""

    def __init__(
        self,
        records: Iterable[IncidentRecord],
        news: list[News],
        rehouse: Callable[[list[str], str], None],
    ) -> None:
        """`rehouse` gives faults another incident."""
        ordered = sorted(records, key=lambda record: ids.rank(record.incident.id))
        self.unclosed = {record.incident.id: record for record in ordered}
        self.changed: dict[str, IncidentRecord] = {}
        self._untold: dict[str, IncidentRecord] = {}
        self._news, self._seq, self._rehouse = news, 0, rehouse

    def turn_to(self, seq: int) -> None:
        if seq != self._seq:
            self.tell()
        self._seq = seq

    def enter(self, record: FaultRecord, case: Case | None) -> Acknowledgement | None:
        """Bring a fault's incident up to date. `case` is one whose newest values show the fault.

        Returns the acknowledgement that covers the incident's faults, if there is one.
        """
        fault = record.fault
        home = self.unclosed.get(fault.incident or "")
        if home and home.is_notice and fault.severity != "notice":
            # A notice of this fault alone grows with it, unless it belongs with others now.
            home.is_notice = len(home.members) > 1 or self._match(record) is not None
            if home.is_notice:
                self._leave(home, fault)
                home = None
        if home is None and fault.state == "closed":
            return None
        if case and record.is_whole:
            home = self._gather(record, home, case.subject.part)
        home = home or self._join(record, case.subject.part if case else 0)
        if case and fault.id not in home.members:
            home.grown_at = case.subject.part
        incident = home.incident
        self.changed[incident.id] = home
        incident.updated = fault.updated
        member = _member(record)
        if home.members.get(fault.id) != member:
            home.members[fault.id] = member
            self._untold[incident.id] = home
        if record.footprint and (fault.id in home.footprints or len(home.footprints) < _FOOTPRINTS):
            home.footprints[fault.id] = record.footprint
        self._widen(home, fault)
        if case:
            self._follow_parts(home, record, case)
        if member.state == "closed":
            self._close_if_over(home, fault.updated)
        return incident.acknowledged if incident.state == "acknowledged" else None

    def extend_to(self, record: FaultRecord, part: int) -> None:
        """A fault that has been entered shows on this part too."""
        if home := self.unclosed.get(record.fault.incident or ""):
            home.last_part = max(home.last_part, part)

    def reach(self, record: FaultRecord, subject: Subject) -> None:
        """One of a fault's positions is clear again as of this case."""
        home = self.unclosed.get(record.fault.incident or "")
        if home and subject.triggers & Trigger.RETURN:
            # The first parts that were back may have been taken for its last.
            home.last_part = max(home.sure_part, subject.good_from - 1)
            home.sure_part = home.last_part
        elif home:
            home.last_part = max(home.last_part, subject.good_from - 1)

    def acknowledge(self, home: IncidentRecord, by: Acknowledgement) -> None:
        if home.incident.state != "closed":
            home.incident.state, home.incident.acknowledged = "acknowledged", by
            self.changed[home.incident.id] = self._untold[home.incident.id] = home

    def acknowledge_if_covered(self, incident_id: str | None, by: Acknowledgement) -> None:
        """Someone who has seen each of its faults has seen the incident."""
        home = self.unclosed.get(incident_id or "")
        if (
            home
            and home.incident.state == "open"
            and all(m.state != "open" for m in home.members.values())
        ):
            self.acknowledge(home, by)

    def tell(self) -> None:
        """Call before the records are read or stored."""
        for home in self._untold.values():
            self._tell(home)
        self._untold.clear()

    def _tell(self, home: IncidentRecord) -> None:
        incident = home.incident
        wording.describe(home)
        _, severity, cause, *_ = home.told or ("", "", "")
        grown = sum(member.grown for member in home.members.values())
        has_grown, home.told_grown = grown > home.told_grown, grown
        worse = bool(home.told) and (severity != incident.severity or has_grown)
        if worse and incident.state == "acknowledged":
            incident.state = "open"
        # An incident that spreads is told again each time that it has doubled.
        spread = [
            str(int(math.log2(max(len(some), 1)))) for some in (incident.tests, incident.lots)
        ]
        now = [incident.state, incident.severity, incident.cause, *spread, *incident.positions[:16]]
        if not home.told:
            opened = copy.deepcopy(incident)
            opened.state, opened.closed = "open", None
            self._news.append(News("incident.opened", opened, True))
        if incident.state == "closed":
            self._news.append(News("incident.closed", copy.deepcopy(incident), True))
        elif home.told and (worse or now != home.told):
            # Someone who was sent to the wrong place must hear of it too.
            misled = cause not in ("undetermined", incident.cause)
            self._news.append(News("incident.updated", copy.deepcopy(incident), worse or misled))
        home.told = now

    def _join(self, record: FaultRecord, part: int) -> IncidentRecord:
        fault = record.fault
        spreading = (home for home in self._joinable(fault) if events.takes_in(home, record, part))
        home = self._match(record) or next(spreading, None)
        if home is None:
            names, verdict = (fault.source, fault.product), (fault.severity, fault.cause)
            times = fault.began or fault.opened, fault.opened, fault.updated
            # A fault that leaves the notice which it opened needs another id for its own incident.
            incident_id = ids.incident_id(fault.id, fault.severity == "notice")
            home = IncidentRecord(
                Incident(incident_id, *names, "open", *verdict, *times), fault.severity == "notice"
            )
            self.unclosed[incident_id] = home
        fault.incident = home.incident.id
        return home

    def _joinable(self, fault: Fault) -> list[IncidentRecord]:
        """Oldest first."""
        newest = map(self.unclosed.__getitem__, sorted(self.unclosed, key=ids.rank)[-JOINABLE:])
        own = (home for home in newest if home.incident.product == fault.product)
        return [home for home in own if not home.is_notice and fault.severity != "notice"]

    def _match(self, record: FaultRecord) -> IncidentRecord | None:
        fault, footprint = record.fault, record.footprint
        if fault.severity == "notice":
            notices = (home for home in self.unclosed.values() if home.is_notice)
            return next((home for home in notices if home.incident.product == fault.product), None)
        if footprint is None:
            return None
        found = [(events.misfit(footprint, home), home) for home in self._joinable(fault)]
        misfit, best = min(found, key=lambda pair: pair[0], default=(math.inf, None))
        return best if misfit < 1 else None

    def _gather(
        self, record: FaultRecord, home: IncidentRecord | None, part: int
    ) -> IncidentRecord | None:
        """The oldest incident that a change of the whole accounts for takes in the others."""
        found = [
            one for one in self._joinable(record.fault) if events.accounts_for(record, one, part)
        ]
        if home and not any(one is home for one in found):
            found.append(home)
        if not found:
            return None
        # Its own incident, or else the one that began nearest to it, says what the cause is.
        onset = record.footprint.onset if record.footprint else part
        cause = (home or min(found, key=lambda one: abs(one.first_part - onset))).incident.cause
        found = [one for one in found if not events.are_at_odds(one.incident.cause, cause)]
        oldest, *others = sorted(found, key=lambda one: ids.rank(one.incident.id))
        for other in others:
            self._merge(oldest, other, record.fault.updated)
        record.fault.incident = oldest.incident.id
        return oldest

    def _merge(self, home: IncidentRecord, other: IncidentRecord, time: str) -> None:
        """Whoever was told of either has been told of both."""
        incident, gone = home.incident, other.incident
        wording.describe(other)
        home.members |= copy.deepcopy(other.members)
        home.footprints = dict(list((home.footprints | other.footprints).items())[:_FOOTPRINTS])
        home.first_part = min(filter(None, (home.first_part, other.first_part)), default=0)
        home.last_part, home.rejects = (
            max(home.last_part, other.last_part),
            home.rejects | other.rejects,
        )
        home.grown_at = max(home.grown_at, other.grown_at)
        incident.began = min(incident.began, gone.began, key=datetime.fromisoformat)
        self._widen(home, gone)
        if (
            home.told
            and other.told
            and SEVERITIES.index(other.told[1]) > SEVERITIES.index(home.told[1])
        ):
            home.told[1] = incident.severity = gone.severity
            incident.state = gone.state
        self._rehouse(list(other.members), incident.id)
        gone.state, gone.closed, gone.merged_into = "closed", latest(time, gone.opened), incident.id
        del self.unclosed[gone.id]
        self._untold.pop(gone.id, None)
        self.changed[gone.id], self._untold[incident.id] = other, home
        if other.told:
            self._news.append(News("incident.closed", copy.deepcopy(gone), True))

    def _leave(self, home: IncidentRecord, fault: Fault) -> None:
        home.members[fault.id].state = "closed"
        if len(home.members) > 1:
            del home.members[fault.id]
        self.changed[home.incident.id] = self._untold[home.incident.id] = home
        self._close_if_over(home, fault.updated)

    def _close_if_over(self, home: IncidentRecord, time: str) -> None:
        if all(member.state == "closed" for member in home.members.values()):
            home.incident.state, home.incident.closed = "closed", latest(time, home.incident.opened)
            del self.unclosed[home.incident.id]

    def _widen(self, home: IncidentRecord, fault: Fault | Incident) -> None:
        incident = home.incident
        positions = sorted({*incident.positions, *fault.positions})
        lots = list(dict.fromkeys([*incident.lots, *fault.lots]))[-MOST_LOTS:]
        if (positions, lots) != (incident.positions, incident.lots):
            incident.positions, incident.lots = positions, lots
            self._untold[incident.id] = home

    def _follow_parts(self, home: IncidentRecord, record: FaultRecord, case: Case) -> None:
        subject, footprint = case.subject, record.footprint
        if footprint is None:
            return
        onset, shift = footprint.onset, subject.shift
        if shift and shift.first_part and subject.triggers & Trigger.SHIFT:
            onset = min(onset, shift.first_part.number)
        # Of many estimates, the earliest is too early: go by the first few faults.
        if not home.first_part or len(home.members) <= _DATING_FAULTS or home.is_notice:
            home.first_part = min(home.first_part or onset, onset)
        home.last_part = max(home.last_part, subject.part)
        if (
            subject.position in case.windows
            and not (subject.is_retest or subject.steady_rejects or subject.whole)
            and len(home.rejects) < wording.FAILING_PARTS
        ):
            failed = footprints.failed_parts(case, subject.position)
            if new := set(failed[failed >= home.first_part].tolist()) - home.rejects:
                home.rejects |= new
                self._untold[home.incident.id] = home


def _member(record: FaultRecord) -> Member:
    fault, standings = record.fault, record.standings.values()
    moves = [(record.footprint.onset if record.footprint else 0, fault.test)]
    return Member(
        fault.test,
        fault.kind,
        fault.cause,
        fault.severity,
        fault.state,
        fault.evidence,
        record.footprint.shape if record.footprint else "",
        record.seen_elsewhere,
        record.retests_passed + sum(standing.retests_passed for standing in standings),
        record.retests_failed + sum(standing.retests_failed for standing in standings),
        fault.worst_path,
        fault.change,
        record.headline,
        list(zip(record.moved_at, fault.tests, strict=True)) if record.is_whole else moves,
        record.steady_rejects,
        record.grown,
    )


def worst_first(incident: Incident) -> tuple[int, str, int, str]:
    """A key that sorts in reverse: the most severe first, and then the newest."""
    opened = incident.opened.removesuffix("Z")
    return SEVERITIES.index(incident.severity), opened, ids.rank(incident.id), incident.id
