"""Both stages with no server: the service's engine, with stage two run straight after stage one."""

import time

from tailwatch.engine.admission import Quota, admit
from tailwatch.engine.cases import Case, Outcome
from tailwatch.engine.entries import Measurements, NewSettings
from tailwatch.engine.examination import MAX_PEERS, Finding, examine, peer_windows, wants_peers
from tailwatch.engine.faults import Fault, Ledger
from tailwatch.engine.settings import Settings
from tailwatch.engine.state import SourceState
from tailwatch.engine.watch import SETTLED
from tailwatch.formats.report import Report

_QUOTA = Quota()


class OfflineService:
    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = settings
        self.states: dict[str, SourceState] = {}
        self._ledgers: dict[str, Ledger] = {}
        self._seen: set[tuple[str, str]] = set()
        self._received = 0.0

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
            self.states[source], self._ledgers[source] = SourceState(source), Ledger(source, [])
            if self._settings:
                self.states[source].apply(NewSettings(self._settings.document))
        # Reports with no time of their own stay apart and in order, however coarse the clock.
        self._received = max(time.time(), self._received + 2e-6)
        entry = Measurements.of(report, self._received)
        admit(self.states[source], entry, _QUOTA)
        return self.states[source].apply(entry)

    def diagnose(self, source: str, case: Case) -> Finding | None:
        finding = None if case.subject.reasons == SETTLED else examine(case)
        if finding and wants_peers(case, finding):
            others = (state for name, state in sorted(self.states.items()) if name != source)
            found = ((state.name, peer_windows(state, case.subject)) for state in others)
            if peers := dict([pair for pair in found if pair[1]][:MAX_PEERS]):
                finding = examine(case, peers)
        self._ledgers[source].enter(case, finding)
        return finding

    @property
    def faults(self) -> list[Fault]:
        """Every fault so far, closed ones too, each source's in the order they opened."""
        changes = (ledger.changes.values() for ledger in self._ledgers.values())
        return [change.dossier.fault for of_source in changes for change in of_source]
