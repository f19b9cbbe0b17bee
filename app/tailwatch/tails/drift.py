"""DSPOT's moving mean: the latest values that raised no alarm, measured from the centre."""

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner


@inner
def follow(head: Record, cells: Floats, offset: float) -> None:
    size = head.drift_window
    first = cells.size - size
    slot = head.drift_count % size
    if head.drift_count >= size:
        head.drift_sum -= cells[first + slot]
    cells[first + slot] = offset
    head.drift_sum += offset
    head.drift_count += 1
    if slot == size - 1:
        # Summing afresh once a lap keeps rounding errors from piling up.
        head.drift_sum = 0.0
        for i in range(first, cells.size):
            head.drift_sum += cells[i]
    head.drift = head.drift_sum / min(head.drift_count, size)
