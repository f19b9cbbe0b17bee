"""Copies of a stream's latest values, for a case."""

import numpy as np

from tailwatch.arrays import Floats, Record, Records
from tailwatch.compiled import direct, inner
from tailwatch.streams.track import copy_recent, judged_size

# Bounds a case's size on a tester with hundreds of sites.
MOST_POSITIONS = 16


@inner
def nearest_positions(links: Records, row: int) -> tuple[int, int]:
    """The first of the nearest rows of the same test, and how many there are from it on."""
    first, last, count = row, row, 1
    while count < MOST_POSITIONS:
        before, after = links[first].previous, links[last].next
        if before < 0 and after < 0:
            break
        if after < 0 or (before >= 0 and row - before <= after - row):
            first = before
        else:
            last = after
        count += 1
    return first, count


@inner
def size_beside(own: Record, track: Record, marks: Records) -> int:
    """The size of a stream's own window; or how much another has measured since that began."""
    if track.ring_at == own.ring_at:
        return int(min(own.window_size, own.ring_filled))
    first = marks[own.ring_at + (own.ring_next - judged_size(own)) % own.ring_size].seq
    most = min(judged_size(track), judged_size(own))
    for size in range(most, 0, -1):
        if (np.int64(marks[place_back(track, size)].seq) - np.int64(first)) % 2**32 < 2**31:
            # And the value before, which is of the same panel if that came in pieces.
            return min(size + 1, most)
    return 0


@inner
def place_back(track: Record, age: int) -> int:
    """Where in the shared arrays a stream's value is. The newest has the age 1."""
    place = track.ring_next - age
    return int(track.ring_at + (place if place >= 0 else place + track.ring_size))


@direct
def windows_around(
    tracks: Records, values: Floats, marks: Records, links: Records, row: int
) -> tuple[Records, Floats, Records]:
    """The row and size of each window of a case; then their values, and their parts' low bits."""
    other, count = nearest_positions(links, row)
    sizes, total = np.empty((count, 2), np.int64), 0
    for at in range(count):
        sizes[at, 0], sizes[at, 1] = other, size_beside(tracks[row], tracks[other], marks)
        other, total = links[other].next, total + sizes[at, 1]
    windows, parts, start = np.empty(total), np.empty(total, np.uint32), 0
    for at in range(count):
        track, size = tracks[sizes[at, 0]], sizes[at, 1]
        copy_recent(track, values, windows[start : start + size])
        for k in range(size):
            parts[start + k] = marks[place_back(track, size - k)].part
        start += size
    return sizes, windows, parts
