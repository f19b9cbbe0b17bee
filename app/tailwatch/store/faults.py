"""The queue of cases that await stage two, and the faults that come of them."""

import secrets
from collections.abc import AsyncIterator, Collection, Iterable, Sequence
from dataclasses import dataclass, field

import msgspec

from tailwatch import ids
from tailwatch.faults.cases import Case
from tailwatch.faults.examination import Finding
from tailwatch.faults.ledger import Change, Ledger
from tailwatch.faults.records import Fault, FaultRecord
from tailwatch.packing import join, split
from tailwatch.source import migrations
from tailwatch.store import keys
from tailwatch.store.database import Database
from tailwatch.store.retention import Retention

_ENTRIES_PER_CLAIM = 48
_CLAIM_IDLE_MS = 3000
_PER_READ = 200


@dataclass
class Claim:
    """A turn at a source's ledger. It is void if anyone else settles first."""

    version: bytes
    entries: list[str] = field(default_factory=list)
    cases: list[bytes] = field(default_factory=list)
    backlog: int = 0


class FaultStore:
    def __init__(self, database: Database, source_id: str, retention: Retention) -> None:
        self._database = database
        self._keys = keys.of_source(source_id)
        self._retention = retention

    async def claim(self, worker: str) -> Claim:
        version, entries, backlog = await self._database.run(
            "claim",
            (self._keys.meta, self._keys.cases),
            *(keys.CASES_GROUP, worker, _ENTRIES_PER_CLAIM, _CLAIM_IDLE_MS),
        )
        cases = [case for _, fields in entries for case in split(fields[3])]
        return Claim(version, [entry.decode() for entry, _ in entries], cases, backlog)

    async def claim_ledger(self) -> Claim:
        """A turn with no cases, for an acknowledgement."""
        return Claim(await self._database.call("HGET", self._keys.meta, "ledger") or b"")

    async def unclosed(self, about: Collection[str]) -> list[FaultRecord]:
        found = await self._database.call("HMGET", self._keys.unclosed, *about)
        return await self.records([fault_id for fault_id in found if fault_id])

    async def records(self, fault_ids: Sequence[str | bytes]) -> list[FaultRecord]:
        if not fault_ids:
            return []
        found = await self._database.call("HMGET", self._keys.faults, *fault_ids)
        return [migrations.fault_record(record) for record in found if record]

    async def settle(
        self,
        claim: Claim,
        ledger: Ledger,
        findings: dict[str, Finding],
        events: Iterable[tuple[str, object]],
    ) -> bool:
        """`findings` are by SEQ-INDEX of their alarms. False if the claim is void."""
        k, changes = self._keys, list(ledger.changes.values())
        work = {
            "entries": claim.entries,
            "cases": len(claim.cases),
            "alarms": list(findings),
            "faults": [_outline(change.record) for change in changes],
        }
        lines = (b"%s %s" % (kind.encode(), msgspec.json.encode(data)) for kind, data in events)
        names = (k.meta, k.cases, k.windows, k.diagnoses, k.faults, k.evidence, k.unclosed)
        settled = await self._database.run(
            "settle",
            (*names, k.live_faults, k.closed_faults, k.outbox),
            keys.FORMAT_VERSION,
            *(claim.version, secrets.token_hex(8), keys.CASES_GROUP, self._retention.closed_faults),
            *(b"\n".join(lines), msgspec.json.encode(work)),
            *map(msgspec.json.encode, findings.values()),
            *(data for change in changes for data in _stored(change)),
        )
        return bool(settled)

    async def evidence(self, fault_id: str) -> tuple[Case, Finding] | None:
        found = await self._database.call("HGET", self._keys.evidence, fault_id)
        if found is None:
            return None
        case, finding = split(found)
        return Case.unpack(case), msgspec.json.decode(finding, type=Finding)

    async def scan(self, live: bool, closed: bool, before: str | None) -> AsyncIterator[Fault]:
        """Newest first, from beyond the fault id given."""
        sets = [self._keys.live_faults] * live + [self._keys.closed_faults] * closed
        while True:
            start = f"({_rank(before)}" if before else "+inf"
            commands = [
                ("ZREVRANGEBYSCORE", key, start, "-inf", "LIMIT", 0, _PER_READ) for key in sets
            ]
            found = {
                id_.decode() for some in await self._database.call_all(commands) for id_ in some
            }
            fault_ids = sorted(found, key=_rank, reverse=True)[:_PER_READ]
            for record in await self.records(fault_ids):
                yield record.fault
            if len(fault_ids) < _PER_READ:
                return
            before = fault_ids[-1]


def _rank(fault_id: str) -> int:
    _, seq, index = ids.locate(fault_id) or ("", 0, 0)
    return seq * 2**18 + index


def _outline(record: FaultRecord) -> dict[str, str]:
    fault = record.fault
    return {
        "id": fault.id,
        "key": record.key,
        "rank": str(_rank(fault.id)),
        "state": fault.state,
        "cause": fault.cause,
    }


def _stored(change: Change) -> tuple[bytes, bytes]:
    evidence = b""
    if change.evidence:
        evidence = join([change.evidence[0].pack(), msgspec.json.encode(change.evidence[1])])
    return msgspec.json.encode(change.record), evidence
