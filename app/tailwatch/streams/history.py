"""A stream's summaries by lot, by day and by hour.

Values gather in the track's running sums, which go into one bucket of each kind when the lot, the
hour or the limits change. A stream's buckets lie in the order of `KINDS`.
"""

import math

import numpy as np

from tailwatch.arrays import Record, Records
from tailwatch.compiled import compiled, inner, record_dtype, sqrt
from tailwatch.diagnosis.limits import cpk

KINDS = ("lot", "day", "hour")
SECONDS_IN_HOUR = 3600

# `key` is a lot's code, or the days or hours since 1970 in UTC. An empty bucket has a count of 0.
BUCKET = record_dtype(
    [
        ("key", "<i4"),
        ("count", "<u4"),
        ("failures", "<u4"),
        ("cpk", "<f4"),
        *[(name, "<f8") for name in ("mean", "std", "min", "max")],
    ]
)
_LARGEST_CPK = 1e30


@inner
def add(track: Record, buckets: Records, x: float, failed: bool, hour: int, lot: int) -> None:
    if track.run_hour != hour or track.run_lot != lot:
        flush(track, buckets)
    if not track.run_count:
        track.run_hour, track.run_lot, track.run_failures = hour, lot, 0
        track.run_first = track.run_min = track.run_max = x
        track.run_sum = track.run_squares = 0.0
    # Measured from the first value, so that a small spread survives a large mean.
    offset = x - track.run_first
    track.run_count += 1
    track.run_failures += 1 if failed else 0
    track.run_sum += offset
    track.run_squares += offset * offset
    track.run_min, track.run_max = min(track.run_min, x), max(track.run_max, x)


@compiled
def flush(track: Record, buckets: Records) -> None:
    if not track.run_count:
        return
    days_at = track.buckets_at + track.history_lots
    hours_at = days_at + track.history_days
    _merge(track, _lot_bucket(buckets[track.buckets_at : days_at], track.run_lot))
    _merge(track, _time_bucket(buckets[days_at:hours_at], track.run_hour // 24))
    _merge(track, _time_bucket(buckets[hours_at : hours_at + track.history_hours], track.run_hour))
    track.run_count = 0


@inner
def _lot_bucket(buckets: Records, lot: int) -> Records:
    """Lots lie in the order that they were first met, with the newest last."""
    for at in range(len(buckets)):
        if buckets[at].count and buckets[at].key == lot:
            return buckets[at : at + 1]
    for at in range(len(buckets) - 1):
        buckets[at] = buckets[at + 1]
    buckets[-1].key, buckets[-1].count = lot, 0
    return buckets[-1:]


@inner
def _time_bucket(buckets: Records, key: int) -> Records:
    """None, as an empty slice, if the time is older than all that are kept."""
    oldest = 0
    for at in range(len(buckets)):
        if buckets[at].count and buckets[at].key == key:
            return buckets[at : at + 1]
        if buckets[oldest].count and (
            not buckets[at].count or buckets[at].key < buckets[oldest].key
        ):
            oldest = at
    if buckets[oldest].count and buckets[oldest].key > key:
        return buckets[:0]
    buckets[oldest].key, buckets[oldest].count = key, 0
    return buckets[oldest : oldest + 1]


@inner
def _merge(track: Record, one: Records) -> None:
    """By Chan's formula for the variance of two groups."""
    for bucket in one:
        added, before = float(track.run_count), float(bucket.count)
        mean = track.run_first + track.run_sum / added
        squares = max(track.run_squares - track.run_sum**2 / added, 0.0)
        if not before:
            bucket.mean, bucket.min, bucket.max, bucket.failures = mean, math.inf, -math.inf, 0
        else:
            squares += bucket.std**2 * (before - 1)
            squares += (mean - bucket.mean) ** 2 * before * added / (before + added)
        bucket.count = min(bucket.count + track.run_count, 2**32 - 1)
        bucket.failures += track.run_failures
        bucket.mean += (mean - bucket.mean) * added / (before + added)
        bucket.std = sqrt(squares / max(before + added - 1, 1.0))
        bucket.min, bucket.max = min(bucket.min, track.run_min), max(bucket.max, track.run_max)
        lower = np.nan if track.lower == 0 and bucket.min >= 0 else track.lower
        upper = np.nan if track.upper == 0 and bucket.max <= 0 else track.upper
        index = cpk(bucket.mean, bucket.std, lower, upper)
        bucket.cpk = index if abs(index) < _LARGEST_CPK else np.nan


def of_kind(track: np.void, buckets: Records, kind: str) -> Records:
    """The buckets in use, oldest first. `buckets` are those of one stream."""
    sizes = [int(track[f"history_{one}s"]) for one in KINDS]
    start = sum(sizes[: KINDS.index(kind)])
    some = buckets[start : start + sizes[KINDS.index(kind)]]
    some = some[some["count"] > 0]
    return some if kind == "lot" else some[np.argsort(some["key"])]
