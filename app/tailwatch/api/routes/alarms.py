"""Alarms, their frozen windows and their diagnoses."""

import re
from collections.abc import AsyncIterator
from datetime import datetime
from typing import Annotated, Literal

import fastapi
from fastapi import APIRouter, Request, Response
from msgspec import Struct
from pydantic import Field

from tailwatch import ids
from tailwatch.api.exchange import Page, Paging, SourceName, page_of, reply, service_of
from tailwatch.api.openapi import documented
from tailwatch.api.routes.sources import status_of
from tailwatch.faults.cases import Alarm, Case
from tailwatch.faults.examination import Finding
from tailwatch.formats.body import parse_time
from tailwatch.source.admission import NotFoundError
from tailwatch.store import alarms
from tailwatch.streams.views import Bounds

router = APIRouter(tags=["alarms"])


class AlarmQuery(Paging):
    stream: Annotated[str | None, Field(description="A stream's id.")] = None
    product: str | None = None
    test: str | None = None
    position: str | None = None
    since: Annotated[str | None, Field(description="ISO 8601; at or after.")] = None
    until: Annotated[str | None, Field(description="ISO 8601; before.")] = None
    order: Literal["newest", "oldest"] = "newest"


class Window(Struct):
    """`values` ends with the value that opened the case, and is oldest first.

    `positions` has it again beside the other positions over the same panels.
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


def window_of(case: Case) -> Window:
    subject = case.subject
    positions = {position: values.tolist() for position, values in case.windows.items()}
    names = subject.product, subject.test, subject.position, subject.stream, subject.unit
    limits = {at: Bounds(*subject.limits.get(at, (None, None))) for at in positions}
    own = positions[subject.position], limits[subject.position]
    return Window(*names, *own, subject.cpk_target, positions, limits)


@router.get("/v1/sources/{source}/alarms")
@documented(Page[Alarm])
async def list_alarms(
    source: SourceName, request: Request, query: Annotated[AlarmQuery, fastapi.Query()]
) -> Response:
    """The source's alarms, in the order that their values came, newest first."""
    after = None if query.cursor is None else ids.locate(query.cursor)
    if query.cursor is not None and after is None:
        raise query.bad_cursor()
    since, until = _time(query.since, "since"), _time(query.until, "until")
    wanted = query.model_dump(include={"stream", "product", "test", "position"}, exclude_none=True)
    await status_of(request, source)

    async def fitting() -> AsyncIterator[Alarm]:
        place = after[1:] if after else None
        database, newest = service_of(request).database, query.order == "newest"
        async for alarm in alarms.scan(database, ids.source_id(source), newest, place):
            if all(getattr(alarm, name) == value for name, value in wanted.items()):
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
    if case := await alarms.window(service_of(request).database, id):
        return reply(window_of(case))
    raise NotFoundError("alarm", id)


@router.get("/v1/alarms/{id}/diagnosis")
@documented(Finding, other_replies={"202": "Not diagnosed yet: ask again after Retry-After."})
async def get_alarm_diagnosis(id: str, request: Request) -> Response:
    """Stage two's result for the alarm's window."""
    database = service_of(request).database
    if finding := await alarms.finding(database, id):
        return reply(finding)
    if await alarms.get(database, id) is None:
        raise NotFoundError("alarm", id)
    pending = reply({"state": "pending"}, 202)
    pending.headers["Retry-After"] = "1"
    return pending


def _time(text: str | None, field: str) -> datetime | None:
    # A + that was not percent-encoded arrives as a space.
    return parse_time(text and re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$", r"\1+\2", text), field)
