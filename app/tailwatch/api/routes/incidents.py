"""Incidents, acknowledging them, and trying the notifications."""

from typing import Annotated, Literal, get_args

import fastapi
from fastapi import APIRouter, Request, Response
from msgspec import Struct
from pydantic import Field

from tailwatch import ids
from tailwatch.api.exchange import Page, Paging, Survey, body_of, reply, service_of
from tailwatch.api.openapi import documented
from tailwatch.api.routes.faults import Acknowledge
from tailwatch.faults.incidents import worst_first
from tailwatch.faults.life import FaultState
from tailwatch.faults.records import Incident, Severity
from tailwatch.service import acknowledging, incidents, notifying
from tailwatch.store.faults import FaultStore

router = APIRouter(tags=["incidents"])


class IncidentQuery(Paging):
    source: str | None = None
    state: list[FaultState] = Field([], description="May be given more than once.")
    severity: list[Severity] = Field([], description="May be given more than once.")
    product: str | None = None
    search: Annotated[str, Field(description="Part of a title, test, source, product or lot.")] = ""
    sort: Literal["worst", "newest"] = "worst"


class AcknowledgeIncident(Acknowledge, forbid_unknown_fields=True):
    """`close` ends it now. `accept` ends it too, and makes the new level the normal one."""

    accept: bool = False


class Tried(Struct):
    """`to` names the service and its place in TAILWATCH_NOTIFY_URLS."""

    to: str
    delivered: bool


class Notifications(Struct):
    """`link` is where a message's link leads."""

    to: list[str]
    severity: Severity
    link: str


@router.get("/v1/incidents")
@documented(Survey[Incident])
async def list_incidents(
    request: Request, query: Annotated[IncidentQuery, fastapi.Query()]
) -> Response:
    """The most severe first, and then the newest."""
    start = query.start()
    service, states = service_of(request), set(query.state or get_args(FaultState))
    statuses, missing = await service.roster.statuses(query.source)
    names = [one.name for one in statuses if "closed" in states or any(one.incidents.values())]
    found = [
        incident
        for name in names
        for incident in await FaultStore(service.database, ids.source_id(name)).all_incidents(
            states != {"closed"}, "closed" in states
        )
        if incident.state in states
        and incident.severity in (query.severity or [incident.severity])
        and query.product in (None, incident.product)
        and query.search.casefold() in _names(incident).casefold()
    ]
    found.sort(key=lambda one: worst_first(one)[query.sort == "newest" :], reverse=True)
    stop = start + query.limit
    items = [await _current(request, incident.id) for incident in found[start:stop]]
    return reply(Survey(items, str(stop) if stop < len(found) else None, missing))


@router.get("/v1/incidents/{id}")
@documented(Incident)
async def get_incident(id: str, request: Request) -> Response:
    """One that has a `merged_into` is closed, and goes on as that incident."""
    return reply(await _current(request, id))


@router.post("/v1/incidents/{id}/acknowledge")
@documented(
    Incident,
    AcknowledgeIncident,
    body_is_optional=True,
    examples={"planned": {"by": "night shift", "note": "new supplier", "accept": True}},
)
async def acknowledge_incident(id: str, request: Request) -> Response:
    """Say that someone has seen it and all its faults. It opens again if it gets worse.

    For one that was merged, this acknowledges and gives the incident that it was merged into.
    """
    service, body = service_of(request), await body_of(request, AcknowledgeIncident, optional=True)
    await acknowledging.acknowledge_incident(
        service, id, body.by, body.note, body.close, body.accept
    )
    return reply(await incidents.current(service, await incidents.surviving(service, id)))


@router.get("/v1/notifications")
@documented(Notifications)
async def get_notifications(request: Request) -> Response:
    """Who is told of incidents, and from what severity. No address's secrets are given."""
    config = service_of(request).config
    labels = [label for _, label in notifying.addresses(config)]
    return reply(Notifications(labels, config.notify_severity, config.link_url))


@router.post("/v1/notifications/test")
@documented(Page[Tried])
async def test_notifications(request: Request) -> Response:
    """Send a test message to each of TAILWATCH_NOTIFY_URLS, and say which of them took it."""
    results = await notifying.send_test(service_of(request).config)
    return reply(Page([Tried(*result) for result in results], None))


def _names(incident: Incident) -> str:
    own = incident.title, incident.source, incident.product
    return "\n".join([*own, *incident.tests, *incident.lots])


async def _current(request: Request, incident_id: str) -> Incident:
    service = service_of(request)
    return await incidents.current(service, await incidents.record(service, incident_id))
