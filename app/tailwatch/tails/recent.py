"""The ring of a detector's latest values, which calibrations and the search for steps read."""

import numpy as np

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inlined, inner
from tailwatch.tails.layout import HUGE, buffer_of


@inner
def remember(head: Record, cells: Floats, value: float) -> None:
    cells[next_place(head, cells)] = value
    head.recent_next = head.recent_next + 1 if head.recent_next + 1 < head.buffer_size else 0
    head.remembered += 1


@inlined
def next_place(head: Record, cells: Floats) -> int:
    return int(cells.size - head.drift_window - head.buffer_size + head.recent_next)


@inner
def count_in(head: Record, n: int) -> None:
    """Of values that the caller has written from `next_place` on, short of the ring's end."""
    head.recent_next += n
    head.remembered += n


@inner
def latest(head: Record, cells: Floats, most: int) -> Floats:
    """A copy of the last values, oldest first."""
    ring = buffer_of(head, cells)
    values = np.empty(min(most, head.remembered, ring.size))
    for i in range(values.size):
        place = head.recent_next - values.size + i
        values[i] = ring[place if place >= 0 else place + ring.size]
    return values


@inner
def rebase(head: Record, cells: Floats, newest: int, step: float) -> None:
    """Move all but the `newest` values by a step, so that no calibration takes it for spread."""
    ring = buffer_of(head, cells)
    for age in range(newest, min(head.remembered, ring.size)):
        place = (head.recent_next - 1 - age) % ring.size
        ring[place] = min(max(ring[place] + step, -HUGE), HUGE)
