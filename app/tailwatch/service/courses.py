"""Incidents set against the archive: where each lies among a test's values, and its course."""

import asyncio
from collections.abc import Sequence

import pyarrow as pa
from msgspec import Struct

from tailwatch import ids
from tailwatch.archive.courses import Course, Courses, Tracing
from tailwatch.archive.placing import Place, Placing
from tailwatch.archive.relations import Relation, relation_of
from tailwatch.archive.selection import Wanted
from tailwatch.faults.records import Incident, IncidentRecord, span_of
from tailwatch.service.scanning import Scan
from tailwatch.service.service import Service
from tailwatch.source.moments import moments_of
from tailwatch.source.parts import Parts
from tailwatch.store.faults import FaultStore

MOST_POSITIONS, _MOST_PLACED, _MOST_PAIRED = 4, 200, 400


class Placed(Struct):
    incident: Incident
    place: Place


async def placed(
    service: Service, source: str, product: str, test: str, position: str
) -> tuple[list[Placed], list[str]]:
    """The stream's latest incidents, oldest first, and what the archive lacks."""
    wanted = Wanted({"product": [product], "test": [test], "position": [position]})
    scan = await service.scan(source, wanted)
    store = FaultStore(service.database, ids.source_id(source))
    everything = await store.all_incidents(True, True)
    own = [one.id for one in everything if one.product == product and test in one.tests]
    records = await store.incident_records(sorted(own, key=ids.rank)[-_MOST_PLACED:])
    records = [one for one in records if position in span_of(one).positions]
    if not records:
        return [], []
    async with service.reading(source) as state:
        placings = [await asyncio.to_thread(_placing, state.parts, r, position) for r in records]
    await _feed(scan, Placing.COLUMNS, [(position, placing) for placing in placings])
    found = zip(records, placings, strict=True)
    return [Placed(one.incident, placing.place()) for one, placing in found], scan.warnings


async def course(
    service: Service,
    record: IncidentRecord,
    test: str,
    points: int,
    positions: int = MOST_POSITIONS,
    longest: int | None = None,
) -> Courses:
    """Sound positions follow the affected ones, since the cause shows in the difference.

    With `longest`, the incident is taken to end after so many values at the latest.
    """
    incident = record.incident
    async with service.reading(incident.source) as state:
        rows = state.table.positions.get((incident.product, test), [])
        known = [state.table.names[row].position for row in rows]
        known.sort(key=lambda name: (name not in incident.positions, len(name), name))
        shown = known[:positions]
        placings = {p: await asyncio.to_thread(_placing, state.parts, record, p) for p in shown}
    wanted = Wanted({"product": [incident.product], "test": [test], "position": shown})
    scan = await service.scan(incident.source, wanted)
    await _feed(scan, Placing.COLUMNS, list(placings.items()))
    tracings = {p: Tracing(_place(one, longest), one.total, points) for p, one in placings.items()}
    await _feed(scan, Tracing.COLUMNS, list(tracings.items()))
    items = [
        Course(p, p in incident.positions, placings[p].place(), one.phases(), one.points())
        for p, one in tracings.items()
        if any(phase.name == "during" for phase in one.phases())
    ]
    return Courses(test, items, len(known) - len(shown), scan.warnings)


async def relation(service: Service, record: IncidentRecord, x: str, y: str) -> Relation:
    across, up = [
        await course(service, record, test, 6 * _MOST_PAIRED, 1, _MOST_PAIRED) for test in (x, y)
    ]
    return relation_of(across, up)


def _place(placing: Placing, longest: int | None) -> Place:
    place = placing.place()
    if longest is None:
        return place
    ended = placing.total if place.ended is None else place.ended
    return Place(place.began, place.began, min(ended, place.began + longest))


def _placing(parts: Parts, record: IncidentRecord, position: str) -> Placing:
    return Placing(ids.rank(record.incident.id), moments_of(parts, record, position))


async def _feed(
    scan: Scan, names: Sequence[str], tallies: Sequence[tuple[str, Placing | Tracing]]
) -> None:
    """Each tally gets the rows of its own position."""

    def add(rows: pa.Table) -> None:
        own = {position: Wanted({"position": [position]}).of(rows) for position in dict(tallies)}
        for position, tally in tallies:
            if len(own[position]):
                tally.add(own[position])

    async for rows in scan.rows([*names, "position"]):
        await asyncio.to_thread(add, rows)
