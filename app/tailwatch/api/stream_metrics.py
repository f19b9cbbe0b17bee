"""Each stream's thresholds and Cpk as series, built at scrape time under a cap."""

import asyncio
import contextlib
import math

import numpy as np

from tailwatch.api.exposition import Family, heading, labels
from tailwatch.service.service import Service
from tailwatch.source.admission import NotFoundError
from tailwatch.source.state import SourceState
from tailwatch.store.errors import BusyError
from tailwatch.store.log import Place
from tailwatch.store.sources import Status
from tailwatch.streams import views

_FAMILIES = (
    Family("stream_threshold", "A stream's alarm threshold, in the stream's unit."),
    Family("stream_cpk", "The Cpk of a stream's window."),
)
# A scrape does this many at a time, and then lets waiting reports go first.
_STREAMS_PER_TURN = 100


class StreamMetrics:
    def __init__(self, service: Service) -> None:
        self._service = service
        # The lines of a source that has not changed are used again, so it can leave memory.
        self._known: dict[str, tuple[Place, int, list[str]]] = {}

    async def text(self, statuses: list[Status]) -> str:
        """Sources take the room in turn. Sharing it out would load every source into memory."""
        room, kept = self._service.config.metrics_streams, {}
        for status in statuses:
            size = min(status.totals.streams, room)
            room -= size
            known = self._known.get(status.name)
            if known and known[:2] == (status.head, size):
                kept[status.name] = known
            elif size:
                with contextlib.suppress(NotFoundError, BusyError):
                    kept[status.name] = status.head, size, await self._of_source(status.name, size)
        self._known = kept
        return "".join(
            heading(family) + "".join(lines[at] for _, _, lines in kept.values())
            for at, family in enumerate(_FAMILIES)
        )

    async def _of_source(self, name: str, size: int) -> list[str]:
        async with self._service.reading(name):
            follower = self._service.follower(name)
        parts = []
        for start in range(0, size, _STREAMS_PER_TURN):
            async with follower.turn():
                if follower.state:
                    parts.append(
                        _lines(follower.state, start, min(start + _STREAMS_PER_TURN, size))
                    )
            await asyncio.sleep(0)
        return ["".join(part[at] for part in parts) for at in range(len(_FAMILIES))]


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
