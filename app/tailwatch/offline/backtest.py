"""A source's archived entries through both stages again, with some settings changed."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from typing import Any

from tailwatch.archive.chunks import Chunk
from tailwatch.archive.columns import microseconds
from tailwatch.archive.rebuilding import entries_of
from tailwatch.archive.selection import Wanted
from tailwatch.faults import stage_two
from tailwatch.faults.alarm_list import AlarmList
from tailwatch.faults.cases import Case, Subject
from tailwatch.faults.examination import Examination
from tailwatch.faults.ledger import Ledger
from tailwatch.faults.peers import Measured, OtherSources, Peers
from tailwatch.faults.records import Incident
from tailwatch.source.admission import Quota, admit
from tailwatch.source.entries import Entry, Measurements, NewSettings
from tailwatch.source.layouts import Plan
from tailwatch.source.part_views import count_parts
from tailwatch.source.settings import Settings
from tailwatch.source.state import SourceState


class Rerun:
    """`changes` hold throughout, and the other settings are as they were at the time.

    Entries keep their numbers, so an incident that there was comes again with its id. `alarms`
    counts those within the period.
    """

    def __init__(
        self,
        source: str,
        changes: dict[str, Any],
        period: Wanted,
        quota: Quota,
        others: OtherSources,
    ) -> None:
        self.values = self.alarms = 0
        self._state, self._ledger, self._host = SourceState(source), Ledger(source), _Host(others)
        self._changes, self._period, self._quota = changes, period, quota
        self._has_begun = False
        self._waiting: list[tuple[int, Entry]] = []

    async def take(self, chunk: Chunk) -> AsyncIterator[int]:
        """Before each report, yields when it was received, in microseconds."""
        if not self._has_begun:
            self._state.settings, self._has_begun = self._changed(chunk.notes.settings), True
        until = self._period.until
        for seq, entry, in_full in entries_of(chunk):
            if isinstance(entry, NewSettings):
                entry = replace(entry, document=self._changed(entry.document).document)
            if isinstance(entry, Measurements):
                if until is not None and microseconds(entry.time) >= until:
                    continue
                yield int(microseconds(entry.received))
                if in_full and not isinstance(self._state.layouts.resolve(entry), Plan):
                    entry = in_full()
            self._waiting.append((seq, entry))
            # A command has no time of its own, and is before `until` only if a later report is.
            while self._waiting and (until is None or isinstance(entry, Measurements)):
                await self._apply(*self._waiting.pop(0))

    def incidents(self) -> list[Incident]:
        self._ledger.incidents.tell()
        count_parts(self._state.parts, self._ledger)
        return [home.incident for home in self._ledger.incidents.changed.values()]

    async def _apply(self, seq: int, entry: Entry) -> None:
        self._state.seq = seq - 1
        if isinstance(entry, Measurements | NewSettings):
            admit(self._state, entry, self._quota)
        outcome = self._state.apply(entry)
        if outcome.cases or outcome.alarms:
            work = stage_two.Work(outcome.cases, outcome.listed)
            async for _ in stage_two.decide(work, self._ledger, self._host):
                pass
            self._ledger.news.clear()
        if isinstance(entry, Measurements):
            self.values += entry.count
            if outcome.listed:
                times = microseconds(entry.value_times[outcome.listed.notes["index"]])
                self.alarms += int(self._period.holds(times).sum())

    def _changed(self, document: dict[str, Any]) -> Settings:
        both = document | self._changes
        return Settings({name: value for name, value in both.items() if value is not None})


class _Host:
    def __init__(self, others: OtherSources) -> None:
        self._others = others

    async def candidates(self, subject: Subject) -> Sequence[str]:
        return await self._others.candidates(subject)

    async def measured(self, source: str, subject: Subject) -> Measured:
        return await self._others.measured(source, subject)

    async def examine(self, case: Case, peers: Peers) -> Examination:
        return stage_two.examine_safely(case, peers)

    async def case_of(self, listed: AlarmList, place: int) -> Case:
        return listed.case(place)
