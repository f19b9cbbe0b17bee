"""Stage two in the background."""

import asyncio
import logging
import time

from tailwatch import ids
from tailwatch.faults import stage_two
from tailwatch.faults.cases import Case, Subject
from tailwatch.faults.examination import Examination
from tailwatch.faults.ledger import Ledger
from tailwatch.faults.peers import Measured, Peers, measured_on_lot
from tailwatch.faults.records import Fault
from tailwatch.service.service import Service
from tailwatch.source import migrations
from tailwatch.source.admission import NotFoundError
from tailwatch.source.part_views import count_parts
from tailwatch.store import feed, keys, sources
from tailwatch.store.errors import BusyError, UnavailableError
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
    host, cases = _InStore(service), []
    for packed in turn.cases:
        await host.give_way()
        cases.append(migrations.waiting_case(packed))
    topics = {(c.subject.product, c.subject.test, c.subject.is_monitor) for c in cases}
    may_open = any(case.subject.triggers & OPENING for case in cases)
    ledger = await settler.ledger(turn, name, topics, may_open)
    for case in cases:
        subject, finding = case.subject, await stage_two.decide(case, ledger, host)
        if finding and subject.alarm:
            turn.findings[f"{subject.seq}-{subject.index}"] = finding.published()
            verdict = {"fault": finding.fault, "cause": finding.cause}
            turn.events.append(("alarm", {"alarm": subject.alarm, **verdict}))
        turn.add_news(ledger.news)
    if await settle(service, settler, turn, ledger):
        service.done["diagnoses", name] += sum(bool(case.windows) for case in cases)
        return turn.backlog > len(turn.cases)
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

    def __init__(self, service: Service) -> None:
        self._service = service
        self._yield_at = 0.0
        self._missing: set[str] = set()
        self._candidates: dict[tuple[str, str, str], list[str]] = {}
        self._measured: dict[tuple[str, str, str, str], Measured] = {}

    async def give_way(self) -> None:
        if time.monotonic() > self._yield_at:
            await asyncio.sleep(0)
            self._yield_at = time.monotonic() + _SLICE_S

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
