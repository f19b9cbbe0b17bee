"""Stage two in the background, and the other changes to a source's faults."""

import asyncio
import logging
import time

from tailwatch.arrays import Floats
from tailwatch.engine import ids
from tailwatch.engine.admission import NotFoundError
from tailwatch.engine.cases import Case, Subject
from tailwatch.engine.entries import time_text
from tailwatch.engine.examination import MAX_PEERS, Finding, examine, peer_windows, wants_peers
from tailwatch.engine.faults import Acknowledgement, Fault, Ledger, keys_of
from tailwatch.engine.watch import SETTLED
from tailwatch.service.service import Service
from tailwatch.store import feed, sources
from tailwatch.store.errors import BusyError
from tailwatch.store.faults import FaultStore

log = logging.getLogger(__name__)

# A usual case takes less time than handing it to a thread would; the loop runs between slices.
_LIGHT_VALUES = 1000
_SLICE_S = 0.0005
_PEER_CANDIDATES = 8

Events = list[tuple[str, object]]


async def diagnose_some(service: Service, name: str) -> bool:
    """Take one batch of the source's cases through stage two. True if more are waiting."""
    source_id = ids.source_id(name)
    store = FaultStore(service.database, source_id, service.config.retention)
    claim = await store.claim(service.worker_id)
    if not claim.entries:
        return False
    batch = _Batch(service, name)
    results = [await batch.examine(packed) for packed in claim.cases]
    about = {key for case, _ in results for key in keys_of(case.subject)}
    ledger = Ledger(name, await store.unclosed(about))
    findings: dict[str, Finding] = {}
    events: Events = []
    for case, finding in results:
        subject, told = case.subject, len(ledger.news)
        ledger.enter(case, finding)
        if finding and subject.alarm:
            findings[f"{subject.seq}-{subject.index}"] = finding
            verdict = {"fault": finding.fault, "cause": finding.cause}
            events.append(("alarm", {"alarm": subject.alarm, **verdict}))
        events += [(news.event, {"fault": news.fault}) for news in ledger.news[told:]]
    if await store.settle(claim, ledger, findings, events):
        service.done["diagnoses", name] += sum(finding is not None for _, finding in results)
        _log_news(ledger)
        return claim.backlog > len(claim.cases)
    return True


async def relay_events(service: Service, name: str) -> None:
    await feed.relay(service.database, ids.source_id(name), service.config.keep_events)


async def acknowledge(service: Service, fault_id: str, by: str, note: str, close: bool) -> Fault:
    source_id, _, _ = ids.locate(fault_id) or ("", 0, 0)
    store = FaultStore(service.database, source_id, service.config.retention)
    for _ in range(50):
        claim = await store.claim_ledger()
        dossiers = await store.dossiers([fault_id])
        if not dossiers:
            raise NotFoundError("fault", fault_id)
        fault = dossiers[0].fault
        ledger = Ledger(fault.source, dossiers)
        ledger.acknowledge(dossiers[0], Acknowledgement(time_text(time.time()), by, note), close)
        events: Events = [(news.event, {"fault": news.fault}) for news in ledger.news]
        if await store.settle(claim, ledger, {}, events):
            _log_news(ledger)
            service.queue_work(fault.source)
            return fault
    raise BusyError("this source's faults keep changing")


class _Batch:
    """Examines the cases of one claim, and looks each test's peers up only once."""

    def __init__(self, service: Service, name: str) -> None:
        self._service = service
        self._name = name
        self._yield_at = 0.0
        self._running: dict[tuple[str, str], list[str]] = {}
        self._peers: dict[tuple[str, str, str], dict[str, dict[str, Floats]]] = {}

    async def examine(self, packed: bytes) -> tuple[Case, Finding | None]:
        if time.monotonic() > self._yield_at:
            await asyncio.sleep(0)
            self._yield_at = time.monotonic() + _SLICE_S
        case = Case.unpack(packed)
        if case.subject.reasons == SETTLED:
            return case, None
        finding = await _examine(case, None)
        if wants_peers(case, finding) and (peers := await self._peers_of(case.subject)):
            finding = await _examine(case, peers)
        return case, finding

    async def _peers_of(self, subject: Subject) -> dict[str, dict[str, Floats]]:
        run, key = (subject.product, subject.lot), (subject.product, subject.lot, subject.test)
        if run not in self._running:
            names = await sources.running(self._service.database, *run, _PEER_CANDIDATES)
            self._running[run] = [name for name in names if name != self._name]
        if key not in self._peers:
            peers = self._peers[key] = {}
            for name in self._running[run]:
                if len(peers) < MAX_PEERS and (windows := await self._windows(name, subject)):
                    peers[name] = windows
        return self._peers[key]

    async def _windows(self, name: str, subject: Subject) -> dict[str, Floats]:
        try:
            async with self._service.reading(name) as state:
                return peer_windows(state, subject)
        except (NotFoundError, BusyError):
            return {}


async def _examine(case: Case, peers: dict[str, dict[str, Floats]] | None) -> Finding:
    try:
        if sum(map(len, case.windows.values())) > _LIGHT_VALUES:
            return await asyncio.to_thread(examine, case, peers)
        return examine(case, peers)
    except Exception:
        # One case must not hold up every later fault of its source.
        log.exception("stage two failed", extra={"test": case.subject.test})
        return Finding(False, None, "Stage two failed on this window; the service's log says why.")


def _log_news(ledger: Ledger) -> None:
    for news in ledger.news:
        fault = news.fault
        fields = {"id": fault.id, "source": fault.source, "test": fault.test, "cause": fault.cause}
        log.info(news.event.replace(".", " "), extra=fields)
