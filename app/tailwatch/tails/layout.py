"""Where a detector keeps its state: one `HEAD` record and a slice of float64 cells.

The head holds all that an ordinary value needs. The cells hold, in this order:

    two TAIL records | peaks, float32 | gaps, uint16 | gathered values | drift window

Side 0 is the lower tail and side 1 the upper. A tail measures outwards from the centre, so one
piece of code serves both. These bytes are stored as they are: a change here is a new format.
"""

import numpy as np
from numpy.typing import NDArray

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner, record_dtype, typed_view
from tailwatch.setting import record_fields
from tailwatch.tails.tuning import DETECTOR_SETTINGS

# What `step` returns. An alarm's flag is 1 << side.
LOWER, UPPER, CALIBRATED, SHIFTED, RELEARNED = 1, 2, 4, 8, 16
# What `step` may learn.
LEARN, HOLD_LEVEL, JUDGE = 0, 1, 2
# Episodes: a side has far too many peaks, or far too few.
STEADY, RATE_UP, RATE_DOWN = 0, 1, 2

# Values are clipped to this before any arithmetic, so that no sum or difference overflows.
HUGE = 1e300

HEAD = record_dtype(
    [
        ("count", "<i8"),
        ("due", "<i8"),  # from this count on, even an ordinary value takes the long path
        ("learned", "<i8"),  # values learned from since calibration
        ("lower_gate", "<f8"),  # a value between the gates is ordinary: it cannot be a peak
        ("upper_gate", "<f8"),
        ("lower", "<f8"),
        ("upper", "<f8"),
        ("calibrated", "<i4"),
        ("collected", "<i4"),
        # The tuning.
        *record_fields(DETECTOR_SETTINGS),
        ("peak_share", "<f8"),
        ("buffer_size", "<i4"),
        ("sides", "<i4"),  # LOWER | UPPER
        # The stream.
        ("centre", "<f8"),
        ("unit", "<f8"),  # peaks are stored as multiples of this
        ("resolution", "<f8"),  # the step between readings; 0 when none is seen
        ("tie_width", "<f8"),  # ties are spread over this: the resolution, or a tiny width
        ("probability", "<f8"),
        ("last_alarm", "<i8"),
        ("shifts", "<i8"),
        ("last_shift", "<i8"),
        ("idle_from", "<i8"),  # the latest run of counts that nothing was learned from
        ("idle_until", "<i8"),
        # The drift window, measured from the centre.
        ("drift", "<f8"),
        ("drift_sum", "<f8"),
        ("drift_count", "<i8"),
        # A constant stream's latest other reading, and how surely it recurs.
        ("constant", "<i8"),
        ("stray", "<f8"),
        ("stray_score", "<f8"),
        ("stray_at", "<i8"),
        # The episode in progress.
        ("episode", "<i4"),
        ("episode_side", "<i4"),
        ("confirmed", "<i4"),
        ("reported", "<i4"),
        ("onset", "<i8"),
        ("episode_values", "<i8"),
        ("episode_peaks", "<i8"),
        ("episode_notable", "<i8"),  # peaks further out than min_deviation
        ("gathered", "<i8"),
        ("evidence", "<f8"),
        ("recovery", "<f8"),
    ],
    align=True,
)

TAIL = record_dtype(
    [
        (name, "<f8")
        for name in (
            "start",  # the peak threshold
            "bound",  # the alarm threshold, before min_deviation and the margin for ties
            "margin",
            "ceiling",  # the most that a held bound may grow to
            "shape",
            "scale",
            "bend",  # where the next fit starts its search; see `gpd`
            "size",  # the number of peaks
            "exposure",  # the number of values they were drawn from, up to the latest peak
            "latest",  # `learned` at the latest peak
            "review",  # the exposure at which the peak threshold next rises; 0 once settled
            "budget",  # how many alarms may still be learned
            "near_miss",  # a peak between this and the bound adds to the budget
            "refill",  # how much it adds
            "cluster_size",  # how many peaks it takes to tell as much as one independent peak
            "high_rate",  # the highest and lowest peak rates that health explains
            "low_rate",
            "reference_up",  # the CUSUM reference value: what each value takes from `cusum_up`
            "reference_down",  # and what it adds to `cusum_down`
            "cusum_up",  # evidence that the peak rate has risen
            "cusum_down",  # and that it has fallen
            "cusum_at",  # the count up to which both are summed
            "cusum_up_from",  # the count at which `cusum_up` last left zero
        )
    ]
)
TAIL_CELLS = 2 * TAIL.itemsize // 8


@inner
def tail_of(cells: Floats, side: int) -> Record:
    return typed_view(cells, 0, 2, TAIL)[side]


@inner
def peaks_of(head: Record, cells: Floats, side: int) -> NDArray[np.float32]:
    """Room for a side's excesses, oldest first."""
    byte = 8 * TAIL_CELLS + 4 * side * head.max_peaks
    return typed_view(cells, byte, head.max_peaks, np.float32)


@inner
def gaps_of(head: Record, cells: Floats, side: int) -> NDArray[np.uint16]:
    """For each peak, the number of values learned from since the peak before it."""
    byte = 8 * TAIL_CELLS + (8 + 2 * side) * head.max_peaks
    return typed_view(cells, byte, head.max_peaks, np.uint16)


@inner
def buffer_of(head: Record, cells: Floats) -> Floats:
    """Room for the values that a calibration is made from."""
    end = cells.size - head.drift_window
    return cells[end - head.buffer_size : end]


@inner
def watches(head: Record, side: int) -> bool:
    return bool(head.sides & (1 << side))


def count_cells(max_peaks: int, buffer_size: int, drift_window: int) -> int:
    return TAIL_CELLS + max_peaks + (max_peaks + 1) // 2 + buffer_size + drift_window
