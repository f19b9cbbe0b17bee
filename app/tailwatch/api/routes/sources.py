"""Sources and their settings."""

from typing import Annotated

import fastapi
from fastapi import APIRouter, Request, Response
from msgspec import Struct

from tailwatch.api.exchange import Paging, SourceName, Survey, body_of, reply, service_of
from tailwatch.api.openapi import documented
from tailwatch.source.admission import NotFoundError
from tailwatch.source.entries import NewSettings
from tailwatch.source.settings import SourceSettings
from tailwatch.store import sources
from tailwatch.store.sources import Status
from tailwatch.times import time_text

router = APIRouter(tags=["sources"])


class Source(Struct):
    """`expected_alarms` is how many the risk allows for the values monitored so far."""

    name: str
    last_report: str | None
    values: int
    streams: int
    calibrating: int
    monitoring: int
    calibration_progress: float
    alarms: int
    expected_alarms: float
    open_faults: int
    open_incidents: int
    backlog: int


@router.get("/v1/sources")
@documented(Survey[Source])
async def list_sources(request: Request, paging: Annotated[Paging, fastapi.Query()]) -> Response:
    """All sources, by name."""
    service = service_of(request)
    names = [name for name in await service.roster.names() if name > (paging.cursor or "")]
    statuses, missing = await sources.statuses(service.database, names[: paging.limit])
    following = names[paging.limit - 1] if names[paging.limit :] else None
    return reply(Survey(list(map(_source, statuses)), following, missing))


@router.get("/v1/sources/{source}")
@documented(Source)
async def get_source(source: SourceName, request: Request) -> Response:
    status = await status_of(request, source)
    if status.published < status.head.seq:
        await service_of(request).publish(source)
        status = await status_of(request, source)
    return reply(_source(status))


@router.delete("/v1/sources/{source}", status_code=204)
async def delete_source(source: SourceName, request: Request) -> Response:
    """Delete the source with its streams, settings, alarms, faults and archived values."""
    await service_of(request).delete(source)
    return Response(status_code=204)


@router.get("/v1/sources/{source}/settings")
@documented(SourceSettings)
async def get_settings(source: SourceName, request: Request) -> Response:
    async with service_of(request).reading(source) as state:
        return reply(state.settings.document)


@router.put("/v1/sources/{source}/settings")
@documented(
    SourceSettings,
    SourceSettings,
    examples={"overrides": {"risk": 1e-3, "overrides": [{"pattern": "C*", "risk": 1e-4}]}},
)
async def put_settings(source: SourceName, request: Request) -> Response:
    """Change the settings given, for the streams there are and those to come. Makes the source."""
    change = await body_of(request, SourceSettings)
    written = await service_of(request).write(source, change)
    assert isinstance(written.entry, NewSettings)
    return reply(written.entry.document)


async def status_of(request: Request, source: str) -> Status:
    if status := await sources.status(service_of(request).database, source):
        return status
    raise NotFoundError("source", source)


def _source(status: Status) -> Source:
    totals = status.totals
    return Source(
        name=status.name,
        last_report=None if status.last_report is None else time_text(status.last_report),
        values=status.values,
        streams=totals.streams,
        calibrating=totals.calibrating,
        monitoring=totals.monitoring,
        calibration_progress=totals.calibration_progress,
        alarms=totals.alarms,
        expected_alarms=totals.expected_alarms,
        open_faults=sum(count for (state, _), count in status.faults.items() if state == "open"),
        open_incidents=sum(n for (state, _), n in status.incidents.items() if state == "open"),
        backlog=status.backlog,
    )
