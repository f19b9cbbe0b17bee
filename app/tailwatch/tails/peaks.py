"""A tail's peak set: the latest excesses over its peak threshold, oldest first."""

import math

import numpy as np

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner
from tailwatch.tails.layout import gaps_of, peaks_of, tail_of
from tailwatch.tails.ordering import select

# No fit is made from fewer. Tuned against the short calibrations in
# tests/tails/test_false_alarms.py.
FEWEST_PEAKS = 5
# Longer gaps would make four of them, read as one cell, look like a NaN: that starts at 0x7FF0.
_LONGEST_GAP = 32_000
# Of n values, the share 1.15 * n ** -0.4 are peaks: 12% of 300. Tuned against
# benchmarks/false_alarms.py.
_SHARE_FACTOR, _SHARE_POWER = 1.15, -0.4
# Old peaks are stale if chance explains their size less than once in exp(the first), judged by at
# least so many later ones. Tuned against the repairs in tests/tails/test_faults.py.
_STALE, _FEWEST_LATER_PEAKS = 13.0, 4 * FEWEST_PEAKS
# Stored excesses stay well inside float32, and never 0, whose sign could not mark censoring.
_LEAST_EXCESS, _GREATEST_EXCESS = 1e-15, 1e15
# The increment and the first multiplier of the SplitMix64 generator.
_GOLDEN_GAMMA, _MIXER = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)


@inner
def dither(head: Record, count: int) -> float:
    """A repeatable offset that spreads tied readings evenly over the step they were rounded to."""
    # A count is negative when a calibration has more values than the stream has had.
    bits = np.uint64(np.int64(count)) * _GOLDEN_GAMMA
    bits = (bits ^ (bits >> np.uint64(31))) * _MIXER
    return float(head.tie_width * ((bits >> np.uint64(11)) * 2.0**-53 - 0.5))


@inner
def share_for(head: Record, values: float) -> float:
    """The share of so many values to take as peaks: a short stream needs a lower threshold."""
    share = _SHARE_FACTOR * values**_SHARE_POWER
    return float(max(head.peak_share, min(share, head.max_peaks / values)))


@inner
def peak_rate(tail: Record) -> float:
    return float(tail.size / tail.exposure)


@inner
def drop_oldest(head: Record, cells: Floats, side: int) -> None:
    tail, peaks, gaps = (
        tail_of(cells, side),
        peaks_of(head, cells, side),
        gaps_of(head, cells, side),
    )
    tail.exposure -= gaps[0]
    tail.size -= 1
    for i in range(int(tail.size)):
        peaks[i] = peaks[i + 1]
    for i in range(int(tail.size)):
        gaps[i] = gaps[i + 1]


@inner
def add_peak(head: Record, cells: Floats, side: int, excess: float, censored: bool) -> None:
    """Keep an excess, or only the fact that it was at least so large."""
    tail = tail_of(cells, side)
    if tail.size == head.max_peaks:
        drop_oldest(head, cells, side)
    stored = min(max(excess / head.unit, _LEAST_EXCESS), _GREATEST_EXCESS)
    gap = min(max(head.learned - tail.latest, 1), _LONGEST_GAP)
    peaks_of(head, cells, side)[int(tail.size)] = -stored if censored else stored
    gaps_of(head, cells, side)[int(tail.size)] = gap
    tail.size += 1
    tail.exposure += gap
    tail.latest = head.learned


@inner
def drop_unlearned(head: Record, cells: Floats, side: int) -> None:
    """Drop the peaks that came after `learned`, which has just been wound back."""
    tail, gaps = tail_of(cells, side), gaps_of(head, cells, side)
    while tail.latest > head.learned and tail.size > FEWEST_PEAKS:
        tail.size -= 1
        tail.latest -= gaps[int(tail.size)]
        tail.exposure -= gaps[int(tail.size)]
    tail.latest = min(tail.latest, head.learned)


@inner
def drop_stale(head: Record, cells: Floats, side: int) -> None:
    """Drop the oldest peaks if too many of the largest are among them: a fault since repaired.

    In a steady stream the m largest of k peaks are all in the first i with chance (i / k) ** m.
    """
    tail, peaks = tail_of(cells, side), peaks_of(head, cells, side)
    size = int(tail.size)
    later, best, stale = 0.0, _STALE * tail.cluster_size, 0
    for old in range(size, 0, -1):
        if abs(peaks[old - 1]) > later and size - old >= _FEWEST_LATER_PEAKS:
            larger = 0
            for i in range(old):
                larger += abs(peaks[i]) > later
            score = larger * math.log(size / old)
            if score > best:
                best, stale = score, old
        later = max(later, abs(peaks[old - 1]))
    for _ in range(stale):
        drop_oldest(head, cells, side)


@inner
def raise_start(head: Record, cells: Floats, side: int, keep: int) -> None:
    """Raise the peak threshold until about `keep` peaks are left above it."""
    tail, peaks, gaps = (
        tail_of(cells, side),
        peaks_of(head, cells, side),
        gaps_of(head, cells, side),
    )
    size = int(tail.size)
    if keep >= size:
        return
    sizes = np.empty(size)
    for i in range(size):
        sizes[i] = abs(peaks[i])
    rise = select(sizes, size - keep - 1)
    if rise == select(sizes, size - FEWEST_PEAKS):
        return
    kept = gap = 0
    tail.exposure = 0
    for i in range(size):
        gap += int(gaps[i])
        if abs(peaks[i]) > rise:
            peaks[kept] = peaks[i] - rise if peaks[i] > 0 else peaks[i] + rise
            gaps[kept] = min(gap, _LONGEST_GAP)
            tail.exposure += gaps[kept]
            kept += 1
            gap = 0
    tail.size = kept
    tail.latest -= gap
    tail.start += rise * head.unit
