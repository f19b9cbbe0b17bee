"""Setting a detector up, changing its settings, and reading out what it has learned."""

from typing import Any

import numpy as np

from tailwatch.arrays import Floats, Record, Records
from tailwatch.compiled import compiled, inner
from tailwatch.setting import record_fields
from tailwatch.tails import recent
from tailwatch.tails.calibration import plan_review
from tailwatch.tails.detector import restart
from tailwatch.tails.layout import (
    HEAD,
    HUGE,
    LOWER,
    NO_TRIAL,
    TAIL,
    TAIL_CELLS,
    UPPER,
    count_cells,
    gaps_of,
    peaks_of,
    tail_of,
    watches,
)
from tailwatch.tails.level import may_follow
from tailwatch.tails.peak_rate import end_trial
from tailwatch.tails.peaks import peak_rate
from tailwatch.tails.thresholds import publish, refit
from tailwatch.tails.tuning import DETECTOR_SETTINGS, Tuning

SIDES = {"lower": LOWER, "upper": UPPER, "both": LOWER | UPPER}
# A user who accepts a short first calibration still gets a sound one after a shift. This is
# the shortest calibration that benchmarks/false_alarms.py measures.
_SMALLEST_BUFFER = 300
# Kept peaks serve a higher risk if their rate is this multiple of it, or this share of the new peak
# share. Tuned against the changes of settings in tests/tails/test_detector.py.
_RATE_OVER_RISK, _SHARE_FOR_RISK = 1.5, 0.5
# They serve a lower level if their rate is this share of the new peak share. Tuned likewise.
_SHARE_FOR_LEVEL = 0.7


def _cells_needed(tuning: Tuning) -> int:
    return count_cells(tuning.max_peaks, _buffer_size(tuning), tuning.drift_window)


def new_detector(tuning: Tuning) -> tuple[Records, Floats]:
    """The head and the cells of a detector that has seen nothing."""
    heads = np.zeros(1, HEAD)
    _write_tuning(heads[0], tuning)
    return heads, np.zeros(_cells_needed(tuning))


def retune(heads: Records, row: int, cells: Floats, tuning: Tuning) -> Floats:
    """Apply new settings and return the detector's new cells.

    What was learned is kept, unless the way of following the level changes, a new side is watched,
    or the new risk or level needs peaks from lower down than were kept.
    """
    old = heads[row : row + 1].copy()
    _write_tuning(heads[row], tuning)
    new_cells = np.zeros(_cells_needed(tuning))
    _carry_over(old[0], np.ascontiguousarray(cells), heads[row], new_cells)
    return new_cells


def describe(heads: Records, row: int, cells: Floats) -> dict[str, Any]:
    """The fitted tails in the user's unit. A side is None when unwatched or calibrating."""
    head = heads[row]
    if not head["calibrated"]:
        return {"centre": None, "resolution": None, "lower": None, "upper": None}
    centre = float(head["centre"] + head["drift"])
    sides = {
        name: _describe_tail(head, cells, side, centre) if head["sides"] & (1 << side) else None
        for side, name in enumerate(("lower", "upper"))
    }
    return {"centre": centre, "resolution": float(head["resolution"]), **sides}


def _describe_tail(head: Record, cells: Floats, side: int, centre: float) -> dict[str, Any]:
    # Read with numpy alone, so that a query never waits for the compiler.
    tail = cells[:TAIL_CELLS].view(TAIL)[side]
    size, unit = int(tail["size"]), float(head["unit"])
    peaks = cells[TAIL_CELLS:].view(np.float32)[side * head["max_peaks"] :][:size].tolist()
    return {
        "peak_threshold": centre + (2 * side - 1) * float(tail["start"]),
        "shape": float(tail["shape"]),
        "scale": min(float(tail["scale"]) * unit, HUGE),
        "peak_rate": size / float(tail["exposure"]),
        "peaks": size,
        "excesses": [min(abs(peak) * unit, HUGE) for peak in peaks],
        "censored": [peak < 0 for peak in peaks],
    }


def _buffer_size(tuning: Tuning) -> int:
    return max(tuning.calibration_size, _SMALLEST_BUFFER)


def _write_tuning(head: Record, tuning: Tuning) -> None:
    for name, _ in record_fields(DETECTOR_SETTINGS):
        head[name] = getattr(tuning, name)
    head["shift_sigmas"] = tuning.least_held_step
    head["peak_share"] = tuning.peak_share
    head["buffer_size"] = _buffer_size(tuning)
    head["sides"] = SIDES[tuning.sides]


@inner
def _still_fits(old: Record, old_cells: Floats, head: Record) -> bool:
    if head.drift_window != old.drift_window or head.sides & ~old.sides:
        return False
    if head.gain and not may_follow(head):
        return False  # Its tails are those of the values less a level that moved.
    needed = 0.0
    if head.risk > old.risk:
        needed = min(_RATE_OVER_RISK * head.risk, _SHARE_FOR_RISK * head.peak_share)
    elif head.peak_share > old.peak_share:
        needed = _SHARE_FOR_LEVEL * head.peak_share
    for side in range(2):
        if watches(head, side) and peak_rate(tail_of(old_cells, side)) < needed:
            return False
    return True


@inner
def _carry_tail(old: Record, old_cells: Floats, head: Record, cells: Floats, side: int) -> None:
    tail = tail_of(cells, side)
    first = max(int(tail.size) - head.max_peaks, 0)
    tail.size -= first
    tail.exposure = 0.0
    peaks, old_peaks = peaks_of(head, cells, side), peaks_of(old, old_cells, side)
    gaps, old_gaps = gaps_of(head, cells, side), gaps_of(old, old_cells, side)
    for i in range(int(tail.size)):
        peaks[i], gaps[i] = old_peaks[first + i], old_gaps[first + i]
        tail.exposure += gaps[i]
    if first or head.risk != old.risk:
        refit(head, cells, side, head.risk == old.risk and head.hold_thresholds != 0)
    if head.peak_share != old.peak_share:
        plan_review(head, cells, side)


@compiled
def _carry_over(old: Record, old_cells: Floats, head: Record, cells: Floats) -> None:
    head.recent_next = head.remembered = 0
    for value in recent.latest(old, old_cells, head.buffer_size):
        recent.remember(head, cells, value)
    if not old.calibrated:
        # One short of the new size at most, so that the next value completes the calibration.
        head.collected = min(old.collected, head.calibration_size - 1)
        return
    if not _still_fits(old, old_cells, head):
        restart(head, cells)
        return
    head.collected = head.calibration_size
    for i in range(TAIL_CELLS):
        cells[i] = old_cells[i]
    for i in range(1, head.drift_window + 1):
        cells[-i] = old_cells[-i]
    for side in range(2):
        if watches(head, side):
            _carry_tail(old, old_cells, head, cells, side)
    if head.trial != NO_TRIAL and not watches(head, head.trial_side):
        end_trial(head, cells)
    publish(head, cells)
