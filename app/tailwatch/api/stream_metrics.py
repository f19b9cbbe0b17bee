"""Each stream's thresholds and Cpk, and each source's yield, built at scrape time under a cap."""

import asyncio
import logging
import math
from collections.abc import Iterator

import numpy as np

from tailwatch.api.exposition import Family, heading, labels
from tailwatch.service.service import Service
from tailwatch.source.admission import NotFoundError
from tailwatch.source.part_views import PartFilter, yield_of
from tailwatch.source.state import SourceState
from tailwatch.store.errors import BusyError
from tailwatch.store.log import Place
from tailwatch.store.sources import Status
from tailwatch.streams import views

log = logging.getLogger(__name__)

_FAMILIES = (
    Family("stream_threshold", "A stream's alarm threshold, in the stream's unit."),
    Family("stream_cpk", "The Cpk of a stream's window."),
    Family("yield_ratio", "The share of the source's latest parts that passed, at either attempt."),
    Family("failing_test_parts", "How many of the source's latest parts have failed the test."),
)
# Yield is that of so many parts, as on the dashboard's overview, with the tests that fail most.
_RECENT_PARTS, _MOST_FAILING = 500, 10
# A scrape does this many at a time, and then lets waiting reports go first.
_STREAMS_PER_TURN = 100
# A source with a share is loaded into memory, so only the first by name get one.
_MOST_SOURCES = 100


class StreamMetrics:
    def __init__(self, service: Service) -> None:
        self._service = service
        # The lines of a source that has not changed are used again, so it can leave memory.
        self._known: dict[str, tuple[Place, int, list[str]]] = {}
        self.shown, self.unreadable = 0, list[str]()

    async def text(self, statuses: list[Status]) -> str:
        kept, unreadable = {}, []
        for status, size in _shares(statuses, self._service.config.metrics_streams):
            known = self._known.get(status.name)
            if known and known[:2] == (status.head, size):
                kept[status.name] = known
                continue
            try:
                kept[status.name] = status.head, size, await self._of_source(status.name, size)
            except (NotFoundError, BusyError):
                pass
            except Exception as error:  # No one source may cost the whole scrape.
                unreadable.append(status.name)
                if status.name not in self.unreadable:
                    log.error(f"a source cannot be read: {error!r}", extra={"source": status.name})
        self._known, self.unreadable = kept, unreadable
        self.shown = sum(size for _, size, _ in kept.values())
        return "".join(
            heading(family) + "".join(lines[at] for _, _, lines in kept.values())
            for at, family in enumerate(_FAMILIES)
        )

    async def _of_source(self, name: str, size: int) -> list[str]:
        async with self._service.reading(name) as state:
            follower = self._service.follower(name)
            of_parts = _yield_lines(state)
        parts = []
        for start in range(0, size, _STREAMS_PER_TURN):
            async with follower.turn():
                if follower.state:
                    parts.append(
                        _lines(follower.state, start, min(start + _STREAMS_PER_TURN, size))
                    )
            await asyncio.sleep(0)
        return [*("".join(part[at] for part in parts) for at in (0, 1)), *of_parts]


def _shares(statuses: list[Status], room: int) -> Iterator[tuple[Status, int]]:
    """Equal shares of the room. What a small source does not need goes to the others."""
    some = [status for status in statuses if status.totals.streams][:_MOST_SOURCES]
    for at, status in enumerate(sorted(some, key=lambda status: status.totals.streams)):
        size = min(status.totals.streams, room // (len(some) - at))
        room -= size
        if size:
            yield status, size


def _yield_lines(state: SourceState) -> tuple[str, str]:
    recent = yield_of(state.parts, PartFilter(last=_RECENT_PARTS), None)
    passed = {"first": recent.first_pass, "last": recent.final_pass} if recent.parts else {}
    own = labels(source=state.name)
    ratios = (
        f'tailwatch_yield_ratio{{{own},attempt="{attempt}"}} {count / recent.parts!r}\n'
        for attempt, count in passed.items()
    )
    failures = (
        f"tailwatch_failing_test_parts{{{own},{labels(test=one.test)}}} {one.parts}\n"
        for one in recent.failures[:_MOST_FAILING]
    )
    return "".join(ratios), "".join(failures)


def _lines(state: SourceState, start: int, stop: int) -> tuple[str, str]:
    table, thresholds, cpks = state.table, [], []
    rows = np.arange(start, min(stop, len(table)))
    found = np.column_stack([views.thresholds(table, rows), views.cpks(table, rows)]).tolist()
    for row, (lower, upper, cpk) in zip(rows.tolist(), found, strict=True):
        own = labels(source=state.name, **table.names[row]._asdict())
        # A monitor may have the name of a test.
        own += ',kind="monitor"' if row in table.monitors else ""
        for side, value in (("lower", lower), ("upper", upper)):
            if math.isfinite(value):
                thresholds.append(f'tailwatch_stream_threshold{{{own},side="{side}"}} {value!r}\n')
        if math.isfinite(cpk):
            cpks.append(f"tailwatch_stream_cpk{{{own}}} {cpk:.4g}\n")
    return "".join(thresholds), "".join(cpks)
