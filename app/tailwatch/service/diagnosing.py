"""Stage two in the background, and the other changes to a source's faults."""

import asyncio
import logging
import time

from tailwatch import ids
from tailwatch.faults import stage_two
from tailwatch.faults.cases import Case, Subject
from tailwatch.faults.examination import Finding
from tailwatch.faults.ledger import Ledger, keys_of
from tailwatch.faults.peers import Measured, Peers, measured_on_lot
from tailwatch.faults.records import Acknowledgement, Fault
from tailwatch.service.service import Service
from tailwatch.source.admission import NotFoundError
from tailwatch.store import feed, sources
from tailwatch.store.errors import BusyError
from tailwatch.store.faults import FaultStore
from tailwatch.times import time_text

log = logging.getLogger(__name__)

# A usual case takes less time than handing it to a thread would; the loop runs between slices.
_LIGHT_VALUES = 1000
_SLICE_S = 0.0005
_ATTEMPTS = 50

Events = list[tuple[str, object]]


async def diagnose_some(service: Service, name: str) -> bool:
    """Take one batch of the source's cases through stage two. True if more are waiting."""
    store = FaultStore(service.database, ids.source_id(name), service.config.retention)
    claim = await store.claim(service.worker_id)
    if not claim.entries:
        return False
    host, cases = _InStore(service), []
    for packed in claim.cases:
        await host.give_way()
        cases.append(Case.unpack(packed))
    about = {key for case in cases for key in keys_of(case.subject)}
    ledger = Ledger(name, await store.unclosed(about))
    findings: dict[str, Finding] = {}
    events: Events = []
    diagnosed = 0
    for case in cases:
        subject, told = case.subject, len(ledger.news)
        finding = await stage_two.decide(case, ledger, host)
        diagnosed += finding is not None
        if finding and subject.alarm:
            findings[f"{subject.seq}-{subject.index}"] = finding
            verdict = {"fault": finding.fault, "cause": finding.cause}
            events.append(("alarm", {"alarm": subject.alarm, **verdict}))
        events += [(news.event, {"fault": news.fault}) for news in ledger.news[told:]]
    if await store.settle(claim, ledger, findings, events):
        service.done["diagnoses", name] += diagnosed
        _log_news(ledger)
        return claim.backlog > len(claim.cases)
    return True


async def relay_events(service: Service, name: str) -> None:
    await feed.relay(service.database, ids.source_id(name), service.config.keep_events)


async def acknowledge(service: Service, fault_id: str, by: str, note: str, close: bool) -> Fault:
    source_id, _, _ = ids.locate(fault_id) or ("", 0, 0)
    store = FaultStore(service.database, source_id, service.config.retention)
    for _ in range(_ATTEMPTS):
        claim = await store.claim_ledger()
        records = await store.records([fault_id])
        if not records:
            raise NotFoundError("fault", fault_id)
        fault = records[0].fault
        ledger = Ledger(fault.source, records)
        ledger.acknowledge(records[0], Acknowledgement(time_text(time.time()), by, note), close)
        events: Events = [(news.event, {"fault": news.fault}) for news in ledger.news]
        if await store.settle(claim, ledger, {}, events):
            _log_news(ledger)
            service.awaiting.add(fault.source)
            return fault
    raise BusyError("this source's faults keep changing")


class _InStore:
    """Stage two's host for the cases of one claim. It looks each test's peers up only once."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._yield_at = 0.0
        self._candidates: dict[tuple[str, str, str], list[str]] = {}
        self._measured: dict[tuple[str, str, str, str], Measured] = {}

    async def give_way(self) -> None:
        if time.monotonic() > self._yield_at:
            await asyncio.sleep(0)
            self._yield_at = time.monotonic() + _SLICE_S

    async def examine(self, case: Case, peers: Peers) -> Finding:
        if sum(map(len, case.windows.values())) > _LIGHT_VALUES:
            return await asyncio.to_thread(stage_two.examine_safely, case, peers)
        await self.give_way()
        return stage_two.examine_safely(case, peers)

    async def candidates(self, subject: Subject) -> list[str]:
        key = subject.product, subject.lot, subject.test
        if key not in self._candidates:
            self._candidates[key] = await sources.measuring(self._service.database, *key)
        return self._candidates[key]

    async def measured(self, source: str, subject: Subject) -> Measured:
        key = source, subject.product, subject.lot, subject.test
        if key not in self._measured:
            try:
                async with self._service.reading(source) as state:
                    self._measured[key] = measured_on_lot(state.table, subject)
            except (NotFoundError, BusyError):
                self._measured[key] = {}
        return self._measured[key]


def _log_news(ledger: Ledger) -> None:
    for news in ledger.news:
        fault = news.fault
        fields = {"id": fault.id, "source": fault.source, "test": fault.test, "cause": fault.cause}
        log.info(news.event.replace(".", " "), extra=fields)
