"""Screening a lot: the parts that passed, and yet are unlike the rest of it."""

import asyncio
from typing import Annotated

import fastapi
from fastapi import APIRouter, Request, Response
from pydantic import Field

from tailwatch.api.exchange import Query, SourceName, reply, service_of
from tailwatch.api.openapi import documented
from tailwatch.screening import USUAL_ITEMS
from tailwatch.screening.records import Screening
from tailwatch.screening.telling import csv_text
from tailwatch.service import screening
from tailwatch.store.errors import BusyError

router = APIRouter(tags=["parts"])

_LONGEST_WAIT_S = 20


class LotQuery(Query):
    product: Annotated[str | None, Field(description="Every product, if left out.")] = None
    lot: Annotated[str | None, Field(description="Every lot, if left out.")] = None
    top: Annotated[
        int, Field(ge=0, le=1000, description="Near misses fill the list up to so many items.")
    ] = USUAL_ITEMS


class ScreenQuery(LotQuery):
    plots: Annotated[bool, Field(description="Add each part's plot, and the wafer maps.")] = False


@router.get("/v1/sources/{source}/screen")
@documented(Screening)
async def screen_lot(
    source: SourceName, request: Request, query: Annotated[ScreenQuery, fastapi.Query()]
) -> Response:
    """Every outlier among the parts that passed, and then the nearest misses.

    Each product and lot is judged by itself, from the archive, and each part by its last try. A lot
    needs 30 parts that passed. One request covers up to 100,000 parts and 5,000,000 values.
    """
    return await asyncio.to_thread(reply, await _screen(source, request, query, query.plots))


@router.get(
    "/v1/sources/{source}/screen.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {}}}},
)
async def export_screened_parts(
    source: SourceName, request: Request, query: Annotated[LotQuery, fastapi.Query()]
) -> Response:
    """The same for a spreadsheet. If anything was left out, the last rows say so."""
    return Response(csv_text(await _screen(source, request, query, False)), media_type="text/csv")


async def _screen(source: str, request: Request, query: LotQuery, plots: bool) -> Screening:
    """One at a time, because each holds all its lots' values in memory."""
    turn: asyncio.Lock = request.app.state.screening
    try:
        async with asyncio.timeout(_LONGEST_WAIT_S):
            await turn.acquire()
    except TimeoutError:
        raise BusyError("other lots are being screened") from None
    try:
        names = query.model_dump(include={"product", "lot"}, exclude_none=True)
        return await screening.screen(service_of(request), source, names, query.top, plots)
    finally:
        turn.release()
