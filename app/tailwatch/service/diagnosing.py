"""Stage two in the background."""

import asyncio
import logging
import time

from tailwatch import ids
from tailwatch.faults import stage_two
from tailwatch.faults.alarm_list import AlarmList
from tailwatch.faults.cases import Case, Subject
from tailwatch.faults.examination import Examination
from tailwatch.faults.ledger import Ledger
from tailwatch.faults.peers import Measured, Peers, measured_on_lot
from tailwatch.faults.records import Fault
from tailwatch.faults.stage_two import Work
from tailwatch.service.service import Service
from tailwatch.source import migrations
from tailwatch.source.admission import NotFoundError
from tailwatch.source.part_views import count_parts
from tailwatch.store import alarms, feed, keys, sources
from tailwatch.store.alarms import Briefs
from tailwatch.store.errors import BusyError, UnavailableError
from tailwatch.store.parcels import Parcel
from tailwatch.store.settling import Settler, Turn
from tailwatch.streams.triggers import OPENING

log = logging.getLogger(__name__)

# A usual case takes less time than handing it to a thread would; the loop runs between slices.
_LIGHT_VALUES = 1000
_SLICE_S = 0.0005


async def diagnose_some(service: Service, name: str) -> bool:
    """Take one batch of the source's cases through stage two. True if more are waiting."""
    settler = Settler(service.database, ids.source_id(name), service.config.retention)
    turn = await settler.claim(service.worker_id)
    if not turn.entries:
        return False
    host = _InStore(service, ids.source_id(name))
    works = await host.unpack(turn.parcels)
    subjects = [case.subject for work in works for case in work.cases]
    topics = {(one.product, one.test, one.is_monitor) for one in subjects}
    for work in works:
        topics |= (
            {(*test, False) for test in work.alarms.tests_at(work.places)} if work.alarms else set()
        )
    may_open = any(subject.triggers & OPENING for subject in subjects)
    ledger, diagnoses = await settler.ledger(turn, name, topics, may_open), 0
    for parcel, work in zip(turn.parcels, works, strict=True):
        briefs: Briefs = {}
        async for alarm, case, finding, _ in stage_two.decide(work, ledger, host):
            if finding and alarm:
                if case:
                    turn.findings[f"{case.subject.seq}-{alarm.index}"] = finding.published()
                elif finding is not stage_two.NO_FAULT:
                    briefs[alarm.index] = finding.published()
                verdict = {"alarm": alarm, "fault": finding.fault, "cause": finding.cause}
                turn.events.append(("alarm", verdict))
            diagnoses += finding is not None
            if case or len(ledger.news) > turn.told:
                turn.add_news(ledger.news)
        await host.give_way()
        if work.alarms:
            turn.findings[f"{parcel.seq}:{parcel.start}"] = briefs
    turn.last_seq = turn.parcels[-1].seq or subjects[-1].seq
    if await settle(service, settler, turn, ledger):
        service.done["diagnoses", name] += diagnoses
        return turn.backlog > turn.count
    return True


async def settle(service: Service, settler: Settler, turn: Turn, ledger: Ledger) -> bool:
    """Store what the turn has done to the ledger. False if the turn is void."""
    ledger.incidents.tell()
    if ledger.incidents.changed:
        async with service.reading(ledger.source) as state:
            count_parts(state.parts, ledger, by_hand=not turn.entries)
    turn.add_news(ledger.news)
    if not await settler.settle(turn, ledger):
        return False
    for news in ledger.news:
        about = news.about
        what = {"test": about.test} if isinstance(about, Fault) else {"title": about.title}
        fields = {"id": about.id, "source": about.source, "cause": about.cause, **what}
        log.info(news.event.replace(".", " "), extra=fields)
        service.done["incidents", ledger.source] += news.event == "incident.opened"
    if not turn.entries:
        service.awaiting.add(ledger.source)
    return True


async def relay_events(service: Service, name: str) -> None:
    if not service.database.is_resting(keys.EVENTS):
        await feed.relay(service.database, ids.source_id(name), service.config.keep_events)


class _InStore:
    """Stage two's host for the cases of one claim. It looks each test's peers up only once."""

    def __init__(self, service: Service, source_id: str) -> None:
        self._service, self._source_id = service, source_id
        self._yield_at = 0.0
        self._missing: set[str] = set()
        self._candidates: dict[tuple[str, str, str], list[str]] = {}
        self._measured: dict[tuple[str, str, str, str], Measured] = {}

    async def give_way(self) -> None:
        if time.monotonic() > self._yield_at:
            await asyncio.sleep(0)
            self._yield_at = time.monotonic() + _SLICE_S

    async def unpack(self, parcels: list[Parcel]) -> list[Work]:
        seqs = {one.seq for one in parcels if one.stop > one.start}
        lists, works = await alarms.lists(self._service.database, self._source_id, seqs), []
        for one in parcels:
            await self.give_way()
            listed = lists.get(one.seq) if one.stop > one.start else None
            cases = list(map(migrations.waiting_case, one.cases))
            works.append(Work(cases, listed, slice(one.start, one.stop), one.first))
        return works

    async def case_of(self, listed: AlarmList, place: int) -> Case:
        await alarms.add_windows(self._service.database, self._source_id, listed)
        return listed.case(place)

    async def examine(self, case: Case, peers: Peers) -> Examination:
        if sum(map(len, case.windows.values())) > _LIGHT_VALUES:
            return await asyncio.to_thread(stage_two.examine_safely, case, peers)
        await self.give_way()
        return stage_two.examine_safely(case, peers)

    async def candidates(self, subject: Subject) -> list[str]:
        key = subject.product, subject.lot, subject.test
        if key not in self._candidates:
            self._candidates[key] = await self._service.roster.measuring(*key)
        return self._candidates[key]

    async def measured(self, source: str, subject: Subject) -> Measured:
        key = source, subject.product, subject.lot, subject.test
        if key not in self._measured:
            self._measured[key] = {}
            try:
                if sources.is_resting(self._service.database, source):
                    raise UnavailableError("its shard is away")
                async with self._service.reading(source) as state:
                    self._measured[key] = measured_on_lot(state.table, subject)
            except (NotFoundError, BusyError):
                pass
            except UnavailableError as error:
                if source not in self._missing:
                    log.warning(f"diagnosing without a peer: {error}", extra={"peer": source})
                self._missing.add(source)
        return self._measured[key]
