"""Where a detector keeps its state: one `HEAD` record and a slice of float64 cells.

The head holds all that an ordinary value needs. The cells hold, in this order:

    two TAIL records | peaks, float32 | gaps, uint16 | latest values | drift window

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
LOWER, UPPER, CALIBRATED = 1, 2, 4
# The level has shifted, or is back from a shift. A RETURNING value is past a threshold, and good.
SHIFTED, RETURNED, RETURNING = 8, 16, 32
# The level has taken a step of any size, or has slowly left where it was.
STEPPED, WANDERED = 64, 128
# What `step` may learn.
LEARN, HOLD_LEVEL, JUDGE = 0, 1, 2
# A trial of whether a side has far too many peaks, or far too few.
NO_TRIAL, TOO_MANY, TOO_FEW = range(3)

# A change that lasts fewer values than this is a burst, and alarms throughout. It is half as much
# again as the longest burst in benchmarks/false_alarms.py.
LASTING = 450

# Values are clipped to this before any arithmetic, so that no sum or difference overflows.
HUGE = 1e300


def _floats(*names: str) -> list[tuple[str, str]]:
    return [(name, "<f8") for name in names]


def _counts(*names: str) -> list[tuple[str, str]]:
    return [(name, "<i8") for name in names]


HEAD = record_dtype(
    [
        ("count", "<i8"),
        ("due", "<i8"),  # from this count on, even an ordinary value takes the long path
        ("learned", "<i8"),  # values learned from since calibration
        ("lower_gate", "<f8"),  # a value between the gates is ordinary: it cannot be a peak
        ("upper_gate", "<f8"),
        ("lower", "<f8"),
        ("upper", "<f8"),
        # How far the same four are from the level.
        *_floats("lower_gate_out", "upper_gate_out", "lower_out", "upper_out"),
        ("calibrated", "<i4"),
        ("collected", "<i4"),
        # The tuning.
        *record_fields(DETECTOR_SETTINGS),
        ("peak_share", "<f8"),
        ("buffer_size", "<i4"),
        ("sides", "<i4"),  # LOWER | UPPER
        # The ring of latest values: recent.py.
        ("recent_next", "<i4"),
        ("remembered", "<i8"),
        # Where the stream is, and how widely it scatters: baseline.py.
        *_floats("base", "sigma", "per_sigma", "block_sum", "block_spread", "rise", "fall"),
        *_floats("previous", "block_roughness", "roughness", "least_sigma", "observed"),
        ("block_size", "<i4"),
        ("pending", "<i4"),
        ("patience", "<i4"),
        ("run", "<i4"),  # values since both CUSUMs were zero
        # The level's steps: shifts.py.
        *_floats("reference", "reference_weight"),
        *_floats("largest_step", "second_step", "third_step"),
        *_floats("home", "shift_from", "shift_to"),
        ("told_at", "<i8"),  # the count at which the latest shift was found
        *_counts("shifts", "last_shift"),  # of those that have lasted
        ("shifted", "i1"),
        ("uncounted", "i1"),  # the latest shift is yet to last
        # What the thresholds do about it: response.py.
        ("waiting", "i1"),  # they stay at the level that a shift has left
        ("returning_at", "<i8"),
        # The level that values are judged against: level.py.
        *_floats("centre", "drift", "bias", "gain", "noise"),
        *_floats("filter_cusum", "last_residual", "since_jump", "drift_sum"),
        ("drift_count", "<i8"),
        # What the calibration found: calibration.py.
        ("unit", "<f8"),  # peaks are stored as multiples of this
        ("resolution", "<f8"),  # the step between readings; 0 when none is seen
        ("tie_width", "<f8"),  # ties are spread over this: the resolution, or a tiny width
        ("fitted_sigma", "<f8"),
        ("constant", "<i8"),
        # The latest alarm.
        ("probability", "<f8"),
        ("last_alarm", "<i8"),
        # Learning from peaks: learning.py.
        *_counts("idle_from", "idle_until"),  # the latest run that nothing was learned from
        *_floats("stray", "stray_score"),  # a constant's other reading, and how surely it recurs
        ("stray_at", "<i8"),
        # The trial of the peak rate: peak_rate.py.
        ("trial", "i1"),
        ("trial_side", "i1"),
        ("trial_peaks", "<i4"),
        ("trial_values", "<i8"),
        ("debts_at", "<i8"),  # the count up to which debt.py has paid them off
        # Calibrating again: relearning.py.
        ("unfit_at", "<i8"),  # the latest value that must not be calibrated on
        ("relearn_at", "<i8"),  # unless 0, the count from which it is to calibrate again
        ("gain_due", "<i8"),
        ("rival_gain", "<f8"),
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
            "debt",  # alarms beyond what the risk allows; see `debt`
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
    """Room for the latest values."""
    end = cells.size - head.drift_window
    return cells[end - head.buffer_size : end]


@inner
def watches(head: Record, side: int) -> bool:
    return bool(head.sides & (1 << side))


@inner
def count_cells(max_peaks: int, buffer_size: int, drift_window: int) -> int:
    return TAIL_CELLS + max_peaks + (max_peaks + 1) // 2 + buffer_size + drift_window
