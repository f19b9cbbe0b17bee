"""Parts, yield, and the parts that an incident touched."""

import asyncio
import csv
import io
from typing import Annotated

import fastapi
from fastapi import APIRouter, Request, Response
from pydantic import Field

from tailwatch.api.exchange import Page, Paging, Query, SourceName, reply, service_of, time_of
from tailwatch.api.openapi import documented
from tailwatch.faults.records import span_of
from tailwatch.formats.export import text_cell
from tailwatch.printouts import page
from tailwatch.printouts.incident import (
    MOST_PARTS,
    MOST_PLOTTED_FAULTS,
    IncidentFile,
    incident_page,
)
from tailwatch.service import incidents
from tailwatch.source import part_views
from tailwatch.source.part_views import Grouping, Part, PartFilter, Quarantine, Result, Yield

router = APIRouter(tags=["parts"])

_CSV_HEADER = "serial,position,product,lot,time,tries,result,first_result,tests"
_CSV_ROWS_PER_TURN = 2000
# A cursor here is a part's number, which grows for as long as its source lives.
_NUMBER_DIGITS = 15


class Where(Query):
    product: str | None = None
    lot: str | None = None
    position: str | None = None
    since: Annotated[str | None, Field(description="ISO 8601; at or after.")] = None
    until: Annotated[str | None, Field(description="ISO 8601; before.")] = None

    def filter(self, serial: str | None = None, result: Result | None = None) -> PartFilter:
        since, until = time_of(self.since, "since"), time_of(self.until, "until")
        times = (None if time is None else time.timestamp() for time in (since, until))
        return PartFilter(serial, self.product, self.lot, self.position, result, *times)


class PartQuery(Where, Paging):
    serial: str | None = None
    result: Annotated[Result | None, Field(description="That of the last try.")] = None


class YieldQuery(Where):
    by: Grouping = "lot"


class PartPage(Page[Part]):
    total: int


@router.get("/v1/sources/{source}/parts")
@documented(PartPage)
async def list_parts(
    source: SourceName, request: Request, query: Annotated[PartQuery, fastapi.Query()]
) -> Response:
    """The parts that fit, newest first. `total` counts them all."""
    wanted, start = query.filter(query.serial, query.result), query.start(_NUMBER_DIGITS)
    async with service_of(request).reading(source) as state:
        parts = state.parts
        found = (await asyncio.to_thread(part_views.select, parts, wanted))[::-1]
        rest = found[found <= start - parts.first] if start else found
        following = str(parts.first + rest[query.limit]) if len(rest) > query.limit else None
        return reply(
            PartPage(part_views.described(parts, rest[: query.limit]), following, len(found))
        )


@router.get("/v1/sources/{source}/yield")
@documented(Yield)
async def get_yield(
    source: SourceName, request: Request, query: Annotated[YieldQuery, fastapi.Query()]
) -> Response:
    """How many parts passed at the first try and in the end, and the tests that failed most."""
    wanted = query.filter()
    async with service_of(request).reading(source) as state:
        return reply(await asyncio.to_thread(part_views.yield_of, state.parts, wanted, query.by))


@router.get("/v1/incidents/{id}/parts")
@documented(Quarantine)
async def get_incident_parts(
    id: str, request: Request, paging: Annotated[Paging, fastapi.Query()]
) -> Response:
    """Every part tested at the incident's positions, from its estimated onset to its end."""
    service, start = service_of(request), paging.start(_NUMBER_DIGITS)
    record = await incidents.record(service, id)
    async with service.reading(record.incident.source) as state:
        return reply(part_views.quarantine(state.parts, span_of(record), start, paging.limit))


@router.get(
    "/v1/incidents/{id}/parts.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {}}}},
)
async def export_incident_parts(id: str, request: Request) -> Response:
    """The same for a spreadsheet. If the list is cut, its last row says so."""
    service, file = service_of(request), io.StringIO()
    record, start = await incidents.record(service, id), 0
    file.write(f"\N{BYTE ORDER MARK}{_CSV_HEADER}\r\n")
    while True:
        async with service.reading(record.incident.source) as state:
            found = part_views.quarantine(state.parts, span_of(record), start, _CSV_ROWS_PER_TURN)
        csv.writer(file).writerows(map(_csv_row, found.items))
        if found.next is None:
            break
        start = int(found.next)
    if found.note:
        csv.writer(file).writerow([found.note])
    return Response(file.getvalue(), media_type="text/csv")


@router.get(
    "/v1/incidents/{id}/report",
    response_class=Response,
    responses={200: {"content": {"text/html": {}}}},
)
async def get_incident_report(id: str, request: Request) -> Response:
    """One self-contained page with the plots and the parts, to print or to send to a supplier."""
    service = service_of(request)
    record = await incidents.record(service, id)
    incident, store = await incidents.current(service, record), incidents.store_of(service, id)
    faults = [one.fault for one in await store.records(incident.faults[:100])]
    evidence = {fault.id: await store.evidence(fault.id) for fault in faults[:MOST_PLOTTED_FAULTS]}
    async with service.reading(incident.source) as state:
        parts = part_views.quarantine(state.parts, span_of(record), 0, MOST_PARTS)
    cases = {fault_id: found[0] for fault_id, found in evidence.items() if found}
    html = await asyncio.to_thread(incident_page, IncidentFile(incident, faults, cases, parts))
    return Response(html, headers={"Content-Security-Policy": page.POLICY}, media_type="text/html")


def _csv_row(part: Part) -> list[object]:
    names = map(text_cell, (part.serial, part.position, part.product, part.lot))
    results = part.result, part.first_result
    return [*names, part.time, part.tries, *results, text_cell("; ".join(part.tests))]
