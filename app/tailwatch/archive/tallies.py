"""One test's values counted by group: its lots, and its histograms."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from msgspec import Struct

from tailwatch.archive.columns import coded, items, numbers, ranks, shown_time, value_id
from tailwatch.arrays import Floats, Ints
from tailwatch.formats.json_body import BodyError

_MOST_GROUPS = 5000
_SAMPLED = 20_000
# Values further than this many of the bulk's widths outside it are counted, and given no bin.
_BULK, _REACH = (0.01, 0.99), 1.0


class Lot(Struct):
    """`first` and `last` are ids of values, and `number` is how many came before the first.

    The limits are those of its last value.
    """

    lot: str
    number: int
    first: str
    last: str = ""
    since: str = ""
    until: str = ""
    count: int = 0
    mean: float = 0.0
    min: float = 0.0
    max: float = 0.0
    lower: float | None = None
    upper: float | None = None


class Lots:
    COLUMNS = ("lot", "time", "value", "lower", "upper")

    def __init__(self) -> None:
        self.found: dict[str, Lot] = {}
        self._times: dict[str, tuple[int, int]] = {}
        self._total = 0

    def add(self, rows: pa.Table) -> None:
        values, times, order = numbers(rows, "value"), numbers(rows, "time"), ranks(rows)
        for name, at in _grouped(rows, "lot"):
            own, first = values[at], value_id(int(order[at[0]]))
            new = Lot(name, self._total + int(at[0]), first, min=np.inf, max=-np.inf)
            lot = self.found.setdefault(name, new)
            seen = (*self._times.get(name, ()), int(times[at].min()), int(times[at].max()))
            self._times[name] = min(seen), max(seen)
            lot.since, lot.until = map(shown_time, self._times[name])
            lot.last, lot.count = value_id(int(order[at[-1]])), lot.count + len(at)
            lot.mean += (float(own.mean()) - lot.mean) * len(at) / lot.count
            lot.min, lot.max = min(lot.min, float(own.min())), max(lot.max, float(own.max()))
            lot.lower, lot.upper = (rows[side][at[-1]].as_py() for side in ("lower", "upper"))
            _check_count("lot", len(self.found))
        self._total += len(rows)


class Range:
    """The first pass of a histogram: the range of the values, less any that lie far out."""

    COLUMNS = ("value", "lower", "upper", "unit")

    def __init__(self) -> None:
        self.latest: dict[str, Any] = {"lower": None, "upper": None, "unit": ""}
        self._sample, self._step, self._total = np.empty(0), 1, 0
        self._low, self._high = np.inf, -np.inf

    def add(self, rows: pa.Table) -> None:
        values, last = numbers(rows, "value"), rows.slice(len(rows) - 1)
        self.latest = {name: items(last, name)[0] for name in self.latest}
        self._low, self._high = min(self._low, values.min()), max(self._high, values.max())
        self._sample = np.append(self._sample, values[-self._total % self._step :: self._step])
        self._total += len(values)
        # An odd step does not fall in with a panel's positions, as a power of two would.
        while len(self._sample) > _SAMPLED:
            self._sample, self._step = self._sample[::3], 3 * self._step

    def edges(self, bins: int, low: float | None, high: float | None) -> Floats:
        least, most = 0.0, 0.0
        if self._total:
            start, end = np.quantile(self._sample, _BULK, method="nearest")
            reach = _REACH * (end - start) or np.inf
            least, most = max(self._low, start - reach), min(self._high, end + reach)
        least, most = least if low is None else low, most if high is None else high
        if not least < most:
            half = abs(most if low is None else least) * 1e-3 or 0.5
            least, most = (
                most - half if low is None else least,
                (most if low is None else least) + half if high is None else most,
            )
        return np.linspace(least, most, bins + 1)


class Bars(Struct):
    """`counts` has one for each bin. `below` and `above` count the values outside them all."""

    name: str
    count: int
    counts: list[int]
    below: int
    above: int


class Histograms:
    """The second pass. The last bin holds its upper edge too."""

    def __init__(self, edges: Floats, by: str) -> None:
        self._edges, self._by = edges, by
        self._counts: dict[str, Ints] = {}

    def add(self, rows: pa.Table) -> None:
        values, size = numbers(rows, "value"), len(self._edges) + 1
        bins = self._edges.searchsorted(values, "right") - (values == self._edges[-1])
        for name, at in _grouped(rows, self._by):
            self._counts[name] = np.bincount(bins[at], minlength=size) + self._counts.get(name, 0)
            _check_count(self._by, len(self._counts))

    def bars(self) -> list[Bars]:
        lists = ((name, counts.tolist()) for name, counts in self._counts.items())
        return [Bars(name, sum(own), own[1:-1], own[0], own[-1]) for name, own in lists]


def _check_count(name: str, count: int) -> None:
    if count > _MOST_GROUPS:
        raise BodyError(name, f"expected at most {_MOST_GROUPS:,}, got more: give since or until")


def _grouped(rows: pa.Table, name: str) -> Iterator[tuple[str, Ints]]:
    """Each text of a column with its rows, in the order that the texts first come."""
    codes, dictionary = coded(rows, name)
    order = codes.argsort(kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    for at in sorted(groups, key=lambda at: int(at[0])):
        yield dictionary[codes[at[0]]].as_py(), at
