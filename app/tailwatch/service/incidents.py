"""Reading an incident as it is just now."""

import contextlib

from tailwatch import ids
from tailwatch.faults.records import Incident, IncidentRecord, PartCounts, span_of
from tailwatch.service.service import Service
from tailwatch.source.admission import NotFoundError
from tailwatch.source.part_views import count_within
from tailwatch.store.errors import BusyError, UnavailableError
from tailwatch.store.faults import FaultStore, fill_related


def store_of(service: Service, incident_id: str) -> FaultStore:
    if place := ids.locate(incident_id):
        return FaultStore(service.database, place[0])
    raise NotFoundError("incident", incident_id)


async def record(service: Service, incident_id: str) -> IncidentRecord:
    for found in await store_of(service, incident_id).incident_records([incident_id]):
        return found
    raise NotFoundError("incident", incident_id)


async def surviving(service: Service, incident_id: str) -> IncidentRecord:
    """The incident itself, or the last that is kept of those that it has been merged into."""
    found, store = await record(service, incident_id), store_of(service, incident_id)
    while (into := found.incident.merged_into) and (homes := await store.incident_records([into])):
        found = homes[0]
    return found


async def part_counts(service: Service, source: str) -> dict[str, PartCounts]:
    """Of the incidents that go on, by id. Their stored counts are only as of their last change."""
    store = FaultStore(service.database, ids.source_id(source))
    live = await store.incident_records([one.id for one in await store.all_incidents(True, False)])
    return {one.incident.id: (await current(service, one)).parts for one in live}


async def current(service: Service, stored: IncidentRecord) -> Incident:
    """With its related incidents, and with the parts tested since it was last stored."""
    incident = stored.incident
    await fill_related(service.database, incident)
    if incident.state != "closed":
        # A source that cannot be loaded must not hide its own incidents, or the others'.
        with contextlib.suppress(UnavailableError, BusyError):
            async with service.reading(incident.source) as state:
                incident.parts = count_within(state.parts, span_of(stored), incident.parts)
    return incident
