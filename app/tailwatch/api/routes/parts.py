"""Parts, yield, and the parts that an incident touched."""

import asyncio
import csv
import io
import re
from typing import Annotated, Literal

import fastapi
from fastapi import APIRouter, Request, Response
from msgspec import structs
from pydantic import Field

from tailwatch.api.exchange import Page, Paging, Query, SourceName, reply, service_of, time_of
from tailwatch.api.openapi import documented
from tailwatch.arrays import Ints
from tailwatch.faults.records import span_of
from tailwatch.formats.export import text_cell
from tailwatch.printouts import page
from tailwatch.printouts.course import MOST_POINTS
from tailwatch.printouts.incident import (
    MOST_PARTS,
    MOST_PLOTTED_FAULTS,
    IncidentFile,
    incident_page,
)
from tailwatch.printouts.wholes import broken_relations
from tailwatch.service import courses, incidents
from tailwatch.service.shelf import ArchiveError
from tailwatch.source import part_views, traces
from tailwatch.source.admission import NotFoundError
from tailwatch.source.part_browsing import PartOrder, ordered, searched
from tailwatch.source.part_views import (
    Grouping,
    Part,
    PartFilter,
    Quarantine,
    Result,
    Yield,
)
from tailwatch.source.parts import Parts
from tailwatch.store.faults import FaultStore

router = APIRouter(tags=["parts"])

_CSV_HEADER = "serial,position,product,lot,time,tries,result,first_result,tests"
_CSV_ROWS_PER_TURN = 2000
# A cursor here is a part's number, which grows for as long as its source lives.
_NUMBER_DIGITS = 15
_NUMBER = f"[0-9]{{1,{_NUMBER_DIGITS}}}"


class Where(Query):
    product: str | None = None
    lot: str | None = None
    position: str | None = None
    since: Annotated[str | None, Field(description="ISO 8601; at or after.")] = None
    until: Annotated[str | None, Field(description="ISO 8601; before.")] = None
    last: Annotated[int | None, Field(ge=1, le=10**9, description="Only the latest so many.")] = (
        None
    )

    def filter(self, serial: str | None = None, result: Result | None = None) -> PartFilter:
        since, until = time_of(self.since, "since"), time_of(self.until, "until")
        since_s, until_s = (None if time is None else time.timestamp() for time in (since, until))
        return PartFilter(
            serial, self.product, self.lot, self.position, result, since_s, until_s, self.last
        )


class Browsing(Paging):
    search: Annotated[str, Field(description="Part of a serial, lot or test, in either case.")] = ""
    sort: Annotated[PartOrder | None, Field(description="result: the best first.")] = None
    order: Literal["ascending", "descending"] = "ascending"

    def sorted_page(
        self, parts: Parts, indexes: Ints, by: PartOrder
    ) -> tuple[list[Part], str | None]:
        """In any order but the parts' own, a cursor is a place in the list."""
        start = self.start()
        stop = start + self.limit
        some = ordered(parts, indexes, by, self.order == "descending")[start:stop]
        return part_views.described(parts, some), str(stop) if stop < len(indexes) else None


class PartQuery(Where, Browsing):
    serial: str | None = None
    result: Annotated[Result | None, Field(description="That of the last try.")] = None


class YieldQuery(Where):
    by: Grouping = "lot"


class PartPage(Page[Part]):
    total: int


class PartDetail(Part):
    """`incidents` are those that list it as a part to hold.

    `readings` are of its first try, for as long as they are among their streams' last values.
    """

    failed_tests: list[str]
    readings: list[traces.Reading]
    incidents: list[str]


@router.get("/v1/sources/{source}/parts")
@documented(PartPage)
async def list_parts(
    source: SourceName, request: Request, query: Annotated[PartQuery, fastapi.Query()]
) -> Response:
    """The parts that fit, newest first unless sorted. `total` counts them all."""
    wanted, start = query.filter(query.serial, query.result), query.start(_NUMBER_DIGITS)
    async with service_of(request).reading(source) as state:
        parts = state.parts
        found = await asyncio.to_thread(part_views.select, parts, wanted)
        found = await asyncio.to_thread(searched, parts, found, query.search)
        if query.sort:
            listed = await asyncio.to_thread(query.sorted_page, parts, found, query.sort)
            return reply(PartPage(*listed, len(found)))
        found = found[::-1]
        rest = found[found <= start - parts.first] if start else found
        following = str(parts.first + rest[query.limit]) if len(rest) > query.limit else None
        return reply(
            PartPage(part_views.described(parts, rest[: query.limit]), following, len(found))
        )


@router.get("/v1/sources/{source}/parts/{number}")
@documented(PartDetail)
async def get_part(source: SourceName, number: str, request: Request) -> Response:
    """One part, with what it measured and the incidents that touched it."""
    service = service_of(request)
    async with service.reading(source) as state:
        parts, wanted = state.parts, int(number) if re.fullmatch(_NUMBER, number) else 0
        if parts.ref(wanted) is None:
            raise NotFoundError("part", number)
        (part,) = part_views.described(parts, [wanted - parts.first])
        failed = list(parts.failed_tests.get(wanted, ()))
        is_late = parts.records["late"][wanted - parts.first]
        readings = await asyncio.to_thread(traces.readings, state.table, wanted)
    store = FaultStore(service.database, state.id)
    others = [] if is_late else await store.all_incidents(True, True)
    records = await store.incident_records(
        [one.id for one in others if one.product == part.product]
    )
    holding = [one.incident.id for one in records if part_views.is_within(part, span_of(one))]
    return reply(
        PartDetail(
            **structs.asdict(part), failed_tests=failed, readings=readings, incidents=holding
        )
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
    id: str, request: Request, query: Annotated[Browsing, fastapi.Query()]
) -> Response:
    """Every part tested at the incident's positions, from its estimated onset to its end."""
    service, start = service_of(request), query.start(_NUMBER_DIGITS)
    record = await incidents.surviving(service, id)
    async with service.reading(record.incident.source) as state:
        parts, span = state.parts, span_of(record)
        held = part_views.quarantine(parts, span, start, query.limit)
        if query.sort or query.search:
            within = part_views.within(parts, span)
            found = await asyncio.to_thread(searched, parts, within, query.search)
            listed = await asyncio.to_thread(query.sorted_page, parts, found, query.sort or "time")
            (held.items, held.next), held.total = listed, len(found)
        return reply(held)


@router.get(
    "/v1/incidents/{id}/parts.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {}}}},
)
async def export_incident_parts(id: str, request: Request) -> Response:
    """The same for a spreadsheet. If the list is cut, its last row says so."""
    service, file = service_of(request), io.StringIO()
    record, start = await incidents.surviving(service, id), 0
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
    record = await incidents.surviving(service, id)
    incident, store = await incidents.current(service, record), incidents.store_of(service, id)
    faults = [one.fault for one in await store.records(incident.faults[:100])]
    evidence = {fault.id: await store.evidence(fault.id) for fault in faults[:MOST_PLOTTED_FAULTS]}
    async with service.reading(incident.source) as state:
        parts = part_views.quarantine(state.parts, span_of(record), 0, MOST_PARTS)
    cases = {fault_id: found[0] for fault_id, found in evidence.items() if found}
    tests = incident.tests[:MOST_PLOTTED_FAULTS]
    # Several tests of a joint change say more than several positions of one.
    positions = 1 if incident.change == "joint" else courses.MOST_POSITIONS
    whole, relations, problem = [], [], ""
    try:
        for test in tests if service.archiver else ():
            whole.append(await courses.course(service, record, test, MOST_POINTS, positions))
        for x, y in broken_relations(cases.values()) if service.archiver else ():
            relations.append(await courses.relation(service, record, x, y))
    except ArchiveError as error:
        problem = f"The plots show only the values from when it opened, because {error}."
    file = IncidentFile(incident, faults, cases, parts, whole, problem, relations)
    html = await asyncio.to_thread(incident_page, file)
    return Response(html, headers={"Content-Security-Policy": page.POLICY}, media_type="text/html")


def _csv_row(part: Part) -> list[object]:
    names = map(text_cell, (part.serial, part.position, part.product, part.lot))
    results = part.result, part.first_result
    return [*names, part.time, part.tries, *results, text_cell("; ".join(part.tests))]
