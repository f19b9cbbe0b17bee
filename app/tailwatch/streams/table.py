"""All the streams of a source, as a few arrays that one compiled call can step."""

import contextlib
import sys
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from tailwatch import ids
from tailwatch.arrays import Floats, Ints, Records
from tailwatch.changes import news
from tailwatch.changes.layout import RING, WATCH
from tailwatch.setting import record_fields
from tailwatch.signals.monitor import Monitor
from tailwatch.streams import history
from tailwatch.streams.capability import CHECK_EVERY
from tailwatch.streams.policy import TRACK_SETTINGS, Policy
from tailwatch.streams.track import HISTORY_SIZE, LINK, MARK, TRACK
from tailwatch.tails.layout import HEAD, LEARN
from tailwatch.tails.state import SIDES, new_detector, retune

_UNLINKED = np.array([(-1, -1, 0, 0, 0)], LINK)


class StreamName(NamedTuple):
    product: str
    test: str
    position: str


class Block(NamedTuple):
    """The arrays of some consecutive streams. Each has its items in the order of the rows."""

    heads: Records
    tracks: Records
    cells: Floats
    values: Floats
    marks: Records
    buckets: Records
    watches: Records


class _Growing:
    """An array that grows in place, so that a new stream never costs a copy of the others."""

    def __init__(self, dtype: Any) -> None:
        self.array: Records = np.zeros(0, dtype)
        self.size = 0

    def extend(self, items: Records) -> None:
        end = self.size + len(items)
        if end > len(self.array):
            capacity = max(end, self.size + min(self.size // 8, 2**20 // self.array.itemsize))
            # numpy refuses while a view of the array is alive somewhere.
            with contextlib.suppress(ValueError):
                self.array.resize(capacity)
            if end > len(self.array):
                self.array = np.concatenate([self.array, np.zeros_like(items)], dtype=items.dtype)
        self.array[self.size : end] = items
        self.size = end


class StreamTable:
    """A stream is a row. A row number stays good, because deleting makes another table."""

    def __init__(self) -> None:
        self.names: list[StreamName] = []
        self.units: list[str] = []
        # Rows by product, then by (test, position); and the rows of one test's positions.
        self.rows: dict[str, dict[tuple[str, str], int]] = {}
        self.positions: dict[tuple[str, str], list[int]] = {}
        self.tests_of: Counter[str] = Counter()
        # A monitor's path is a stream too: its values are scores, and it has no detector.
        self.monitor_rows: dict[tuple[str, str], int] = {}
        self.monitors: dict[int, tuple[dict[str, Any], Monitor]] = {}
        self._arrays, self._links = _empty_arrays(), _Growing(LINK)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def arrays(self) -> Block:
        return Block._make([growing.array[: growing.size] for growing in self._arrays])

    @property
    def links(self) -> Records:
        return self._links.array[: self._links.size]

    @property
    def nbytes(self) -> int:
        return sum(growing.size * growing.array.itemsize for growing in self._arrays)

    def add(self, names: Sequence[StreamName], units: Sequence[str], block: Block) -> None:
        self._links.extend(np.repeat(_UNLINKED, len(names)))
        for name, is_monitor in zip(names, block.tracks["is_monitor"].tolist(), strict=True):
            product, test, position = map(sys.intern, name)
            if is_monitor:
                self.monitor_rows[test, position] = len(self.names)
            else:
                self.rows.setdefault(product, {})[test, position] = len(self.names)
                self.tests_of[product] += (product, test) not in self.positions
                rows = self.positions.setdefault((product, test), [])
                rows.append(len(self.names))
                if len(rows) > 1:
                    self.links["next"][rows[-2]], self.links["previous"][rows[-1]] = rows[:-3:-1]
            self.names.append(StreamName(product, test, position))
        self.units.extend(map(sys.intern, units))
        _extend(self._arrays, block)

    def create(self, name: StreamName, policy: Policy | None) -> None:
        """Add a stream with no values yet. Without a policy it is a monitor's."""
        block = blank(policy)
        stream_id = ids.code(*name, policy is None)
        tracks, watches = block.tracks.copy(), block.watches.copy()
        tracks["id"] = stream_id
        # The streams of a panel take turns at the work that is not done on every value.
        watches["beat"] = stream_id % RING
        tracks["until_check"] = stream_id % CHECK_EVERY + 1
        self.add([name], [""], block._replace(tracks=tracks, watches=watches))

    def block(self, start: int, stop: int) -> Block:
        heads, tracks, cells, values, marks, buckets, watches = self.arrays
        first, last = tracks[start], tracks[stop - 1]
        ring = slice(first["ring_at"], last["ring_at"] + last["ring_size"])
        own_cells = cells[first["cells_at"] : last["cells_at"] + last["cells_size"]]
        own_buckets = buckets[first["buckets_at"] : last["buckets_at"] + bucket_count(last)]
        rows = slice(start, stop)
        rest = own_cells, values[ring], marks[ring], own_buckets, watches[rows]
        return Block(heads[rows], tracks[rows], *rest)

    def without(self, rows: Sequence[int]) -> "StreamTable":
        kept, table = np.ones(len(self), np.int8), StreamTable()
        kept[rows] = 0
        edges = np.flatnonzero(np.diff(kept, prepend=0, append=0)).reshape(-1, 2)
        for start, stop in edges.tolist():
            table.add(self.names[start:stop], self.units[start:stop], self.block(start, stop))
        places = np.cumsum(kept) - 1
        table.monitors = {int(places[row]): one for row, one in self.monitors.items() if kept[row]}
        return table

    def retune(self, policies: dict[int, Policy]) -> None:
        """Give rows new settings. Their sizes may change, so the arrays are laid out anew."""
        arrays = _empty_arrays()
        for row in range(len(self)):
            block = self.block(row, row + 1)
            _extend(arrays, _retuned(block, policies[row]) if row in policies else block)
        self._arrays = arrays


def recent_places(track: np.void, count: int) -> Ints:
    """Where in `values` and `marks` a stream's last values are, oldest first."""
    end, size = int(track["ring_next"]), int(track["ring_size"])
    places: Ints = np.arange(end - min(count, track["ring_filled"]), end) % size + track["ring_at"]
    return places


def bucket_count(track: np.void) -> int:
    return sum(int(track[f"history_{kind}s"]) for kind in history.KINDS)


@lru_cache(maxsize=256)
def stream_nbytes(policy: Policy | None) -> int:
    return sum(array.nbytes for array in blank(policy))


def _empty_arrays() -> list[_Growing]:
    dtypes = HEAD, TRACK, np.float64, np.float64, MARK, history.BUCKET, WATCH
    return [_Growing(dtype) for dtype in dtypes]


def _extend(arrays: list[_Growing], block: Block) -> None:
    first_row, cells_at, ring_at = arrays[1].size, arrays[2].size, arrays[3].size
    buckets_at = arrays[5].size
    for growing, items in zip(arrays, block, strict=True):
        growing.extend(items)
    tracks = arrays[1].array[first_row : arrays[1].size]
    tracks["cells_at"] += cells_at - tracks["cells_at"][0]
    tracks["buckets_at"] += buckets_at - tracks["buckets_at"][0]
    tracks["ring_at"] += ring_at - tracks["ring_at"][0]


@lru_cache(maxsize=32)
def blank(policy: Policy | None) -> Block:
    """One stream with no values yet. Callers share it, and must not change it."""
    heads, cells = new_detector(policy or Policy())
    tracks = np.zeros(1, TRACK)
    tracks["lower"] = tracks["upper"] = np.nan
    tracks["mode"] = LEARN
    tracks["is_monitor"] = policy is None
    cells = cells if policy else cells[:0]
    return _sized(heads, tracks, cells, news.new_watch(), policy or Policy())


def _sized(
    heads: Records, tracks: Records, cells: Floats, watches: Records, policy: Policy
) -> Block:
    """The block of one stream under `policy`, with an empty ring."""
    ring_size = max(HISTORY_SIZE, policy.window_size)
    tracks["cells_size"], tracks["ring_size"] = len(cells), ring_size
    for name, _ in record_fields(TRACK_SETTINGS):
        tracks[name] = getattr(policy, name)
    tracks["alarm_chance"] = policy.risk * (2 if policy.sides == "both" else 1)
    buckets = np.zeros(bucket_count(tracks[0]), history.BUCKET)
    news.retune(watches, policy.least_told_step, policy.min_deviation, SIDES[policy.sides])
    ring = np.zeros(ring_size), np.zeros(ring_size, MARK)
    return Block(heads, tracks, cells, *ring, buckets, watches)


def _retuned(old: Block, policy: Policy) -> Block:
    cells = retune(old.heads, 0, old.cells, policy)
    new = _sized(old.heads, old.tracks.copy(), cells, old.watches.copy(), policy)
    kept = recent_places(old.tracks[0], len(new.values)) - old.tracks["ring_at"][0]
    new.values[: len(kept)], new.marks[: len(kept)] = old.values[kept], old.marks[kept]
    new.tracks["ring_filled"], new.tracks["ring_next"] = len(kept), len(kept) % len(new.values)
    new.tracks["next_review"] = end = 0
    for kind in history.KINDS:
        size = getattr(policy, f"history_{kind}s")
        some, end = history.of_kind(old.tracks[0], old.buckets, kind)[-size:], end + size
        new.buckets[end - len(some) : end] = some
    return new
