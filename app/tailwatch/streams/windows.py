"""Copies of a stream's latest values, for a case."""

import numpy as np

from tailwatch.arrays import Floats, Records
from tailwatch.compiled import compiled
from tailwatch.streams.track import copy_recent, judged_size


@compiled
def window_beside(
    tracks: Records, values: Floats, marks: Records, row: int, other: int
) -> tuple[Floats, Records, float, float]:
    """The window of `row`; or what `other` has measured since that window began.

    With it come the low bits of each value's part, and the limits.
    """
    own, track = tracks[row], tracks[other]
    size = min(own.window_size, own.ring_filled)
    if other != row:
        first = marks[own.ring_at + (own.ring_next - judged_size(own)) % own.ring_size].seq
        size = most = min(judged_size(track), judged_size(own))
        while size:
            seq = marks[track.ring_at + (track.ring_next - size) % track.ring_size].seq
            if (np.int64(seq) - np.int64(first)) % 2**32 < 2**31:
                # And the value before, which is of the same panel if that came in pieces.
                size = min(size + 1, most)
                break
            size -= 1
    window, parts = np.empty(size), np.empty(size, np.uint32)
    copy_recent(track, values, window)
    for k in range(size):
        parts[k] = marks[track.ring_at + (track.ring_next - size + k) % track.ring_size].part
    return window, parts, track.lower, track.upper
