"""Alarms, their frozen windows and their diagnoses."""

import asyncio
from collections.abc import AsyncIterator
from datetime import datetime
from typing import Annotated, Literal

import fastapi
from fastapi import APIRouter, Request, Response
from msgspec import UNSET, Struct, UnsetType
from pydantic import Field

from tailwatch import ids
from tailwatch.api.exchange import Page, Paging, SourceName, page_of, reply, service_of, time_of
from tailwatch.api.openapi import documented
from tailwatch.api.routes.sources import status_of
from tailwatch.faults.cases import Alarm, Case
from tailwatch.faults.examination import Finding
from tailwatch.faults.stage_two import worked_out
from tailwatch.service.service import Service
from tailwatch.source.admission import NotFoundError
from tailwatch.store import alarms
from tailwatch.streams.views import Bounds
from tailwatch.times import time_text

router = APIRouter(tags=["alarms"])


class AlarmQuery(Paging):
    stream: Annotated[str | None, Field(description="A stream's id.")] = None
    product: str | None = None
    test: str | None = None
    position: str | None = None
    since: Annotated[str | None, Field(description="ISO 8601; at or after.")] = None
    until: Annotated[str | None, Field(description="ISO 8601; before.")] = None
    search: Annotated[str, Field(description="Part of a test, serial or lot, in either case.")] = ""
    order: Literal["newest", "oldest"] = "newest"


class Yields(Struct):
    """In percent. `before` is null for a product that has failed from its first part."""

    before: float | None
    after: float


class Window(Struct):
    """`values` ends with the value that opened the case, and is oldest first.

    `positions` has it again beside the other positions over the same panels. A value's serial
    and time are null once its part is no longer kept.

    That of a joint change has the parts' scores, and says whether it `is_relation` between tests
    that has broken. That of rejects has the yield of each run of parts, and `yields`. Neither has a
    `stream`.
    """

    product: str
    test: str
    position: str
    stream: str
    unit: str
    values: list[float]
    limits: Bounds
    cpk_target: float
    positions: dict[str, list[float]]
    position_limits: dict[str, Bounds]
    serials: list[str | None]
    times: list[str | None]
    position_serials: dict[str, list[str | None]]
    position_times: dict[str, list[str | None]]
    is_relation: bool | UnsetType = UNSET
    yields: Yields | UnsetType = UNSET


async def window_of(service: Service, source: str, case: Case) -> Window:
    subject = case.subject
    async with service.reading(source) as state:
        refs = {at: list(map(state.parts.ref, case.parts(at).tolist())) for at in case.windows}
    serials = {at: [ref.serial if ref else None for ref in some] for at, some in refs.items()}
    times = {
        at: [time_text(ref.time) if ref else None for ref in some] for at, some in refs.items()
    }
    positions = {position: values.tolist() for position, values in case.windows.items()}
    # A change of the whole is of no one position, and has its worst one first.
    first = next(iter(positions)) if subject.whole else subject.position
    names = subject.product, subject.test, first, subject.stream, subject.unit
    limits = {at: Bounds(*subject.limits.get(at, (None, None))) for at in positions}
    own, parts = (positions[first], limits[first]), (serials[first], times[first])
    window = Window(*names, *own, subject.cpk_target, positions, limits, *parts, serials, times)
    if (whole := subject.whole) and whole.kind == "joint":
        window.is_relation = whole.is_relation
    elif whole:
        before = None if whole.before is None else 100 * whole.before
        window.yields = Yields(before, 100 * whole.after)
    return window


@router.get("/v1/sources/{source}/alarms")
@documented(Page[Alarm])
async def list_alarms(
    source: SourceName, request: Request, query: Annotated[AlarmQuery, fastapi.Query()]
) -> Response:
    """The source's alarms, in the order that their values came, newest first."""
    after = None if query.cursor is None else ids.locate(query.cursor)
    if query.cursor is not None and after is None:
        raise query.bad_cursor()
    since, until = time_of(query.since, "since"), time_of(query.until, "until")
    wanted = query.model_dump(include={"stream", "product", "test", "position"}, exclude_none=True)
    await status_of(request, source)

    async def fitting() -> AsyncIterator[Alarm]:
        place = after[1:] if after else None
        database, newest = service_of(request).database, query.order == "newest"
        async for alarm in alarms.scan(database, ids.source_id(source), newest, place):
            if all(getattr(alarm, name) == value for name, value in wanted.items()) and (
                query.search.casefold() in f"{alarm.test}\n{alarm.serial}\n{alarm.lot}".casefold()
            ):
                time = datetime.fromisoformat(alarm.time)
                if (since is None or time >= since) and (until is None or time < until):
                    yield alarm

    return reply(await page_of(fitting(), query.limit, lambda alarm: alarm.id))


@router.get("/v1/alarms/{id}")
@documented(Alarm)
async def get_alarm(id: str, request: Request) -> Response:
    if alarm := await alarms.get(service_of(request).database, id):
        return reply(alarm)
    raise NotFoundError("alarm", id)


@router.get("/v1/alarms/{id}/window")
@documented(Window)
async def get_alarm_window(id: str, request: Request) -> Response:
    """The stream's last values up to the alarm, as they were when it was raised."""
    case = await alarms.window(service_of(request).database, id)
    if case and case.subject.alarm:
        return reply(await window_of(service_of(request), case.subject.alarm.source, case))
    raise NotFoundError("alarm", id)


@router.get("/v1/alarms/{id}/diagnosis")
@documented(Finding, other_replies={"202": "Not diagnosed yet: ask again after Retry-After."})
async def get_alarm_diagnosis(id: str, request: Request) -> Response:
    """Stage two's result for the alarm's window."""
    database = service_of(request).database
    if finding := await alarms.finding(database, id):
        if finding.labels:
            return reply(finding)
        if case := await alarms.window(database, id):
            return reply(await asyncio.to_thread(worked_out, finding, case))
    if await alarms.get(database, id) is None:
        raise NotFoundError("alarm", id)
    pending = reply({"state": "pending"}, 202)
    pending.headers["Retry-After"] = "1"
    return pending
