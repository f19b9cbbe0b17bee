"""Totals over a source's streams, at a cost that follows the report and not the source."""

import numpy as np
from msgspec import Struct

from tailwatch.arrays import Ints, Records
from tailwatch.compiled import direct
from tailwatch.streams.table import StreamTable

_CHUNK_ROWS = 1024


class Totals(Struct):
    calibrating: int = 0
    monitoring: int = 0
    calibration_progress: float = 0.0
    alarms: int = 0
    expected_alarms: float = 0.0
    nbytes: int = 0

    @property
    def streams(self) -> int:
        return self.calibrating + self.monitoring


def chunks_of(rows: Ints) -> list[int]:
    chunks: list[int] = np.flatnonzero(np.bincount(rows // _CHUNK_ROWS)).tolist()
    return chunks


class RunningTotals:
    def __init__(self, table: StreamTable) -> None:
        self._table = table
        self._chunks: dict[int, tuple[int, float, int, float]] = {}

    def forget(self, chunks: list[int]) -> None:
        for chunk in chunks:
            self._chunks.pop(chunk, None)

    def current(self) -> Totals:
        heads, tracks, *_ = self._table.arrays
        parts = [(0, 0.0, 0, 0.0)]
        for chunk, start in enumerate(range(0, len(heads), _CHUNK_ROWS)):
            if chunk not in self._chunks:
                rows = slice(start, start + _CHUNK_ROWS)
                self._chunks[chunk] = _add_up(heads[rows], tracks[rows])
            parts.append(self._chunks[chunk])
        monitoring, progress, alarms, expected = map(sum, zip(*parts, strict=True))
        size = len(heads)
        states = size - monitoring, monitoring
        return Totals(*states, progress / max(size, 1), alarms, expected, self._table.nbytes)


@direct
def _add_up(heads: Records, tracks: Records) -> tuple[int, float, int, float]:
    monitoring, progress, alarms, expected = 0, 0.0, 0, 0.0
    for row in range(len(heads)):
        head = heads[row]
        monitoring += 1 if head.calibrated else 0
        progress += 1.0 if head.calibrated else head.collected / head.calibration_size
        alarms += tracks[row].alarms
        expected += tracks[row].expected_alarms
    return monitoring, progress, alarms, expected
