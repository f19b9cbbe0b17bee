"""The Prometheus exposition.

Counters say what this process did, so they are summed over replicas. Gauges say what is in Redis,
so every replica gives the same ones and a query takes their maximum.
"""

import asyncio
import contextlib
import math
from collections.abc import Iterable, Iterator
from typing import get_args

import numpy as np
from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from tailwatch.engine import views
from tailwatch.engine.admission import NotFoundError
from tailwatch.engine.examination import Cause
from tailwatch.engine.state import SourceState
from tailwatch.service.service import Service
from tailwatch.store import sources
from tailwatch.store.errors import BusyError, StoreError, UnavailableError
from tailwatch.store.log import Place
from tailwatch.store.sources import Status

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10)
_SOURCE_COUNTERS = {
    "values": "Values and captures taken.",
    "reports": "Reports taken.",
    "duplicates": "Reports dropped because their id had been seen.",
    "alarms": "Alarms raised.",
    "diagnoses": "Windows diagnosed by stage two.",
}
_PLAIN_COUNTERS = {
    "snapshots": "Snapshots written.",
    "webhook_deliveries": "Webhook calls that succeeded.",
    "webhook_failures": "Webhook calls that failed and will be repeated.",
}
_STREAM_GAUGES = {
    "tailwatch_stream_threshold": "A stream's alarm threshold, in the stream's unit.",
    "tailwatch_stream_cpk": "The Cpk of a stream's window.",
}
# A scrape does this much at a time, and then lets waiting reports go first.
_STREAMS_PER_TURN = 100
_SOURCES_PER_TURN = 10


class _Families:
    def __init__(self, families: Iterable[Metric]) -> None:
        self._families = families

    def collect(self) -> Iterable[Metric]:
        return self._families


class Metrics:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self._latency = Histogram(
            "tailwatch_request_duration_seconds",
            "Time from a request's headers to its reply.",
            ["route"],
            buckets=_BUCKETS,
            registry=self._registry,
        )
        self._requests = Counter(
            "tailwatch_requests", "Requests answered.", ["route", "status"], registry=self._registry
        )
        # The lines of a source that has not changed are used again, so it can leave memory.
        self._stream_lines: dict[str, tuple[Place, int, list[str]]] = {}

    def observe(self, route: str, status: int, seconds: float) -> None:
        self._requests.labels(route, status).inc()
        if route != "events":
            self._latency.labels(route).observe(seconds)

    async def scrape(self) -> bytes:
        service, statuses, per_stream, up = self._service, [], "", False
        # What the process itself has counted matters most when Redis is away.
        with contextlib.suppress(UnavailableError, StoreError):
            statuses = await sources.statuses(
                service.database, await sources.names(service.database)
            )
            per_stream, up = await self._per_stream(statuses), True
        own = generate_latest(_Families(self._own(statuses, up)))
        return (
            generate_latest(self._registry)
            + own
            + await self._per_source(statuses)
            + per_stream.encode()
        )

    def _own(self, statuses: list[Status], up: bool) -> Iterator[Metric]:
        service = self._service
        streams = sum(s.summary.calibrating + s.summary.monitoring for s in statuses)
        omitted = max(streams - service.config.metrics_streams, 0)
        yield GaugeMetricFamily("tailwatch_redis_up", "Whether Redis answered this scrape.", up)
        yield GaugeMetricFamily(
            "tailwatch_sources_in_memory",
            "Sources that this process holds.",
            len(service.followers),
        )
        yield GaugeMetricFamily(
            "tailwatch_streams_omitted", "Streams past the cap on per-stream series.", omitted
        )
        for name, text in _PLAIN_COUNTERS.items():
            yield CounterMetricFamily(f"tailwatch_{name}", text, service.done[name, ""])

    async def _per_source(self, statuses: list[Status]) -> bytes:
        heads: dict[str, str] = {}
        lines: dict[str, list[str]] = {}
        by_name = {status.name: status for status in statuses}
        names = sorted({*by_name, *(source for _, source in self._service.done if source)})
        for at, source in enumerate(names, 1):
            for name, text, labels, value in self._source_samples(source, by_name.get(source)):
                heads.setdefault(name, _head(name, text))
                lines.setdefault(name, []).append(
                    f"{name}{{{_labels(source=source)}{labels}}} {value!r}\n"
                )
            if at % _SOURCES_PER_TURN == 0:
                await asyncio.sleep(0)
        return "".join(heads[name] + "".join(lines[name]) for name in heads).encode()

    def _source_samples(
        self, source: str, status: Status | None
    ) -> Iterator[tuple[str, str, str, float]]:
        for name, text in _SOURCE_COUNTERS.items():
            yield f"tailwatch_{name}_total", text, "", self._service.done[name, source]
        if status is None:
            return
        for state in ("calibrating", "monitoring"):
            count = getattr(status.summary, state)
            yield "tailwatch_streams", "Streams by state.", f',state="{state}"', count
        if status.last_report is not None:
            text = "When the source's last report arrived."
            yield "tailwatch_source_last_report_timestamp_seconds", text, "", status.last_report
        yield "tailwatch_diagnosis_backlog", "Cases that await stage two.", "", status.backlog
        for state in ("open", "acknowledged"):
            for cause in get_args(Cause):
                count = status.faults.get((state, cause), 0)
                yield (
                    f"tailwatch_{state}_faults",
                    f"Faults that are {state}.",
                    f',cause="{cause}"',
                    count,
                )

    async def _per_stream(self, statuses: list[Status]) -> str:
        room, kept = self._service.config.metrics_streams, {}
        for status in statuses:
            size = min(status.summary.calibrating + status.summary.monitoring, room)
            room -= size
            known = self._stream_lines.get(status.name)
            if known and known[:2] == (status.head, size):
                kept[status.name] = known
            elif size:
                with contextlib.suppress(NotFoundError, BusyError):
                    kept[status.name] = status.head, size, await self._lines(status.name, size)
        self._stream_lines = kept
        return "".join(
            _head(*gauge) + "".join(lines[at] for _, _, lines in kept.values())
            for at, gauge in enumerate(_STREAM_GAUGES.items())
        )

    async def _lines(self, name: str, size: int) -> list[str]:
        """The source's threshold lines, and its Cpk lines."""
        async with self._service.reading(name):
            follower = self._service.follower(name)
        parts = []
        for start in range(0, size, _STREAMS_PER_TURN):
            async with follower.turn():
                if follower.state:
                    parts.append(
                        _stream_lines(follower.state, start, min(start + _STREAMS_PER_TURN, size))
                    )
            await asyncio.sleep(0)
        return ["".join(part[at] for part in parts) for at in range(len(_STREAM_GAUGES))]


def _stream_lines(state: SourceState, start: int, stop: int) -> tuple[str, str]:
    table, thresholds, cpks = state.table, [], []
    rows = np.arange(start, min(stop, len(table)))
    found = np.column_stack([views.thresholds(table, rows), views.cpks(table, rows)]).tolist()
    for row, (lower, upper, cpk) in zip(rows.tolist(), found, strict=True):
        labels = _labels(source=state.name, **table.names[row]._asdict())
        # A monitor may have the name of a test.
        labels += ',kind="monitor"' if row in table.monitors else ""
        for side, value in (("lower", lower), ("upper", upper)):
            if math.isfinite(value):
                thresholds.append(
                    f'tailwatch_stream_threshold{{{labels},side="{side}"}} {value!r}\n'
                )
        if math.isfinite(cpk):
            cpks.append(f"tailwatch_stream_cpk{{{labels}}} {cpk:.4g}\n")
    return "".join(thresholds), "".join(cpks)


def _head(name: str, text: str) -> str:
    return (
        f"# HELP {name} {text}\n# TYPE {name} {'counter' if name.endswith('_total') else 'gauge'}\n"
    )


def _labels(**labels: str) -> str:
    """Written here because the client library renders a family in one piece, stalling ingest."""
    escaped = (
        text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
        for text in labels.values()
    )
    return ",".join(f'{name}="{text}"' for name, text in zip(labels, escaped, strict=True))
