"""Stage two on the caller's own windows."""

import asyncio

import msgspec
from fastapi import APIRouter, Request, Response
from msgspec import Struct

from tailwatch.api.exchange import body_of, reply
from tailwatch.api.openapi import documented
from tailwatch.diagnosis.diagnose import diagnose
from tailwatch.faults.examination import Finding
from tailwatch.formats.body import MAX_VALUES, Number, Text
from tailwatch.formats.json_body import BodyError, OversizeError

router = APIRouter(tags=["faults"])

MAX_WINDOWS = 256


class Windows(Struct, forbid_unknown_fields=True):
    """Each position's values, oldest first. `peers` has other sources' on the same lot.

    A window has at most 10,000 values.
    """

    positions: dict[Text, list[Number]]
    lower: Number | None = None
    upper: Number | None = None
    peers: dict[Text, dict[Text, list[Number]]] = {}
    cpk_target: Number = 1.3
    min_cluster_size: int = 10


@router.post("/v1/diagnose")
@documented(
    Finding,
    Windows,
    examples={
        "worn probe": {
            "lower": 90,
            "upper": 110,
            "positions": {
                "1": [93, 91.5, 94, 92, 95, 90.5, 93.5, 92.5, 96, 91, 94.5, 89.5],
                "2": [100, 101, 99, 100.5, 99.5, 98.5, 101.5, 100, 99, 101, 100.2, 99.8],
            },
        }
    },
)
async def post_diagnose(request: Request) -> Response:
    """Cluster the windows, judge each cluster's Cpk, and name the cause. Nothing is stored."""
    body = await body_of(request, Windows)
    windows = [
        window for some in (body.positions, *body.peers.values()) for window in some.values()
    ]
    if not any(body.positions.values()):
        raise BodyError("positions", "expected at least one value, got none")
    if len(windows) > MAX_WINDOWS or sum(map(len, windows)) > MAX_VALUES:
        raise OversizeError(
            "positions", f"expected at most {MAX_WINDOWS} windows and {MAX_VALUES:,} values in all"
        )
    try:
        diagnosis = await asyncio.to_thread(diagnose, **msgspec.structs.asdict(body))
    except ValueError as error:
        raise BodyError.of(error) from None
    return reply(diagnosis.to_dict())
