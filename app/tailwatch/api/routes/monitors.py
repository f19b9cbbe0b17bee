"""Monitors, and the captures and scans that they score."""

import asyncio
import contextlib
import time
from collections import defaultdict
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
from tailwatch.diagnosis.evidence import listed
from tailwatch.formats.advice import without_flags
from tailwatch.formats.capture_body import (
    CaptureBody,
    Labels,
    ScanBody,
    Sent,
    parse_capture,
    parse_scan,
)
from tailwatch.formats.captures.cutting import Cutting, Rows, capture_id, cut_file
from tailwatch.formats.errors import FormatError
from tailwatch.formats.json_body import BodyError
from tailwatch.formats.report import MAX_NAME_LENGTH
from tailwatch.service.parsing import LIGHT_BYTES
from tailwatch.signals.monitor import STATUS_WORDS, Status, ranked
from tailwatch.source import monitors
from tailwatch.source.admission import NotFoundError, admit
from tailwatch.source.entries import Captures, Deletion, NewMonitor
from tailwatch.source.lives import PathLife, lives
from tailwatch.source.state import SourceState
from tailwatch.streams import views
from tailwatch.streams.views import Stream

router = APIRouter(tags=["monitors"])

# Each is a log entry, so this many keep a request under a minute.
MAX_FILE_CAPTURES = 2000

MonitorName = Annotated[
    str, Path(max_length=MAX_SOURCE_LENGTH, pattern=PLAIN_NAME, examples=["bearing"])
]
NpyText = Annotated[str | None, Field(max_length=MAX_NAME_LENGTH, description="For a .npy body.")]
State = Literal["calibrating", "monitoring"]


class LabelQuery(Query):
    condition: Annotated[
        str | None,
        Field(max_length=MAX_NAME_LENGTH, description="Each has a baseline of its own."),
    ] = None
    speed: Annotated[float | None, Field(description="The machine's, for a spectral mask.")] = None


class FileQuery(LabelQuery):
    """As the flags of `tailwatch send --monitor`."""

    path: Annotated[str, Field(max_length=MAX_NAME_LENGTH)] = ""
    channel: list[str] = Field([], description="A column or an array, by name or number from 1.")
    rows: Annotated[Rows, Field(description="What the rows of an array are.")] = "samples"
    crop: Annotated[str | None, Field(description="The samples to keep, as in 100:2100.")] = None
    decimate: Annotated[int, Field(ge=1, description="Divide the sample rate by this.")] = 1
    split: Annotated[int | None, Field(ge=2, description="Samples in each capture.")] = None
    scan: Annotated[bool, Field(description="Each channel is a path, named by its header.")] = False
    decimal: Literal["point", "comma"] | None = None


class NpyQuery(LabelQuery):
    id: NpyText = None
    time: NpyText = None


class CaptureQuery(NpyQuery):
    path: NpyText = None


class ScanQuery(NpyQuery):
    paths: Annotated[
        str | None, Field(description="For a .npy body: its rows' names, by commas.")
    ] = None


class Score(Struct):
    """There is no score until the monitor has its baseline. `alarm_id` is set on an alarm.

    A capture never alarms if its `status` is "sensor" (dead or debonded) or "conditions" (outside
    the baseline's).
    """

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
    status: Status


class Location(Struct):
    """Where the damage is. `map[row][column]` is for `ys[row]` and `xs[column]`, from 0 to 1."""

    x: float
    y: float
    speed: float
    xs: list[float]
    ys: list[float]
    map: list[list[float]]


class Scan(Struct):
    """`paths` is ranked by score over threshold, worst first.

    There is a `location` if a path alarms and the monitor has `positions`.
    """

    state: State
    alarm: bool
    duplicate: bool
    paths: list[Score]
    location: Location | None


class FileScores(Struct):
    """Each capture's score, or each scan's worst. `left_over` samples made no whole capture."""

    items: list[Score]
    left_over: int


class SmallestChange(Struct):
    """What the least sensitive path finds about nine times in ten."""

    size: float
    unit: str
    words: str
    path: str


class MonitorView(Struct):
    """The monitor's parameters stand beside these fields. Each path is a stream.

    `statuses` has the paths whose latest capture was not judged. The list has no `location`.
    """

    name: str
    method: str
    state: State
    paths: list[Stream]
    smallest_change: SmallestChange | None
    warnings: list[str]
    statuses: dict[str, Status]
    location: Location | None


class LifeQuery(Query):
    path: Annotated[
        str | None, Field(max_length=MAX_NAME_LENGTH, description="The path that comes first.")
    ] = None


@router.get("/v1/monitor-methods")
@documented(dict[str, dict[str, Any]])
async def list_monitor_methods() -> Response:
    """Each method's parameters, with their defaults."""
    return reply({m: await asyncio.to_thread(monitors.defaults, m) for m in monitors.METHODS})


@router.get("/v1/sources/{source}/monitors")
@documented(Page[MonitorView])
async def list_monitors(source: SourceName, request: Request) -> Response:
    async with service_of(request).reading(source) as state:
        found = await asyncio.to_thread(lambda: [_view(state, n) for n in sorted(state.monitors)])
        return reply(Page(found, None))


@router.get("/v1/sources/{source}/monitors/{name}")
@documented(MonitorView)
async def get_monitor(source: SourceName, name: MonitorName, request: Request) -> Response:
    async with service_of(request).reading(source) as state:
        view = await asyncio.to_thread(_view, state, name)
        return reply(view | {"location": await _location(state, name)})


@router.get("/v1/sources/{source}/monitors/{name}/life")
@documented(Page[PathLife])
async def get_monitor_life(
    source: SourceName,
    name: MonitorName,
    request: Request,
    query: Annotated[LifeQuery, fastapi.Query()],
) -> Response:
    """The health of up to 12 paths since their first baseline, the worst of late first."""
    async with service_of(request).reading(source) as state:
        _parameters(state, name)
        return reply(Page(await asyncio.to_thread(lives, state.table, name, query.path), None))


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
    """Make a monitor: spectral_mask, lamb_wave, hankel or ar_arx.

    New parameters start it anew, but for `threshold`, `positions` and `bearing`.
    """
    given, stored = await body_of(request, dict[str, Any]), None
    with contextlib.suppress(NotFoundError):
        async with service_of(request).reading(source) as state:
            stored = state.monitors.get(name)
    parameters = await asyncio.to_thread(monitors.complete, given, stored)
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
    sent = await _parsed(request, parse_capture, query.path, query)
    (score,) = await _take(request, source, name, sent)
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
    scores = await _take(
        request, source, name, await _parsed(request, parse_scan, query.paths, query)
    )
    alarm, location = any(score.alarm for score in scores), None
    if alarm and not scores[0].duplicate:
        async with service_of(request).reading(source) as state:
            location = await _location(state, name)
    stage = _state([score.state for score in scores])
    return reply(Scan(stage, alarm, scores[0].duplicate, scores, location))


@router.post("/v1/sources/{source}/monitors/{name}/files")
@documented(FileScores, takes_files=True)
async def post_capture_file(
    source: SourceName,
    name: MonitorName,
    request: Request,
    query: Annotated[FileQuery, fastapi.Query()],
) -> Response:
    """Take the captures in a file of any kind that `tailwatch send --monitor` reads.

    They are all checked before any is taken. A capture that the monitor has had is not taken again.
    """
    service, data = service_of(request), await request.body()
    async with service.reading(source) as state:
        rate = _parameters(state, name)["sample_rate"]
    cutting = Cutting(
        query.channel, query.rows, query.crop, query.decimate, query.split, query.scan
    )
    # In another process, since a damaged file can crash the libraries that read it.
    try:
        scans, left_over = await service.parsers.run(
            cut_file, data, cutting, query.path, rate, query.decimal
        )
    except FormatError as error:
        error.args = (without_flags(str(error)),)
        raise
    if len(scans) > MAX_FILE_CAPTURES:
        problem = f"expected at most {MAX_FILE_CAPTURES:,} captures in a file, got {len(scans):,}"
        raise BodyError("split", problem)
    labels = Labels(None, None, query.condition, query.speed)
    all_sent = [labels._replace(id=capture_id(one, query.condition)).on(one) for one in scans]
    async with service.reading(source) as state:
        for sent in all_sent:
            entry = Captures(sent.id, 0.0, name, sent.samples, sent.speed)
            await asyncio.to_thread(admit, state, entry, service.config.quota)
    scores = [(await _take(request, source, name, sent))[0] for sent in all_sent]
    return reply(FileScores(scores, left_over))


async def _parsed(
    request: Request, parse: Callable[..., Sent], paths: str | None, query: NpyQuery
) -> Sent:
    data, label = await request.body(), request.headers.get("content-type", "")
    run = asyncio.to_thread if len(data) <= LIGHT_BYTES else service_of(request).parsers.run
    labels = Labels(query.id, query.time, query.condition, query.speed)
    return await run(parse, data, label, paths, labels)


async def _take(request: Request, source: str, name: str, sent: Sent) -> list[Score]:
    service, taken = service_of(request), sent.time.timestamp() if sent.time else time.time()
    entry = Captures(sent.id, taken, name, sent.samples, sent.speed)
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
            warnings=[mistake.value for mistake in written.outcome.mistakes] + verdict.warnings,
            status=verdict.status,
        )
        for path, verdict in ranked(verdicts).items()
    ]


def _parameters(state: SourceState, name: str) -> dict[str, Any]:
    if name not in state.monitors:
        raise NotFoundError("monitor", name)
    return state.monitors[name]


def _view(state: SourceState, name: str) -> dict[str, Any]:
    parameters = monitors.in_full(_parameters(state, name))
    rows = monitors.rows_of(state.table, name)
    paths = views.streams(state.table, np.array(rows, np.int64))
    own = {state.table.names[row].position: state.table.monitors[row][1] for row in rows}
    changes = {path: found for path, one in own.items() if (found := one.smallest_change)}
    statuses = {path: one.status for path, one in own.items() if one.status != "judged"}
    troubled, smallest = defaultdict[str, list[str]](list), None
    for path, status in statuses.items():
        troubled[STATUS_WORDS[status]].append(path)
    if changes:
        path = max(changes, key=lambda path: changes[path].size)
        smallest = SmallestChange(**changes[path].describe(), path=path)
        if warning := changes[path].warning:
            troubled[warning] = [path for path, change in changes.items() if change.warning]
    return {
        "name": name,
        **parameters,
        "state": _state([path.state for path in paths]),
        "paths": paths,
        "smallest_change": smallest,
        "warnings": [
            f"on path{'s' * (len(some) > 1)} {listed(some)}, {words}" if any(some) else words
            for words, some in troubled.items()
        ],
        "statuses": statuses,
        "location": None,
    }


async def _location(state: SourceState, name: str) -> Location | None:
    found = await asyncio.to_thread(monitors.location, state.table, name)
    return Location(*found) if found else None


def _state(of_paths: list[State]) -> State:
    return "monitoring" if set(of_paths) == {"monitoring"} else "calibrating"
