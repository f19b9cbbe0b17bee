"""Streams: their thresholds, recalibration and deletion."""

import asyncio
import csv
import io
import re
from itertools import compress
from typing import Annotated, Literal

import fastapi
import msgspec
from fastapi import APIRouter, Request, Response
from msgspec import Struct
from pydantic import Field

from tailwatch.api.exchange import Page, Paging, Query, SourceName, body_of, reply, service_of
from tailwatch.api.openapi import documented
from tailwatch.arrays import Ints
from tailwatch.faults.incidents import worst_first
from tailwatch.faults.records import SEVERITIES
from tailwatch.formats.body import Label, Text, label_text
from tailwatch.formats.export import text_cell
from tailwatch.formats.json_body import BodyError, shown
from tailwatch.service.service import Service
from tailwatch.source.admission import NotFoundError
from tailwatch.source.entries import Deletion, Recalibration
from tailwatch.source.state import SourceState
from tailwatch.source.traces import StreamTrace, stream_trace
from tailwatch.store.faults import FaultStore
from tailwatch.streams import views
from tailwatch.streams.ranking import Ranking, last_failed, ranked
from tailwatch.streams.selection import select
from tailwatch.streams.table import StreamName, StreamTable
from tailwatch.streams.views import Stream

router = APIRouter(tags=["streams"])

_ID = "[0-9a-f]{16}"
_CSV_ROWS_PER_TURN = 200
_CSV_HEADER = (
    "product,test,position,unit,state,count,lower_limit,upper_limit,lower_threshold,"
    "upper_threshold,last_value,cpk,alarms,shifts"
)
_RANKINGS = (
    "cpk: least capable first. worst: those with a critical incident or a warning, then those"
    " whose last value failed, then by Cpk."
)

State = Literal["calibrating", "monitoring"]


class Filter(Query):
    id: Annotated[str | None, Field(pattern=f"^{_ID}$")] = None
    product: str | None = None
    test: str | None = None
    position: str | None = None
    state: State | None = None
    search: Annotated[str | None, Field(description="Part of a name, in either case.")] = None

    def given(self) -> dict[str, str]:
        return self.model_dump(include=set(Filter.model_fields), exclude_none=True)


class Ordered(Filter):
    sort: Annotated[Ranking, Field(description=_RANKINGS)] = "created"
    order: Literal["ascending", "descending"] = "ascending"


class Listing(Ordered, Paging):
    pass


class FilterBody(Struct, forbid_unknown_fields=True):
    """Streams must fit every field given, here or in the query. None means all streams."""

    id: Text | None = None
    product: Label = None
    test: Text | None = None
    position: Label = None
    state: State | None = None
    search: Text | None = None


class StreamPage(Page[Stream]):
    """`failing` has the ids of those on this page whose last value was outside its limits."""

    total: int
    failing: list[str]


class Recalibrated(Struct):
    recalibrated: int


class Deleted(Struct):
    deleted: int


@router.delete("/v1/sources/{source}/streams")
@documented(Deleted)
async def delete_streams(
    source: SourceName, request: Request, query: Annotated[Filter, fastapi.Query()]
) -> Response:
    """Delete the streams that fit, and their values. Their faults close; alarms and parts stay."""
    wanted, service = query.given(), service_of(request)
    if not wanted or wanted.get("search", "-").strip() == "":
        raise BodyError(
            "search",
            f"expected a filter, by {', '.join(Filter.model_fields)}; to delete every stream,"
            " delete the source",
        )
    async with service.reading(source) as state:
        count = len(await asyncio.to_thread(select, state.table, wanted))
    if count:
        await service.write(source, Deletion(wanted))
    return reply(Deleted(count))


@router.get("/v1/sources/{source}/streams")
@documented(StreamPage)
async def list_streams(
    source: SourceName, request: Request, query: Annotated[Listing, fastapi.Query()]
) -> Response:
    """The source's streams with their thresholds. `total` counts all that fit the filter."""
    start = query.start()
    stop = start + query.limit
    async with service_of(request).reading(source) as state:
        rows = await _rows(service_of(request), state, query)
        items = views.streams(state.table, rows[start:stop])
        failing = [one.id for one in compress(items, last_failed(state.table, rows[start:stop]))]
    return reply(StreamPage(items, str(stop) if stop < len(rows) else None, len(rows), failing))


@router.get(
    "/v1/sources/{source}/streams.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {}}}},
)
async def export_streams(
    source: SourceName, request: Request, query: Annotated[Ordered, fastapi.Query()]
) -> Response:
    """The same for a spreadsheet, in which every name stays text."""
    service, file = service_of(request), io.StringIO()
    file.write(f"\N{BYTE ORDER MARK}{_CSV_HEADER}\r\n")
    async with service.reading(source) as state:
        rows = await _rows(service, state, query)
    for start in range(0, len(rows), _CSV_ROWS_PER_TURN):
        async with service.reading(source) as state:
            some = rows[start : start + _CSV_ROWS_PER_TURN]
            csv.writer(file).writerows(
                map(_csv_row, views.streams(state.table, some[some < len(state.table)]))
            )
    return Response(file.getvalue(), media_type="text/csv")


@router.get("/v1/sources/{source}/streams/{id}")
@documented(StreamTrace)
async def get_stream(source: SourceName, id: str, request: Request) -> Response:
    """One stream, with its fitted tails (or its monitor's model) and its recent values."""
    async with service_of(request).reading(source) as state:
        return reply(stream_trace(state.table, state.parts, row_of(state.table, id)))


def row_of(table: StreamTable, stream_id: str) -> int:
    for row in select(table, {"id": stream_id}) if re.fullmatch(_ID, stream_id) else []:
        return int(row)
    raise NotFoundError("stream", stream_id)


@router.post("/v1/sources/{source}/recalibrate")
@documented(
    Recalibrated, FilterBody, body_is_optional=True, examples={"one test": {"test": "R101"}}
)
async def recalibrate(
    source: SourceName, request: Request, query: Annotated[Filter, fastapi.Query()]
) -> Response:
    """Make streams or monitors forget their thresholds and learn them from the next values."""
    body = msgspec.structs.asdict(await body_of(request, FilterBody, optional=True))
    wanted = query.given() | {
        name: label_text(value) for name, value in body.items() if value is not None
    }
    if "id" in wanted and not re.fullmatch(_ID, wanted["id"]):
        raise BodyError("id", f"expected a stream's id, got {shown(wanted['id'])}")
    service = service_of(request)
    async with service.reading(source) as state:
        count = len(select(state.table, wanted))
    await service.write(source, Recalibration(wanted))
    return reply(Recalibrated(count))


async def _rows(service: Service, state: SourceState, query: Ordered) -> Ints:
    urgency: dict[StreamName, int] = {}
    if query.sort == "worst":
        incidents = await FaultStore(service.database, state.id).all_incidents(True, False)
        for one in sorted(incidents, key=worst_first):
            names = (
                StreamName(one.product, t, p) for t in one.tests for p in one.positions or [""]
            )
            urgency |= dict.fromkeys(names, SEVERITIES.index(one.severity))
    rows = await asyncio.to_thread(select, state.table, query.given())
    descending = query.order == "descending"
    return await asyncio.to_thread(ranked, state.table, rows, query.sort, descending, urgency)


def _csv_row(stream: Stream) -> list[object]:
    names = stream.product, stream.test, stream.position, stream.unit
    bounds = (
        stream.limits.lower,
        stream.limits.upper,
        stream.thresholds.lower,
        stream.thresholds.upper,
    )
    rest = stream.last_value, stream.cpk, stream.alarms, stream.shifts
    return [*map(text_cell, names), stream.state, stream.count, *bounds, *rest]
