"""What a log entry leaves unsaid: each stream's last limits and unit, and the source's settings.

It is stored beside the archive's place in the log, so archiving never loads a source's state.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tailwatch.archive.filling import fill
from tailwatch.arrays import Floats, Ints, Records
from tailwatch.packing import pack, unpack
from tailwatch.source.state import SourceState

# The lower limit, the upper limit, the unit's code, and the time at which one of them last changed.
_UNKNOWN = np.array([[np.nan, np.nan, 0, -np.inf]])


class Remembered:
    """`streams` and `units` give each its code."""

    def __init__(self, stored: bytes | None = None) -> None:
        (settings, streams, units), arrays = unpack(stored) if stored else (({}, [], [""]), {})
        self.settings: dict[str, Any] = settings
        self.streams = {(a, b, c): code for code, (a, b, c) in enumerate(streams)}
        self.units: dict[str, int] = {unit: code for code, unit in enumerate(units)}
        self._last = arrays.get("last", _UNKNOWN[:0]).copy()

    @classmethod
    def of(cls, state: SourceState) -> "Remembered":
        table, own = state.table, cls()
        own.settings = state.settings.document
        rows = [row for row in range(len(table)) if row not in table.monitors]
        own.stream_codes(table.names[row] for row in rows)
        own._grow()
        own._last[:, 0], own._last[:, 1] = (
            table.arrays.tracks[n][rows] for n in ("lower", "upper")
        )
        own._last[:, 2] = own.unit_codes(table.units[row] for row in rows)
        return own

    def pack(self) -> bytes:
        return pack([self.settings, list(self.streams), list(self.units)], {"last": self._last})

    def stream_codes(self, streams: Iterable[tuple[str, str, str]]) -> Records:
        known = self.streams
        return np.array([known.setdefault(one, len(known)) for one in streams], np.int32)

    def unit_codes(self, units: Iterable[str]) -> Records:
        return np.array([self.units.setdefault(one, len(self.units)) for one in units], np.int32)

    def fill(
        self, streams: Records, times: Floats, given: tuple[Floats, Floats, Floats, Records]
    ) -> Records:
        """`given` is the values, lowers, uppers and units. See `filling.fill`."""
        self._grow()
        return fill(self._last, streams, times, given)

    def forget(self, streams: Iterable[tuple[str, str, str]]) -> None:
        gone = set(streams)
        kept = {one: code for one, code in self.streams.items() if one not in gone}
        codes: Ints = np.array(list(kept.values()), np.int64)
        self.streams, self._last = dict(zip(kept, range(len(kept)), strict=True)), self._last[codes]

    def _grow(self) -> None:
        if new := len(self.streams) - len(self._last):
            self._last = np.concatenate([self._last, _UNKNOWN.repeat(new, axis=0)])
