"""Incidents among the archive's values."""

from typing import Annotated

import fastapi
from fastapi import APIRouter, Request, Response
from pydantic import Field

from tailwatch.api.exchange import Page, Query, SourceName, reply, service_of
from tailwatch.api.openapi import documented
from tailwatch.archive.courses import Courses
from tailwatch.archive.relations import Relation
from tailwatch.formats.json_body import BodyError, shown
from tailwatch.service import courses, incidents
from tailwatch.service.courses import MOST_POSITIONS, Placed

router = APIRouter(tags=["values"])


class OfStream(Query):
    test: str
    product: str = ""
    position: str = ""


class CourseQuery(Query):
    test: Annotated[str | None, Field(description="The incident's first, if left out.")] = None
    points: Annotated[int, Field(ge=2, le=5000, description="At most, for each position.")] = 1500
    positions: Annotated[int, Field(ge=1, le=MOST_POSITIONS)] = MOST_POSITIONS


class RelationQuery(Query):
    x: str
    y: str


class PlacedPage(Page[Placed]):
    warnings: list[str]


@router.get("/v1/sources/{source}/values/incidents")
@documented(PlacedPage)
async def place_incidents(
    source: SourceName, request: Request, query: Annotated[OfStream, fastapi.Query()]
) -> Response:
    """Where each of a stream's latest 200 incidents lies among all its values."""
    found, warnings = await courses.placed(
        service_of(request), source, query.product, query.test, query.position
    )
    return reply(PlacedPage(found, None, warnings))


@router.get("/v1/incidents/{id}/course")
@documented(Courses)
async def get_course(
    id: str, request: Request, query: Annotated[CourseQuery, fastapi.Query()]
) -> Response:
    """One test's values before, during and after the incident, at up to four positions."""
    service = service_of(request)
    record = await incidents.surviving(service, id)
    # A fall in yield may name no test.
    test = next(iter(record.incident.tests), "") if query.test is None else query.test
    return reply(await courses.course(service, record, test, query.points, query.positions))


@router.get("/v1/incidents/{id}/relation")
@documented(Relation)
async def get_relation(
    id: str, request: Request, query: Annotated[RelationQuery, fastapi.Query()]
) -> Response:
    """The test `x` against `y`, for up to 400 parts before the incident and its first 400."""
    if query.x == query.y:
        raise BodyError("y", f"expected another test than x, got {shown(query.y)}")
    service = service_of(request)
    record = await incidents.surviving(service, id)
    return reply(await courses.relation(service, record, query.x, query.y))
