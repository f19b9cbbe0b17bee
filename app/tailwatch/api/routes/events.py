"""The feed of alarms and faults, as server-sent events."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator
from typing import Annotated

import fastapi
from fastapi import APIRouter, Header, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from tailwatch import ids
from tailwatch.api.exchange import Query, service_of
from tailwatch.store import feed
from tailwatch.store.errors import BusyError, StoreError, UnavailableError

router = APIRouter(tags=["events"])

MAX_LISTENERS = 200
_POLL_S = 0.25
_KEEP_ALIVE_S = 10
_PER_READ = 200


class FeedQuery(Query):
    source: str | None = None
    after: Annotated[int | None, Field(ge=0, lt=10**15, description="As Last-Event-ID.")] = None


@router.get(
    "/v1/events",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}},
)
async def events(
    request: Request,
    query: Annotated[FeedQuery, fastapi.Query()],
    last_event_id: Annotated[int | None, Header(ge=0, lt=10**15)] = None,
) -> Response:
    """Events `alarm`, and `fault` or `incident` `.opened`, `.updated` and `.closed`.

    They start from now, or after an id.

    An event `gap` says that some since that id are no longer kept.
    """
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    # A browser's EventSource gives up for good on any status but 200. An empty feed it tries again.
    come_back = Response(b"retry: 2000\n: not just now\n\n", 200, headers, "text/event-stream")
    if request.app.state.listeners >= MAX_LISTENERS:
        if "text/event-stream" in request.headers.get("accept", ""):
            return come_back
        raise BusyError(f"{MAX_LISTENERS} clients are already following the feed")
    try:
        last = await feed.last_number(service_of(request).database)
    except (UnavailableError, StoreError):
        return come_back
    after = next(number for number in (last_event_id, query.after, last) if number is not None)
    source_id = None if query.source is None else ids.source_id(query.source)
    return StreamingResponse(
        _follow(request, after, last, source_id), 200, headers, "text/event-stream"
    )


async def _follow(
    request: Request, after: int, last: int, source_id: str | None
) -> AsyncIterator[bytes]:
    service, gap = service_of(request), b"event: gap\ndata: {}\n\n"
    request.app.state.listeners += 1
    try:
        # An id from the future is from a store that has since been replaced.
        # The id lets a client that loses the feed before any event resume from here.
        yield b"retry: 1000\nid: %d\n\n" % min(after, last) + gap * (after > last)
        after, spoke_at = min(after, last), time.monotonic()
        # The client comes back with its last id when Redis does.
        with contextlib.suppress(UnavailableError):
            while not service.stopping:
                found = await feed.read(service.database, after, _PER_READ)
                text = gap if found and found[0].number > after + 1 else b""
                for event in found:
                    after = event.number
                    if source_id in (None, event.source_id):
                        text += b"id: %d\nevent: %s\ndata: %s\n\n" % (
                            after,
                            event.kind.encode(),
                            event.data,
                        )
                if text or time.monotonic() - spoke_at > _KEEP_ALIVE_S:
                    spoke_at = time.monotonic()
                    yield text or b": still here\n\n"
                await asyncio.sleep(0 if len(found) == _PER_READ else _POLL_S)
    finally:
        request.app.state.listeners -= 1
