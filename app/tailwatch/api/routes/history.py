"""What a test has done by lot, hour and day, and on every source."""

from typing import Annotated

import fastapi
import numpy as np
from fastapi import APIRouter, Request, Response
from msgspec import structs

from tailwatch.api.exchange import Page, Query, SourceName, Survey, reply, service_of
from tailwatch.api.openapi import documented
from tailwatch.api.routes.streams import row_of
from tailwatch.source.admission import NotFoundError
from tailwatch.store import sources
from tailwatch.store.errors import UnavailableError
from tailwatch.streams import history_views, views
from tailwatch.streams.history_views import Bucket, Period

router = APIRouter(tags=["streams"])


class HistoryQuery(Query):
    by: Period = "lot"


class TestQuery(HistoryQuery):
    test: str
    product: str = ""


class StreamOfTest(views.Stream):
    source: str
    history: list[Bucket]


@router.get("/v1/sources/{source}/streams/{id}/history")
@documented(Page[Bucket])
async def get_history(
    source: SourceName, id: str, request: Request, query: Annotated[HistoryQuery, fastapi.Query()]
) -> Response:
    """A summary of the stream for each lot, hour or day that is kept, oldest first."""
    async with service_of(request).reading(source) as state:
        row = row_of(state.table, id)
        return reply(Page(history_views.buckets(state.table, row, query.by, state.lots), None))


@router.get("/v1/tests")
@documented(Survey[StreamOfTest])
async def compare_test(request: Request, query: Annotated[TestQuery, fastapi.Query()]) -> Response:
    """One test of one product, side by side over all sources and positions."""
    service, found, missing = service_of(request), list[StreamOfTest](), []
    names, test = await service.roster.names(), (query.product, query.test)
    for name in await sources.having(service.database, names, *test):
        try:
            async with service.reading(name) as state:
                rows = np.array(state.table.positions.get(test, []), np.int64)
                for row, stream in zip(
                    rows.tolist(), views.streams(state.table, rows), strict=True
                ):
                    history = history_views.buckets(state.table, row, query.by, state.lots)
                    fields = structs.asdict(stream)
                    found.append(StreamOfTest(**fields, source=name, history=history))
        except NotFoundError:
            continue
        except UnavailableError:
            missing.append(name)
    return reply(Survey(found, None, missing))
