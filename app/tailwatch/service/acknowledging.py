"""Changes to a source's faults and incidents that no case brings about."""

import time
from collections.abc import Iterator

from tailwatch import ids
from tailwatch.faults import life
from tailwatch.faults.ledger import Ledger
from tailwatch.faults.records import MONITOR_KINDS, Acknowledgement, Fault
from tailwatch.service.diagnosing import settle
from tailwatch.service.service import Service
from tailwatch.source.admission import NotFoundError
from tailwatch.source.entries import Acceptance, Attention
from tailwatch.store.errors import BusyError
from tailwatch.store.settling import Settler, Turn, topic_of
from tailwatch.times import time_text

_ATTEMPTS = 50


async def acknowledge_fault(
    service: Service, fault_id: str, by: str, note: str, close: bool
) -> Fault:
    settler = _settler(service, fault_id)
    for _ in _attempts():
        turn = await settler.claim_ledger()
        faults = [record.fault for record in await settler.store.records([fault_id])]
        if not faults:
            raise NotFoundError("fault", fault_id)
        ledger = await _ledger(settler, turn, faults)
        for record in ledger.records([fault_id]):
            occasion = life.acknowledging_fault(record.fault.kind, close)
            ledger.acknowledge(record, _now(by, note), occasion)
            faults = [record.fault]
        if await settle(service, settler, turn, ledger):
            break
    await _attend(service, faults)
    return faults[0]


async def acknowledge_incident(
    service: Service, incident_id: str, by: str, note: str, close: bool, accept: bool
) -> None:
    settler, accepted = _settler(service, incident_id), False
    for _ in _attempts():
        turn = await settler.claim_ledger()
        incidents = await settler.store.incidents([incident_id])
        if not incidents:
            raise NotFoundError("incident", incident_id)
        incident = incidents[0]
        if incident.merged_into:
            incident_id = incident.merged_into
            continue
        faults = [record.fault for record in await settler.store.records(incident.faults)]
        if not faults:
            break
        ledger = await _ledger(settler, turn, faults)
        ledger.acknowledge_incident(incident_id, _now(by, note), close or accept)
        if await settle(service, settler, turn, ledger):
            # Even if it is closed, so that a request which was cut short can be repeated.
            accepted = accept
            break
    if accepted:
        is_monitor = any(fault.kind in MONITOR_KINDS for fault in faults)
        tests = list(dict.fromkeys(fault.test for fault in faults))
        await service.write(incident.source, Acceptance(incident.product, tests, is_monitor))
    else:
        await _attend(service, faults)


async def _attend(service: Service, faults: list[Fault]) -> None:
    """A change that a person has seen to, and has not accepted, is news again if it comes back."""
    if tests := sorted({fault.test for fault in faults if fault.change}):
        await service.write(faults[0].source, Attention(faults[0].product, tests))


async def group_old_faults(service: Service, name: str) -> None:
    """Give incidents to the unclosed faults that format 1 stored."""
    settler = Settler(service.database, ids.source_id(name), service.config.retention)
    turn = await settler.claim_ledger()
    faults = [fault async for fault in settler.store.scan(True, False, None) if not fault.incident]
    if faults:
        ledger = await _ledger(settler, turn, faults)
        for record in ledger.records([fault.id for fault in faults]):
            ledger.adopt(record)
    turn.tallies["grouped"] += 1
    await settle(service, settler, turn, ledger if faults else Ledger(name))


def _settler(service: Service, some_id: str) -> Settler:
    source_id, _, _ = ids.locate(some_id) or ("", 0, 0)
    return Settler(service.database, source_id, service.config.retention)


async def _ledger(settler: Settler, turn: Turn, faults: list[Fault]) -> Ledger:
    return await settler.ledger(turn, faults[0].source, set(map(topic_of, faults)), False)


def _attempts() -> Iterator[int]:
    yield from range(_ATTEMPTS)
    raise BusyError("this source's faults keep changing")


def _now(by: str, note: str) -> Acknowledgement:
    return Acknowledgement(time_text(time.time()), by, note)
