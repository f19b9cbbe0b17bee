"""Both stages with no server: stage two runs straight after stage one."""

import time
from collections.abc import Coroutine, Iterable, Iterator
from typing import Any, TypeVar, cast

from tailwatch.faults import stage_two
from tailwatch.faults.alarm_list import AlarmList
from tailwatch.faults.cases import Case, Subject
from tailwatch.faults.examination import Examination
from tailwatch.faults.incidents import worst_first
from tailwatch.faults.ledger import Ledger
from tailwatch.faults.links import related_to
from tailwatch.faults.peers import Measured, Peers, measured_on_lot
from tailwatch.faults.records import Fault, Incident, span_of
from tailwatch.faults.stage_two import Decision, Work
from tailwatch.formats.report import Report
from tailwatch.offline.joining import Timed, entry_of, runs
from tailwatch.printouts.incident import MOST_PARTS, MOST_PLOTTED_FAULTS, IncidentFile
from tailwatch.source.admission import Quota, admit
from tailwatch.source.entries import Measurements, NewSettings, Sent
from tailwatch.source.part_views import count_parts, quarantine
from tailwatch.source.settings import Settings
from tailwatch.source.state import Outcome, SourceState

T = TypeVar("T")

_QUOTA = Quota()
# Reports with no time of their own stay apart and in order, however coarse the clock.
_LEAST_INTERVAL_S = 2e-6


class OfflineService:
    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = settings
        self.states: dict[str, SourceState] = {}
        self._host = _InMemory(self.states)
        self._ledgers: dict[str, Ledger] = {}
        self._seen: dict[str, set[str]] = {}
        self._received = 0.0
        self.repeated = 0  # values of reports whose ids were seen before

    def take(self, source: str, report: Report) -> Outcome | None:
        """Apply and diagnose a report. None for one whose id was seen before."""
        outcome = self.detect(source, report)
        if outcome:
            self.diagnose(source, outcome)
        return outcome

    def take_all(
        self, source: str, reports: Iterable[Report]
    ) -> Iterator[tuple[list[Timed], Outcome]]:
        """As `take` for each, but for runs of short reports at a time, which is far quicker."""
        for run in runs(self._new(source, reports)):
            outcome = self._apply(source, entry_of(run))
            self.diagnose(source, outcome)
            yield run, outcome

    def detect(self, source: str, report: Report) -> Outcome | None:
        run = list(self._new(source, [report]))
        return self._apply(source, entry_of(run)) if run else None

    def _new(self, source: str, reports: Iterable[Report]) -> Iterator[Timed]:
        seen = self._seen.setdefault(source, set())
        for report in reports:
            if report.id in seen:
                self.repeated += len(report)
                continue
            if report.id is not None:
                seen.add(report.id)
            now = self._received = max(time.time(), self._received + _LEAST_INTERVAL_S)
            yield report, Sent(report.id, report.time.timestamp() if report.time else now, now)

    def _apply(self, source: str, entry: Measurements) -> Outcome:
        if source not in self.states:
            self.states[source], self._ledgers[source] = SourceState(source), Ledger(source)
            if self._settings:
                self.states[source].apply(NewSettings(self._settings.document))
        admit(self.states[source], entry, _QUOTA)
        return self.states[source].apply(entry)

    def diagnose(self, source: str, outcome: Outcome) -> list[Decision]:
        async def decide() -> list[Decision]:
            work = Work(outcome.cases, outcome.listed)
            return [one async for one in stage_two.decide(work, self._ledgers[source], self._host)]

        return _result(decide()) if outcome.cases or outcome.alarms else []

    @property
    def faults(self) -> list[Fault]:
        """Every fault so far, closed ones too, each source's in the order they opened."""
        changes = (ledger.changes.values() for ledger in self._ledgers.values())
        return [change.record.fault for of_source in changes for change in of_source]

    @property
    def every_incident(self) -> list[Incident]:
        """Those that were merged into others too."""
        found = []
        for source, ledger in self._ledgers.items():
            ledger.incidents.tell()
            count_parts(self.states[source].parts, ledger)
            found += [home.incident for home in ledger.incidents.changed.values()]
        return found

    @property
    def incidents(self) -> list[Incident]:
        """Every incident so far, the most severe first and then the newest."""
        found = [incident for incident in self.every_incident if not incident.merged_into]
        for incident in found if len(self._ledgers) > 1 else []:
            incident.related = sorted(other.id for other in related_to(incident, found))
        return sorted(found, key=worst_first, reverse=True)

    def file_of(self, incident: Incident) -> IncidentFile:
        ledger, parts = self._ledgers[incident.source], self.states[incident.source].parts
        changes = [ledger.changes[fault_id] for fault_id in incident.faults]
        plotted = changes[:MOST_PLOTTED_FAULTS]
        evidence = {one.record.fault.id: one.evidence[0] for one in plotted if one.evidence}
        held = quarantine(parts, span_of(ledger.incidents.changed[incident.id]), 0, MOST_PARTS)
        return IncidentFile(incident, [one.record.fault for one in changes], evidence, held)


class _InMemory:
    """Stage two's host when every source is at hand, so that nothing is ever waited for."""

    def __init__(self, states: dict[str, SourceState]) -> None:
        self._states = states

    async def candidates(self, subject: Subject) -> list[str]:
        return list(self._states)

    async def measured(self, source: str, subject: Subject) -> Measured:
        return measured_on_lot(self._states[source].table, subject)

    async def examine(self, case: Case, peers: Peers) -> Examination:
        return stage_two.examine_safely(case, peers)

    async def case_of(self, listed: AlarmList, place: int) -> Case:
        return listed.case(place)


def _result(work: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine that never waits. Unlike `asyncio.run`, this works inside a notebook."""
    try:
        work.send(None)
    except StopIteration as done:
        return cast(T, done.value)
    raise RuntimeError("stage two waited for something in a replay")
