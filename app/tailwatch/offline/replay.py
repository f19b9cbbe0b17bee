"""Both stages with no server: stage two runs straight after stage one."""

import time
from collections.abc import Coroutine
from typing import Any, TypeVar, cast

from tailwatch.faults import stage_two
from tailwatch.faults.cases import Case, Subject
from tailwatch.faults.examination import Examination
from tailwatch.faults.incidents import worst_first
from tailwatch.faults.ledger import Ledger
from tailwatch.faults.links import related_to
from tailwatch.faults.peers import Measured, Peers, measured_on_lot
from tailwatch.faults.records import Fault, Incident, span_of
from tailwatch.formats.report import Report
from tailwatch.printouts.incident import MOST_PARTS, MOST_PLOTTED_FAULTS, IncidentFile
from tailwatch.source.admission import Quota, admit
from tailwatch.source.entries import Measurements, NewSettings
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
        self._seen: set[tuple[str, str]] = set()
        self.received = 0.0

    def take(self, source: str, report: Report) -> Outcome | None:
        """Apply and diagnose a report. None for one whose id was seen before."""
        outcome = self.detect(source, report)
        for case in outcome.cases if outcome else []:
            self.diagnose(source, case)
        return outcome

    def detect(self, source: str, report: Report) -> Outcome | None:
        if report.id is not None:
            if (source, report.id) in self._seen:
                return None
            self._seen.add((source, report.id))
        if source not in self.states:
            self.states[source], self._ledgers[source] = SourceState(source), Ledger(source)
            if self._settings:
                self.states[source].apply(NewSettings(self._settings.document))
        self.received = max(time.time(), self.received + _LEAST_INTERVAL_S)
        entry = Measurements.of(report, self.received)
        admit(self.states[source], entry, _QUOTA)
        return self.states[source].apply(entry)

    def diagnose(self, source: str, case: Case) -> Examination | None:
        return _result(stage_two.decide(case, self._ledgers[source], self._host))

    @property
    def faults(self) -> list[Fault]:
        """Every fault so far, closed ones too, each source's in the order they opened."""
        changes = (ledger.changes.values() for ledger in self._ledgers.values())
        return [change.record.fault for of_source in changes for change in of_source]

    @property
    def incidents(self) -> list[Incident]:
        """Every incident so far, the most severe first and then the newest."""
        found = []
        for source, ledger in self._ledgers.items():
            ledger.incidents.tell()
            count_parts(self.states[source].parts, ledger)
            found += [home.incident for home in ledger.incidents.changed.values()]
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


def _result(work: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine that never waits. Unlike `asyncio.run`, this works inside a notebook."""
    try:
        work.send(None)
    except StopIteration as done:
        return cast(T, done.value)
    raise RuntimeError("stage two waited for something in a replay")
