"""Faults, their evidence, and acknowledging them."""

import contextlib
from collections.abc import AsyncIterator
from typing import Annotated, get_args

import fastapi
from fastapi import APIRouter, Request, Response
from msgspec import Meta, Struct
from pydantic import Field

from tailwatch import ids
from tailwatch.api.exchange import Paging, Survey, body_of, page_of, reply, service_of
from tailwatch.api.openapi import documented
from tailwatch.api.routes.alarms import Window, window_of
from tailwatch.diagnosis.result import Cause
from tailwatch.faults.examination import Finding
from tailwatch.faults.life import FaultState
from tailwatch.faults.records import Fault
from tailwatch.formats.body import Text
from tailwatch.service import acknowledging, incidents
from tailwatch.service.service import Service
from tailwatch.source.admission import NotFoundError
from tailwatch.store.faults import FaultStore
from tailwatch.store.sources import Status

router = APIRouter(tags=["faults"])


class FaultQuery(Paging):
    source: str | None = None
    state: list[FaultState] = Field([], description="May be given more than once.")
    product: str | None = None
    test: str | None = None
    cause: Cause | None = None
    incident: str | None = None


class Evidence(Struct):
    window: Window
    diagnosis: Finding


class Acknowledge(Struct, forbid_unknown_fields=True):
    """`close` ends a capability fault too, as for a product that will not run again."""

    by: Text = ""
    note: Annotated[str, Meta(max_length=4000)] = ""
    close: bool = False


@router.get("/v1/faults")
@documented(Survey[Fault])
async def list_faults(request: Request, query: Annotated[FaultQuery, fastapi.Query()]) -> Response:
    """Faults, source by source, and newest first in each."""
    if query.cursor is not None and ids.locate(query.cursor) is None:
        raise query.bad_cursor()
    service = service_of(request)
    statuses, missing = await service.roster.statuses(query.source)
    page = await page_of(_fitting(service, query, statuses), query.limit, lambda fault: fault.id)
    return reply(Survey(page.items, page.next, missing))


@router.get("/v1/faults/{id}")
@documented(Fault)
async def get_fault(id: str, request: Request) -> Response:
    for record in await _store(service_of(request), _source_id(id)).records([id]):
        return reply(record.fault)
    raise NotFoundError("fault", id)


@router.get("/v1/faults/{id}/evidence")
@documented(Evidence)
async def get_fault_evidence(id: str, request: Request) -> Response:
    """The latest window and diagnosis that show the fault."""
    service = service_of(request)
    store = _store(service, _source_id(id))
    for record in await store.records([id]):
        if found := await store.evidence(id):
            return reply(
                Evidence(await window_of(service, record.fault.source, found[0]), found[1])
            )
    raise NotFoundError("fault", id)


@router.post("/v1/faults/{id}/acknowledge")
@documented(
    Fault,
    Acknowledge,
    body_is_optional=True,
    examples={"note": {"by": "night shift", "note": "probe replaced"}},
)
async def acknowledge_fault(id: str, request: Request) -> Response:
    """Say that someone has seen it. A shift or damage closes; the rest close when capable again."""
    body = await body_of(request, Acknowledge, optional=True)
    return reply(
        await acknowledging.acknowledge_fault(
            service_of(request), id, body.by, body.note, body.close
        )
    )


async def _fitting(
    service: Service, query: FaultQuery, statuses: list[Status]
) -> AsyncIterator[Fault]:
    states = set(query.state or get_args(FaultState))
    wanted = query.model_dump(include={"product", "test", "cause"}, exclude_none=True)
    # A fault that closed before a merge still names the incident that it was in.
    members = set[str]()
    if query.incident is not None:
        with contextlib.suppress(NotFoundError):
            members = set((await incidents.surviving(service, query.incident)).incident.faults)
    names = [one.name for one in statuses if "closed" in states or any(one.faults.values())]
    resumed = _source_id(query.cursor) if query.cursor else ""
    for source_id in sorted(map(ids.source_id, names)):
        if source_id < resumed:
            continue
        before = query.cursor if source_id == resumed else None
        async for fault in _store(service, source_id).scan(
            states != {"closed"}, "closed" in states, before
        ):
            is_in = query.incident in (None, fault.incident) or fault.id in members
            fits = all(getattr(fault, k) == v for k, v in wanted.items())
            if fault.state in states and is_in and fits:
                yield fault


def _source_id(fault_id: str) -> str:
    if place := ids.locate(fault_id):
        return place[0]
    raise NotFoundError("fault", fault_id)


def _store(service: Service, source_id: str) -> FaultStore:
    return FaultStore(service.database, source_id)
