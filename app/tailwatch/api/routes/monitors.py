"""Monitors, and the captures and scans that they score."""

import asyncio
import functools
import time
from collections.abc import Callable
from typing import Annotated, Any, Literal

import fastapi
import numpy as np
from fastapi import APIRouter, Path, Request, Response
from msgspec import Struct
from pydantic import Field

from tailwatch.api.exchange import (
    MAX_SOURCE_LENGTH,
    PLAIN_NAME,
    Page,
    Query,
    SourceName,
    body_of,
    reply,
    service_of,
)
from tailwatch.api.openapi import documented
from tailwatch.formats.capture_body import CaptureBody, ScanBody, parse_capture, parse_scan
from tailwatch.formats.report import MAX_NAME_LENGTH
from tailwatch.service.parsing import LIGHT_BYTES
from tailwatch.signals.monitor import ranked
from tailwatch.source import monitors
from tailwatch.source.admission import NotFoundError
from tailwatch.source.entries import Captures, Deletion, NewMonitor
from tailwatch.source.state import SourceState
from tailwatch.streams import views
from tailwatch.streams.views import Stream

router = APIRouter(tags=["monitors"])

MonitorName = Annotated[
    str, Path(max_length=MAX_SOURCE_LENGTH, pattern=PLAIN_NAME, examples=["bearing"])
]
NpyText = Annotated[str | None, Field(max_length=MAX_NAME_LENGTH, description="For a .npy body.")]
State = Literal["calibrating", "monitoring"]


class NpyQuery(Query):
    id: NpyText = None
    time: NpyText = None


class CaptureQuery(NpyQuery):
    path: NpyText = None


class ScanQuery(NpyQuery):
    paths: Annotated[
        str | None, Field(description="For a .npy body: its rows' names, by commas.")
    ] = None


class Score(Struct):
    """There is no score until the monitor has its baseline. `alarm_id` is set on an alarm."""

    path: str
    state: State
    score: float | None
    threshold: float | None
    alarm: bool
    alarm_id: str | None
    probability: float | None
    details: dict[str, Any]
    duplicate: bool
    warnings: list[str]


class Scan(Struct):
    """`paths` is ranked by score over threshold, worst first."""

    state: State
    alarm: bool
    duplicate: bool
    paths: list[Score]


class MonitorView(Struct):
    """The monitor's parameters stand beside these fields. Each path is a stream."""

    name: str
    method: str
    state: State
    paths: list[Stream]


@router.get("/v1/sources/{source}/monitors")
@documented(Page[MonitorView])
async def list_monitors(source: SourceName, request: Request) -> Response:
    async with service_of(request).reading(source) as state:
        return reply(Page([_view(state, name) for name in sorted(state.monitors)], None))


@router.get("/v1/sources/{source}/monitors/{name}")
@documented(MonitorView)
async def get_monitor(source: SourceName, name: MonitorName, request: Request) -> Response:
    async with service_of(request).reading(source) as state:
        return reply(_view(state, name))


@router.put("/v1/sources/{source}/monitors/{name}")
@documented(
    MonitorView,
    dict[str, Any],
    examples={
        "bearing": {
            "method": "spectral_mask",
            "sample_rate": 48000,
            "baseline_size": 25,
            "risk": 1e-3,
        }
    },
)
async def put_monitor(source: SourceName, name: MonitorName, request: Request) -> Response:
    """Make a monitor: spectral_mask, lamb_wave, hankel or ar_arx. New parameters start it anew."""
    parameters = await asyncio.to_thread(monitors.complete, await body_of(request, dict[str, Any]))
    await service_of(request).write(source, NewMonitor(name, parameters))
    return await get_monitor(source, name, request)


@router.delete("/v1/sources/{source}/monitors/{name}", status_code=204)
async def delete_monitor(source: SourceName, name: MonitorName, request: Request) -> Response:
    """Delete the monitor with its paths and baselines. Its faults close, and its alarms stay."""
    await service_of(request).write(source, Deletion({}, name))
    return Response(status_code=204)


@router.post("/v1/sources/{source}/monitors/{name}/captures")
@documented(
    Score,
    CaptureBody,
    takes_files=True,
    examples={"short": {"samples": [0.1, -0.3, 0.2], "path": "1-8"}},
)
async def post_capture(
    source: SourceName,
    name: MonitorName,
    request: Request,
    query: Annotated[CaptureQuery, fastapi.Query()],
) -> Response:
    """Learn from a capture, or score it. Several channels are samples x channels. JSON or .npy."""
    (score,) = await _take(request, source, name, parse_capture, query)
    return reply(score)


@router.post("/v1/sources/{source}/monitors/{name}/scans")
@documented(
    Scan,
    ScanBody,
    takes_files=True,
    examples={"short": {"paths": {"1-2": [0.1, -0.3], "1-3": [0.2, 0.1]}}},
)
async def post_scan(
    source: SourceName,
    name: MonitorName,
    request: Request,
    query: Annotated[ScanQuery, fastapi.Query()],
) -> Response:
    """Take one capture for each path, whole or not at all. JSON, or .npy with a row a path."""
    scores = await _take(request, source, name, parse_scan, query)
    return reply(
        Scan(
            _state([score.state for score in scores]),
            any(s.alarm for s in scores),
            scores[0].duplicate,
            scores,
        )
    )


async def _take(
    request: Request, source: str, name: str, parse: Callable[..., Any], query: Query
) -> list[Score]:
    service = service_of(request)
    data, label = await request.body(), request.headers.get("content-type", "")
    run = asyncio.to_thread if len(data) <= LIGHT_BYTES else service.parsers.run
    sent = await run(functools.partial(parse, **query.model_dump()), data, label)
    entry = Captures(
        sent.id, sent.time.timestamp() if sent.time else time.time(), name, sent.samples
    )
    written = await service.write(source, entry)
    verdicts, seq = written.outcome.verdicts, written.outcome.seq
    if verdicts is None:
        async with service.reading(source) as state:
            verdicts = {
                path: monitors.recall(state.table, name, path, seq) for path in entry.samples
            }
    alarms = {alarm.position: alarm for alarm in written.outcome.alarms}
    return [
        Score(
            path=path,
            state="calibrating" if verdict.score is None else "monitoring",
            score=verdict.score,
            threshold=verdict.threshold,
            alarm=verdict.alarm,
            alarm_id=alarms[path].id if path in alarms else None,
            probability=alarms[path].probability if path in alarms else verdict.probability,
            details=(path in alarms and alarms[path].details) or verdict.details,
            duplicate=written.duplicate,
            warnings=[mistake.value for mistake in written.outcome.mistakes],
        )
        for path, verdict in ranked(verdicts).items()
    ]


def _view(state: SourceState, name: str) -> dict[str, Any]:
    if name not in state.monitors:
        raise NotFoundError("monitor", name)
    rows = [row for (monitor, _), row in state.table.monitor_rows.items() if monitor == name]
    paths = views.streams(state.table, np.array(rows, np.int64))
    return {
        "name": name,
        **state.monitors[name],
        "state": _state([path.state for path in paths]),
        "paths": paths,
    }


def _state(of_paths: list[State]) -> State:
    return "monitoring" if set(of_paths) == {"monitoring"} else "calibrating"
