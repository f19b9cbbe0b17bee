"""The compiled loop that gives each value the limits and the unit that held for it."""

import numpy as np

from tailwatch.arrays import Floats, Records
from tailwatch.compiled import compiled


@compiled
def fill(
    last: Floats, streams: Records, times: Floats, given: tuple[Floats, Floats, Floats, Records]
) -> Records:
    """Fill in `given`, bring `last` up to date, and return the column `remembered`.

    A report from before a stream's last change is late, and its limits hold only for itself.
    """
    values, lowers, uppers, units = given
    remembered = np.zeros(len(streams), np.int8)
    for at, stream in enumerate(streams):
        if np.isnan(values[at]):
            continue
        lower, upper, unit = last[stream, 0], last[stream, 1], last[stream, 2]
        if np.isnan(lowers[at]) and not (np.isnan(lower) or lower > uppers[at]):
            lowers[at] = lower
            remembered[at] |= 1
        if np.isnan(uppers[at]) and not (np.isnan(upper) or upper < lowers[at]):
            uppers[at] = upper
            remembered[at] |= 2
        if unit and not units[at]:
            units[at] = unit
            remembered[at] |= 4
        is_same = (
            (lowers[at] == lower or (np.isnan(lowers[at]) and np.isnan(lower)))
            and (uppers[at] == upper or (np.isnan(uppers[at]) and np.isnan(upper)))
            and units[at] == unit
        )
        if not is_same and times[at] >= last[stream, 3]:
            last[stream, 0], last[stream, 1] = lowers[at], uppers[at]
            last[stream, 2], last[stream, 3] = units[at], times[at]
    return remembered
