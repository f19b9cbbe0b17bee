"""Finding a serial or a test without knowing its source."""

import asyncio
from typing import Annotated

import fastapi
from fastapi import APIRouter, Request, Response
from msgspec import Struct, structs
from pydantic import Field

from tailwatch.api.exchange import Query, reply, service_of
from tailwatch.api.openapi import documented
from tailwatch.source import part_views
from tailwatch.source.admission import NotFoundError
from tailwatch.source.state import SourceState
from tailwatch.store.errors import BusyError, UnavailableError
from tailwatch.streams import views
from tailwatch.streams.ranking import ranked
from tailwatch.streams.selection import select

router = APIRouter(tags=["parts"])

# Each source that is searched has to be loaded, so a page covers only so many.
_SOURCES_PER_PAGE = 50
_MOST_PER_SOURCE = 20


class SearchQuery(Query):
    text: Annotated[str, Field(min_length=1, description="Part of a name, in either case.")]
    cursor: Annotated[str, Field(description="The `next` of the page before.")] = ""


class FoundPart(part_views.Part):
    source: str


class FoundStream(views.Stream):
    source: str


class Found(Struct):
    """Up to 20 of each from each source, whole names first. `more` counts those left out."""

    parts: list[FoundPart]
    streams: list[FoundStream]
    more: int
    next: str | None
    missing: list[str]


@router.get("/v1/search")
@documented(Found)
async def search(request: Request, query: Annotated[SearchQuery, fastapi.Query()]) -> Response:
    """The parts with this in their serial, and the streams with it in their name, on any source."""
    service = service_of(request)
    names = [name for name in await service.roster.names() if name > query.cursor]
    following = names[_SOURCES_PER_PAGE - 1] if names[_SOURCES_PER_PAGE:] else None
    found = Found([], [], 0, following, [])
    for name in names[:_SOURCES_PER_PAGE]:
        try:
            async with service.reading(name) as state:
                await asyncio.to_thread(_add, found, state, query.text.casefold())
        except NotFoundError:
            continue
        except (UnavailableError, BusyError):
            found.missing.append(name)
    return reply(found)


def _add(found: Found, state: SourceState, text: str) -> None:
    parts, table = state.parts, state.table
    indexes = [at for at, serial in enumerate(parts.serials) if text in serial.casefold()][::-1]
    indexes.sort(key=lambda at: parts.serials[at].casefold() != text)
    rows = ranked(table, select(table, {"search": text}), "worst")
    is_other = [table.names[row].test.casefold() != text for row in rows.tolist()]
    rows = rows[sorted(range(len(rows)), key=is_other.__getitem__)]
    for part in part_views.described(parts, indexes[:_MOST_PER_SOURCE]):
        found.parts.append(FoundPart(**structs.asdict(part), source=state.name))
    for stream in views.streams(table, rows[:_MOST_PER_SOURCE]):
        found.streams.append(FoundStream(**structs.asdict(stream), source=state.name))
    found.more += sum(max(len(some) - _MOST_PER_SOURCE, 0) for some in (indexes, rows))
