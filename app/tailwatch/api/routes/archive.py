"""How the archive is doing, and backtests on it."""

from typing import Annotated, Literal

import fastapi
import msgspec
from fastapi import APIRouter, Request, Response
from msgspec import Struct, field
from pydantic import Field

from tailwatch import ids
from tailwatch.api.exchange import Query, SourceName, body_of, reply, service_of, time_of
from tailwatch.api.openapi import documented
from tailwatch.archive.columns import microseconds_of, shown_time
from tailwatch.archive.selection import Wanted
from tailwatch.formats.body import Text
from tailwatch.formats.json_body import BodyError, shown
from tailwatch.service.backtest_run import Job
from tailwatch.service.incidents import part_counts
from tailwatch.service.overflowing import backlog_limit
from tailwatch.service.service import Service
from tailwatch.service.shelf import UnsharedError
from tailwatch.source.admission import NotFoundError
from tailwatch.source.settings import SourceSettings
from tailwatch.store.backtests import Backtest
from tailwatch.store.catalog import Catalog
from tailwatch.store.sources import Status

router = APIRouter(tags=["values"])

_RUNNING = {"202": "It is still running. The body is the same, with its progress."}


class Archive(Struct):
    """As this replica sees it. The backlog is what only Redis holds so far."""

    state: Literal["ok", "off", "down", "unshared"]
    problem: str | None
    days: float
    backlog_values: int
    backlog_bytes: int
    backlog_limit_bytes: int


class SourceArchive(Archive):
    """`values`, `bytes`, `since` and `until` are of its files. `missing` counts what it lacks."""

    values: int
    files: int
    bytes: int
    since: str | None
    until: str | None
    missing: int
    warnings: list[str]


class BacktestBody(Struct, forbid_unknown_fields=True):
    """The settings given hold throughout, and the others are as they were at the time."""

    settings: SourceSettings = field(default_factory=SourceSettings)
    since: Text | None = None
    until: Text | None = None


class Waiting(Query):
    wait: Annotated[float, Field(ge=0, le=50, description="Seconds to wait for its end.")] = 0


class FirstWaiting(Query):
    wait: Annotated[float, Field(ge=0, le=50, description="Seconds to wait for its end.")] = 30


@router.get("/v1/archive")
@documented(Archive)
async def get_archive(request: Request) -> Response:
    """Whether the archive works, and the backlog of all sources together."""
    service = service_of(request)
    statuses, _ = await service.roster.statuses()
    return reply(_archive(service, statuses))


@router.post("/v1/archive/claim")
@documented(Archive)
async def claim_archive(request: Request) -> Response:
    """Make this replica's folder or bucket the archive. Files that it lacks count as lost."""
    archiver = service_of(request).archive()
    try:
        await archiver.check()
    except UnsharedError:
        await archiver.shelf.claim()
        await archiver.check()
    return await get_archive(request)


@router.get("/v1/sources/{source}/archive")
@documented(SourceArchive)
async def get_source_archive(source: SourceName, request: Request) -> Response:
    """The same for one source, with what its files hold and lack."""
    service = service_of(request)
    listing = await Catalog(service.database, ids.source_id(source)).listing()
    if listing is None:
        raise NotFoundError("source", source)
    stored = [one for one in listing.stretches if not one.missing]
    gaps = [one for one in listing.stretches if one.missing and one.values]
    times = [time for one in stored if one.values for time in (one.since, one.until)]
    return reply(
        SourceArchive(
            **msgspec.structs.asdict(_archive(service, [listing.status])),
            values=sum(one.values for one in stored),
            files=len(stored),
            bytes=sum(one.size for one in stored),
            since=shown_time(min(times)) if times else None,
            until=shown_time(max(times)) if times else None,
            missing=sum(one.values for one in gaps),
            warnings=[one.warning for one in gaps],
        )
    )


@router.post("/v1/sources/{source}/backtest")
@documented(
    Backtest,
    BacktestBody,
    body_is_optional=True,
    examples={"stricter": {"settings": {"cpk_target": 1.67}, "since": "2026-03-01T00:00:00Z"}},
    other_replies=_RUNNING,
)
async def start_backtest(
    source: SourceName, request: Request, query: Annotated[FirstWaiting, fastapi.Query()]
) -> Response:
    """Replay a period with other settings, for the incidents that there would have been."""
    service, body = service_of(request), await body_of(request, BacktestBody, optional=True)
    times = time_of(body.since, "since"), time_of(body.until, "until")
    since, until = (microseconds_of(time) if time else None for time in times)
    if since is not None and until is not None and since >= until:
        raise BodyError("until", f"expected a time after since, got {shown(body.until)}")
    async with service.reading(source) as state:
        state.settings.changed(body.settings)
    await service.scan(source, Wanted())
    counts = await part_counts(service, source)
    job = Job(source, msgspec.to_builtins(body.settings), since, until, counts)
    backtest_id = await service.backtests.start(job)
    return _reply(await service.backtests.get(source, backtest_id, query.wait))


@router.get("/v1/sources/{source}/backtest/{id}")
@documented(Backtest, other_replies=_RUNNING)
async def get_backtest(
    source: SourceName, id: str, request: Request, query: Annotated[Waiting, fastapi.Query()]
) -> Response:
    """Its progress, and for an hour after its end its result."""
    return _reply(await service_of(request).backtests.get(source, id, query.wait))


@router.post("/v1/sources/{source}/backtest/{id}/cancel")
@documented(Backtest)
async def cancel_backtest(source: SourceName, id: str, request: Request) -> Response:
    """Stop it. One that has ended stays as it is."""
    return reply(await service_of(request).backtests.cancel(source, id))


def _reply(backtest: Backtest) -> Response:
    return reply(backtest, 202 if backtest.state == "running" else 200)


def _archive(service: Service, statuses: list[Status]) -> Archive:
    archiver, backlogs = service.archiver, [one.unarchived for one in statuses if one.unarchived]
    problem = archiver.problem if archiver else None
    is_unshared = archiver and isinstance(archiver.away, UnsharedError)
    return Archive(
        "off" if not archiver else "unshared" if is_unshared else "down" if problem else "ok",
        problem,
        service.config.archive_days,
        sum(one.values for one in backlogs),
        sum(one.size for one in backlogs),
        backlog_limit(service.config, service.database),
    )
