"""The Prometheus exposition.

Counters say what this process did, so they are summed over replicas. A source's gauges say what is
in Redis, so every replica gives the same ones and a query takes their maximum.
"""

import asyncio
import contextlib
from collections.abc import Iterator
from typing import get_args

import prometheus_client
from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector

from tailwatch.api.exposition import Family, heading, labels
from tailwatch.api.stream_metrics import StreamMetrics
from tailwatch.diagnosis.result import Cause
from tailwatch.faults.records import SEVERITIES
from tailwatch.service.overflowing import backlog_limit
from tailwatch.service.service import Service
from tailwatch.store.errors import StoreError, UnavailableError
from tailwatch.store.sources import Status

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
_SOURCE_COUNTERS = {
    "values": "Values and captures taken.",
    "reports": "Reports taken.",
    "duplicates": "Reports dropped because their id had been seen.",
    "alarms": "Alarms raised.",
    "diagnoses": "Windows diagnosed by stage two.",
    "incidents": "Incidents opened.",
    "values_left_out": "Values dropped by skip_bad_values, and line protocol's other fields.",
    "reused_ids": "Reports dropped because their id had come with other values.",
    "reread_files": "Reports dropped because their file had been taken under another reading.",
    "doubted_limits": "Reports with limits that were equal, or failed what the tester passed.",
    "late_reports": "Reports that were older than those before them.",
    "runaway_names": "Reports that made streams which seem never to be measured again.",
    "archived_values": "Values written to the archive.",
    "archive_dropped_values": "Values given up because the archive's backlog was full.",
}
_PLAIN_COUNTERS = {
    "snapshots": "Snapshots written.",
    "webhook_deliveries": "Webhook calls that succeeded.",
    "webhook_failures": "Webhook calls that failed.",
    "webhook_drops": "Notices that a webhook was given up on.",
    "notification_deliveries": "Messages sent to people.",
    "notification_failures": "Messages to people that failed.",
    "notification_drops": "Messages to people that were given up on.",
}
# A scrape does this many at a time, and then lets waiting reports go first.
_SOURCES_PER_TURN = 10

Sample = tuple[Family, dict[str, str], float]


class Metrics:
    def __init__(self, service: Service) -> None:
        prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
        self._service = service
        self._streams = StreamMetrics(service)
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
        # rate() cannot see the first count of a series that did not start at zero.
        for status in (200, 401, 403, 413, 422, 429, 500, 503):
            self._requests.labels("post_measurements", status)

    def observe(self, route: str, status: int, seconds: float) -> None:
        self._requests.labels(route, status).inc()
        if route != "events":
            self._latency.labels(route).observe(seconds)

    async def scrape(self) -> bytes:
        statuses, missing, per_stream, up = list[Status](), list[str](), "", False
        # With Redis away, what the process itself has counted is still worth having.
        names = sorted({source for _, source in self._service.done if source})
        with contextlib.suppress(UnavailableError, StoreError):
            statuses, missing = await self._service.roster.statuses()
            names = sorted([*(status.name for status in statuses), *missing])
            per_stream, up = await self._streams.text(statuses), bool(statuses or not missing)

        lines: dict[Family, list[str]] = {}
        by_name = {status.name: status for status in statuses}
        _add(lines, self._of_process(statuses, up))
        unreachable = {*missing, *self._streams.unreadable} if up else set()
        family = Family("source_unreachable", "Whether its shard is away, or it cannot be loaded.")
        _add(lines, ((family, {"source": name}, int(name in unreachable)) for name in names))
        for at, name in enumerate(names, 1):
            _add(lines, self._of_source(name, by_name.get(name)))
            if at % _SOURCES_PER_TURN == 0:
                await asyncio.sleep(0)
        text = "".join(heading(family) + "".join(found) for family, found in lines.items())
        return prometheus_client.generate_latest(self._registry) + (text + per_stream).encode()

    def _of_process(self, statuses: list[Status], up: bool) -> Iterator[Sample]:
        service = self._service
        streams = sum(status.totals.streams for status in statuses)
        omitted = streams - self._streams.shown if up else 0
        yield Family("redis_up", "Whether Redis answered this scrape."), {}, int(up)
        yield Family("sources_in_memory", "Sources in this process."), {}, len(service.followers)
        yield Family("streams_omitted", "Streams past the cap on their series."), {}, omitted
        if disk := service.disk:
            yield Family("disk_free_bytes", "Free space on the data folder's disk."), {}, disk.free
            text = "The free space below which reports are refused."
            yield Family("disk_reserve_bytes", text), {}, disk.reserve
        if archiver := service.archiver:
            text = "Whether this process can read and write the archive."
            yield Family("archive_up", text), {}, int(archiver.problem is None)
            limit = backlog_limit(service.config, service.database)
            yield Family("archive_backlog_limit_bytes", "The bound on all backlogs."), {}, limit
        for name, text in _PLAIN_COUNTERS.items():
            yield Family(f"{name}_total", text), {}, service.done[name, ""]

    def _of_source(self, source: str, status: Status | None) -> Iterator[Sample]:
        own = {"source": source}
        for name, text in _SOURCE_COUNTERS.items():
            yield Family(f"{name}_total", text), own, self._service.done[name, source]
        if status is None:
            return
        totals = status.totals
        for state in ("calibrating", "monitoring"):
            yield (
                Family("streams", "Streams by state."),
                own | {"state": state},
                getattr(totals, state),
            )
        if status.last_report is not None:
            text = "When the source's last report arrived."
            yield Family("source_last_report_timestamp_seconds", text), own, status.last_report
        text = "Alarms that the risk allows for all the values monitored so far."
        yield Family("source_expected_alarms", text), own, totals.expected_alarms
        yield Family("diagnosis_backlog", "Cases that await stage two."), own, status.backlog
        if backlog := status.unarchived:
            text = "Values that are in Redis and not yet in the archive."
            yield Family("archive_backlog_values", text), own, backlog.values
            yield Family("archive_backlog_bytes", "The same in bytes of log."), own, backlog.size
        for state in ("open", "acknowledged"):
            family = Family(f"{state}_faults", f"Faults that are {state}.")
            for cause in get_args(Cause):
                yield family, own | {"cause": cause}, status.faults.get((state, cause), 0)
            family = Family(f"{state}_incidents", f"Incidents that are {state}.")
            for severity in SEVERITIES:
                yield (
                    family,
                    own | {"severity": severity},
                    status.incidents.get((state, severity), 0),
                )


def _add(lines: dict[Family, list[str]], samples: Iterator[Sample]) -> None:
    for family, names, value in samples:
        braced = f"{{{labels(**names)}}}" if names else ""
        lines.setdefault(family, []).append(f"tailwatch_{family.name}{braced} {value!r}\n")
