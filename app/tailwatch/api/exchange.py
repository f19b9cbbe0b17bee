"""What the routes share: their parameters, their replies, and how both are documented."""

import asyncio
import re
from collections.abc import AsyncIterator, Callable, Sequence
from datetime import datetime
from typing import Annotated, Generic, TypeVar

import msgspec
from fastapi import Path, Request, Response
from fastapi.responses import StreamingResponse
from msgspec import Struct
from pydantic import BaseModel, ConfigDict, Field

from tailwatch.formats.body import parse_time
from tailwatch.formats.json_body import BodyError, OversizeError, decode_as, shown
from tailwatch.service.parsing import LIGHT_BYTES
from tailwatch.service.service import Service

T = TypeVar("T")

MAX_SOURCE_LENGTH = 128
# Of a body that holds no measurements or captures.
_LARGEST_BODY_MB = 16
_ITEMS_AT_A_TIME = 2000
PLAIN_NAME = r"^[^\x00-\x1f\x7f/]+$"

SourceName = Annotated[
    str,
    Path(
        max_length=MAX_SOURCE_LENGTH,
        pattern=PLAIN_NAME,
        description="A tester, structure or machine: any text without a slash.",
        examples=["tester-3"],
    ),
]


class Query(BaseModel):
    """A misspelt filter is refused, or it would quietly match everything."""

    model_config = ConfigDict(extra="forbid")


class Paging(Query):
    limit: Annotated[int, Field(ge=1, le=1000)] = 100
    cursor: Annotated[str | None, Field(description="The `next` of the page before.")] = None

    def start(self, most_digits: int = 9) -> int:
        """The cursor of a list that is paged by number."""
        if self.cursor is not None and not re.fullmatch(f"[0-9]{{1,{most_digits}}}", self.cursor):
            raise self.bad_cursor()
        return int(self.cursor or 0)

    def bad_cursor(self) -> BodyError:
        return BodyError(
            "cursor", f"expected the next of an earlier page, got {shown(self.cursor)}"
        )


class Page(Struct, Generic[T]):
    items: list[T]
    next: str | None


class Survey(Page[T]):
    """A page from all sources. `missing` names those that cannot be reached just now."""

    missing: list[str]


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def body_of(request: Request, model: type[T], optional: bool = False) -> T:
    data, label = await request.body(), request.headers.get("content-type", "")
    if len(data) > _LARGEST_BODY_MB * 2**20:
        raise OversizeError("body", f"expected at most {_LARGEST_BODY_MB} MiB here, got more")
    if len(data) > LIGHT_BYTES:
        return await service_of(request).parsers.run(decode_as, data, model, label)
    return (
        decode_as(data, model, label) if data.strip() or not optional else decode_as(b"{}", model)
    )


def reply(content: object, status: int = 200) -> Response:
    """msgspec writes any NaN or infinity as null."""
    return Response(msgspec.json.encode(content), status, media_type="application/json")


def reply_with_list(content: Struct, field: str, lists: list[Sequence[object]]) -> Response:
    """`content` with all those items as its `field`. Very many are encoded as they are sent."""
    if sum(map(len, lists)) <= _ITEMS_AT_A_TIME:
        setattr(content, field, [item for some in lists for item in some[:]])
        return reply(content)
    rest = {name: one for name, one in msgspec.to_builtins(content).items() if name != field}

    async def pieces() -> AsyncIterator[bytes]:
        before = msgspec.json.encode(rest | {field: []})[:-2]
        for some in lists:
            for start in range(0, len(some), _ITEMS_AT_A_TIME):
                yield before + msgspec.json.encode(some[start : start + _ITEMS_AT_A_TIME])[1:-1]
                before = b","
                await asyncio.sleep(0)
        yield b"]}"

    return StreamingResponse(pieces(), media_type="application/json")


async def page_of(items: AsyncIterator[T], limit: int, cursor: Callable[[T], str]) -> Page[T]:
    found: list[T] = []
    async for item in items:
        if len(found) == limit:
            return Page(found, cursor(found[-1]))
        found.append(item)
    return Page(found, None)


def time_of(text: str | None, field: str) -> datetime | None:
    # A + that was not percent-encoded arrives as a space.
    return parse_time(text and re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$", r"\1+\2", text), field)
