"""What a reader sees of a stream's history."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from msgspec import Struct

from tailwatch.arrays import Records
from tailwatch.streams import history
from tailwatch.streams.table import StreamTable
from tailwatch.streams.views import known
from tailwatch.times import time_text

Period = Literal["lot", "hour", "day"]


class Bucket(Struct):
    """First tries only. `key` is the lot, or the start of the hour or day in UTC.

    `cpk` is that of all the bucket's values, stray boards included.
    """

    key: str
    count: int
    mean: float | None
    std: float | None
    min: float
    max: float
    failures: int
    cpk: float | None


def buckets(table: StreamTable, row: int, by: Period, lots: Mapping[int, str]) -> list[Bucket]:
    """Oldest first. `lots` has the name of each lot's code."""
    block = table.block(row, row + 1)
    tracks: Records = block.tracks.copy()
    own, tracks["buckets_at"] = block.buckets.copy(), 0
    history.flush(tracks[0], own)
    seconds = history.SECONDS_IN_HOUR * (24 if by == "day" else 1)
    return [
        Bucket(
            lots.get(key + 2**31, "?") if by == "lot" else time_text(key * seconds),
            count,
            known(mean),
            known(std) if count > 1 else None,
            least,
            most,
            failures,
            known(float(str(np.float32(cpk)))),
        )
        for key, count, failures, cpk, mean, std, least, most in history.of_kind(
            tracks[0], own, by
        ).tolist()
    ]
