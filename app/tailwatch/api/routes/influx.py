"""Taking InfluxDB line protocol, as Telegraf, Node-RED and InfluxDB's own clients send it."""

import asyncio
import re
import time
from collections.abc import Awaitable, Callable, Sequence

from fastapi import APIRouter, Request, Response
from starlette.exceptions import HTTPException

from tailwatch import ids
from tailwatch.api import influx
from tailwatch.api.exchange import MAX_SOURCE_LENGTH, PLAIN_NAME, service_of
from tailwatch.api.openapi import documented
from tailwatch.formats.json_body import BodyError, OversizeError, shown
from tailwatch.formats.line_protocol import PRECISIONS
from tailwatch.service import points
from tailwatch.service.parsing import LIGHT_BYTES
from tailwatch.service.service import Service
from tailwatch.source.entries import Measurements
from tailwatch.store import keys

router = APIRouter(tags=["line protocol"])


Route = Callable[[Request], Awaitable[Response]]


def _contract(source: str) -> Callable[[Route], Route]:
    described = {
        source: ({"type": "string", "examples": ["oven-1"]}, "The source."),
        "precision": ({"type": "string", "enum": list(PRECISIONS)}, "Of the times. By default ns."),
    }
    return documented(
        None,
        str,
        body_type="text/plain",
        error=influx.InfluxError,
        examples={"oven": "oven,zone=2 temperature=182.4,fan=1200i 1772664752000000000"},
        parameters=[
            {
                "name": name,
                "in": "query",
                "required": name == source,
                "schema": schema,
                "description": text,
            }
            for name, (schema, text) in described.items()
        ],
    )


@router.post("/api/v2/write", status_code=204)
@_contract("bucket")
async def write_points(request: Request) -> Response:
    """Take a batch of points, whole or not at all. Each numeric field is a test.

    The header Tailwatch-Left-Out counts the fields that are texts, booleans or over range.
    """
    service, received = service_of(request), time.time()
    query, name = (
        influx.parameters(request.scope["query_string"]),
        influx.ROUTES[request.scope["path"]],
    )
    source, precision = query.get(name, ""), query.get("precision", "ns")
    if len(source) > MAX_SOURCE_LENGTH or not re.fullmatch(PLAIN_NAME, source):
        expected = f"the source's name, of up to {MAX_SOURCE_LENGTH} characters and with no slash"
        raise HTTPException(400, f"{name}: expected {expected}, got {shown(source)}")
    if precision not in PRECISIONS:
        raise HTTPException(400, f"precision: expected ns, us, ms or s, got {shown(precision)}")
    try:
        batch = (await _body(request, service.config.max_body_mb)).rstrip()
        entries, left_out = await _read(service, batch, precision, received)
        if any(entry.id for entry in entries):
            notes = [keys.batches(ids.source_id(source))]
            lengths = await service.database.run(
                "batch", notes, points.first_line(batch), len(batch)
            )
            if shorter := [length for length in lengths if length < len(batch)]:
                entries, _ = await _read(service, batch, precision, received, shorter)
    except OversizeError:
        raise
    except BodyError as error:
        raise HTTPException(400, str(error)) from None
    if len(entries) > 1:
        written = await service.write_all(source, entries)
    else:
        written = [await service.write(source, entry) for entry in entries]
    if left_out and not (written and all(one.duplicate for one in written)):
        service.done["values_left_out", source] += left_out
    return Response(status_code=204, headers={"Tailwatch-Left-Out": str(left_out)})


@router.post("/write", status_code=204)
@_contract("db")
async def write_points_v1(request: Request) -> Response:
    """The same, at the address of InfluxDB 1."""
    return await write_points(request)


@router.api_route("/ping", methods=["GET", "HEAD"], include_in_schema=False)
async def ping() -> Response:
    """InfluxDB's clients ask this to see whether the service is there."""
    return Response(status_code=204)


async def _body(request: Request, most_mb: int) -> bytes:
    data, packing = await request.body(), request.headers.get("content-encoding", "").lower()
    if packing not in ("", "identity", "gzip"):
        raise HTTPException(
            415, f"Content-Encoding: expected gzip or identity, got {shown(packing)}"
        )
    if not data.startswith(b"\x1f\x8b"):
        return data
    return await asyncio.to_thread(points.gunzipped, data, most_mb)


async def _read(
    service: Service, batch: bytes, precision: str, received: float, earlier: Sequence[int] = ()
) -> tuple[list[Measurements], int]:
    if len(batch) <= LIGHT_BYTES:
        return points.read_batch(batch, precision, received, earlier)
    return await service.parsers.run(points.read_batch, batch, precision, received, earlier)
