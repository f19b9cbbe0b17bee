"""Which rows a query wants."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailwatch.archive.columns import STREAM, Stream, coded, group_codes, numbers, ranks
from tailwatch.archive.stretches import Stretch
from tailwatch.arrays import Records


@dataclass(frozen=True)
class Wanted:
    """`texts` lists what each of some columns may hold.

    Times are in microseconds, and `until` is not included. `first` and `last` are ranks, and are.
    `deleted` has the streams that an entry has deleted, whose earlier rows files may still hold.
    """

    texts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    since: int | None = None
    until: int | None = None
    first: int | None = None
    last: int | None = None
    deleted: Mapping[int, Sequence[Stream]] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        """Those that `fits` looks at."""
        names = [*self.texts, *(STREAM if self.deleted else ())]
        names += ["time"] * (self.since is not None or self.until is not None)
        is_ranked = self.deleted or self.first is not None or self.last is not None
        return list(dict.fromkeys([*names, *(("entry", "index") if is_ranked else ())]))

    def overlaps(self, earliest: int, latest: int) -> bool:
        is_before = self.since is not None and latest < self.since
        return not is_before and (self.until is None or earliest < self.until)

    def holds(self, times: Records) -> Records:
        since, until = -(2**62) if self.since is None else self.since, self.until
        return (times >= since) & (times < (2**62 if until is None else until))

    def touches(self, stretch: Stretch) -> bool:
        return self.overlaps(stretch.since, stretch.until) and not (
            (self.first is not None and stretch.last < self.first >> 18)
            or (self.last is not None and stretch.first > self.last >> 18)
        )

    def fits(self, rows: pa.Table) -> Records:
        fits = np.ones(len(rows), bool)
        for name, texts in self.texts.items():
            codes, dictionary = coded(rows, name)
            is_wanted = pc.is_in(dictionary, pa.array(texts, pa.string()))
            fits &= is_wanted.to_numpy(zero_copy_only=False)[codes]
        if self.since is not None or self.until is not None:
            fits &= self.holds(numbers(rows, "time"))
        if self.first is not None:
            fits &= ranks(rows) >= self.first
        if self.last is not None:
            fits &= ranks(rows) <= self.last
        for entry, streams in self.deleted.items():
            fits &= ~(_are_of(rows, streams) & (numbers(rows, "entry") < entry))
        return fits

    def of(self, rows: pa.Table) -> pa.Table:
        return rows.filter(self.fits(rows)) if self.columns and len(rows) else rows


def _are_of(rows: pa.Table, streams: Sequence[Stream]) -> Records:
    both = []
    for at, name in enumerate(STREAM):
        codes, dictionary = coded(rows, name)
        own = pc.index_in(pa.array([one[at] for one in streams], pa.string()), dictionary)
        both.append(np.concatenate([codes, own.fill_null(-1).to_numpy()]))
    groups = group_codes(*both)
    return np.isin(groups[: len(rows)], groups[len(rows) :])
