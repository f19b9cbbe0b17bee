"""Reading a source's faults and incidents."""

from collections.abc import AsyncIterator, Iterable, Sequence

import msgspec

from tailwatch import ids
from tailwatch.faults.cases import Case
from tailwatch.faults.examination import Finding
from tailwatch.faults.links import related_to
from tailwatch.faults.records import Fault, FaultRecord, Incident, IncidentRecord, link_keys
from tailwatch.packing import split
from tailwatch.source import migrations
from tailwatch.store import keys
from tailwatch.store.database import Database

_PER_READ = 200
_INCIDENT, _INCIDENT_RECORD = map(msgspec.json.Decoder, (Incident, IncidentRecord))


class FaultStore:
    def __init__(self, database: Database, source_id: str) -> None:
        self._database = database
        self._keys = keys.of_source(source_id)

    async def records(self, fault_ids: Sequence[str]) -> list[FaultRecord]:
        return list(map(migrations.fault_record, await self._get(self._keys.faults, fault_ids)))

    async def evidence(self, fault_id: str) -> tuple[Case, Finding] | None:
        for found in await self._get(self._keys.evidence, [fault_id]):
            case, finding = split(found)
            return Case.unpack(case), msgspec.json.decode(finding, type=Finding)
        return None

    async def scan(self, live: bool, closed: bool, before: str | None) -> AsyncIterator[Fault]:
        """Newest first, from beyond the fault id given."""
        sets = [self._keys.live_faults] * live + [self._keys.closed_faults] * closed
        while True:
            start = f"({ids.rank(before)}" if before else "+inf"
            commands = [
                ("ZREVRANGEBYSCORE", key, start, "-inf", "LIMIT", 0, _PER_READ) for key in sets
            ]
            found = {
                id_.decode() for some in await self._database.call_all(commands) for id_ in some
            }
            fault_ids = sorted(found, key=ids.rank, reverse=True)[:_PER_READ]
            for record in await self.records(fault_ids):
                yield record.fault
            if len(fault_ids) < _PER_READ:
                return
            before = fault_ids[-1]

    async def incidents(self, incident_ids: Sequence[str]) -> list[Incident]:
        return list(map(_INCIDENT.decode, await self._get(self._keys.incidents, incident_ids)))

    async def incident_records(self, incident_ids: Sequence[str]) -> list[IncidentRecord]:
        found = await self._get(self._keys.incident_records, incident_ids)
        return list(map(_INCIDENT_RECORD.decode, found))

    async def all_incidents(self, live: bool, closed: bool) -> list[Incident]:
        """But for those that were merged into others."""
        sets = [self._keys.live_incidents] * live + [self._keys.closed_incidents] * closed
        found = await self._database.call_all([("ZRANGE", key, 0, -1) for key in sets])
        listed = await self.incidents(list({id_.decode() for some in found for id_ in some}))
        return [one for one in listed if not one.merged_into]

    async def _get(self, key: str, fields: Sequence[str]) -> list[bytes]:
        found: list[bytes | None] = []
        for at in range(0, len(fields), _PER_READ):
            found += await self._database.call("HMGET", key, *fields[at : at + _PER_READ])
        return [value for value in found if value]


async def incidents_by_id(database: Database, incident_ids: Iterable[str]) -> list[Incident]:
    """Of any sources, in the order given. Those that are gone or out of reach are left out."""
    commands = [
        ("HGET", keys.of_source(place[0]).incidents, incident_id)
        for incident_id in incident_ids
        if (place := ids.locate(incident_id))
    ]
    found = await database.call_reachable(commands) if commands else []
    return [_INCIDENT.decode(one) for one in found if one]


async def fill_related(database: Database, incident: Incident) -> list[Incident]:
    """Fill in `related`, and return those of them that were linked before this one was."""
    fields = link_keys(incident)
    lists = await database.call_reachable([("HMGET", keys.LINKS, *fields)]) if fields else [None]
    linked = [some.decode().split() for some in lists[0] or [] if some]
    own = (ids.locate(incident.id) or ("",))[0]
    others = dict.fromkeys(one for some in linked for one in some if own not in one)
    related = related_to(incident, await incidents_by_id(database, others))
    incident.related = sorted(other.id for other in related if not other.merged_into)
    earlier = {
        one for some in linked if incident.id in some for one in some[: some.index(incident.id)]
    }
    return [other for other in related if other.id in earlier]
