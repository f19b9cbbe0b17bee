"""SPOT and DSPOT, one value at a time. The library and the service both run `step`."""

import math

import numpy as np

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import borrowed, compiled, inlined, inner
from tailwatch.tails import baseline, debt, peak_rate, recent, response, shifts
from tailwatch.tails.calibration import calibrate
from tailwatch.tails.layout import (
    CALIBRATED,
    HOLD_LEVEL,
    HUGE,
    JUDGE,
    LEARN,
    LOWER,
    NO_TRIAL,
    RETURNING,
    TOO_MANY,
    UPPER,
    tail_of,
    watches,
)
from tailwatch.tails.learning import learn_peak, skip, stray_recurs, unlearn
from tailwatch.tails.level import follow
from tailwatch.tails.peaks import dither
from tailwatch.tails.relearning import (
    MOST_RELEARNING_VALUES,
    RELEARN,
    on_lasting_change,
    review_gain,
    when_asked,
)
from tailwatch.tails.thresholds import place, probability_of, publish, surprise_of


@inlined
def step(head: Record, cells: Floats, x: float, mode: int) -> int:
    """Judge a finite value, learn from it as far as `mode` allows, and return flags."""
    head.count += 1
    value = min(max(x, -HUGE), HUGE)
    recent.remember(head, cells, value)
    due = baseline.is_due(head, value)
    if due or head.gain or head.drift_window or not _is_ordinary(head, x, mode):
        return _step_on(head, cells, x, mode, due)
    head.learned += 1
    return 0


@inlined
def skim(head: Record, cells: Floats, values: Floats, start: int) -> int:
    """Learn from `start` on, for as long as `step` would only count. Returns where it stopped."""
    most = min(len(values) - start, head.patience - head.pending - 1, head.due - head.count - 1)
    most = (
        0 if head.gain or head.drift_window else min(most, head.buffer_size - head.recent_next - 1)
    )
    lower, upper = max(head.lower_gate, -HUGE), min(head.upper_gate, HUGE)
    base, far, n = head.base, baseline.CLIP * head.sigma, 0
    # Unsigned, so that no index is checked for counting from the end.
    place = np.uint64(recent.next_place(head, cells))
    for i in range(most):
        x = values[np.uint64(start + i)]
        if not ((lower < x) & (x < upper) & (abs(x - base) <= far)):
            break
        cells[place + np.uint64(i)], n = x, i + 1
    recent.count_in(head, n)
    head.count, head.learned, head.pending = head.count + n, head.learned + n, head.pending + n
    return start + n


@inner
def _is_ordinary(head: Record, x: float, mode: int) -> bool:
    return bool(head.lower_gate < x < head.upper_gate and head.count < head.due and mode == LEARN)


@compiled
def _step_on(head: Record, cells: Floats, x: float, mode: int, due: bool) -> int:
    """Apart from `step`, so that what most values need is small enough to go inside a loop."""
    own, value = borrowed(cells), min(max(x, -HUGE), HUGE)
    events = shifts.review(head, own) if due else 0
    if events or not _is_ordinary(head, x, mode):
        return _step_in_full(head, own, x, mode, events)
    head.learned += 1
    if head.gain or head.drift_window:
        follow(head, own, value - head.centre)
        place(head)
    return 0


@compiled
def judge(head: Record, cells: Floats, x: float) -> int:
    """The verdict on a value that teaches nothing, such as a retest."""
    if not head.calibrated or head.lower <= x <= head.upper:
        return 0
    side = 1 if x > head.upper else 0
    deviation = min(max(x, -HUGE), HUGE) - head.centre - head.drift
    head.probability = probability_of(head, tail_of(cells, side), (2 * side - 1) * deviation)
    return 1 << side


@inner
def surprise(head: Record, cells: Floats, x: float) -> float:
    """How far out a value is, as `surprise_of` has it. Negative while the stream cannot tell."""
    if not head.calibrated or head.waiting:
        return -1.0
    if head.lower_gate < x < head.upper_gate:
        return 0.0
    return surprise_of(head, cells, min(max(x, -HUGE), HUGE))


@compiled
def lower_threshold(head: Record) -> float:
    return float(head.lower) if head.calibrated and head.sides & LOWER else math.nan


@compiled
def upper_threshold(head: Record) -> float:
    return float(head.upper) if head.calibrated and head.sides & UPPER else math.nan


@compiled
def restart(head: Record, cells: Floats) -> None:
    """Calibrate afresh from the next values."""
    head.calibrated = head.collected = head.due = head.remembered = head.waiting = 0
    head.relearn_at = 0
    head.resolution = head.gain = 0.0
    shifts.forget(head)


@compiled
def adopt_level(head: Record, cells: Floats) -> None:
    """Take the present level as the normal one, and keep the tails."""
    shifts.adopt(head)
    if head.calibrated and head.observed:
        response.accept_level(head, cells)
        publish(head, cells)


@inner
def relearn_later(head: Record, wanted: bool) -> None:
    """Calibrate again once the ring is full of values from now on; or do not after all."""
    head.relearn_at, head.due = (head.count + head.buffer_size) * wanted, 0


@compiled
def forget_recent(head: Record, cells: Floats, n: int) -> None:
    """Take the last `n` values out of the level and the tails."""
    if head.calibrated and n > 0:
        head.unfit_at = head.count
        response.take_back(head, cells, min(n, head.buffer_size))
        unlearn(head, cells, n)


@inner
def is_unsettled(head: Record) -> bool:
    """Whether the stream has left what its thresholds were learned from."""
    return bool(head.waiting or head.trial != NO_TRIAL)


@inner
def _step_in_full(head: Record, cells: Floats, x: float, mode: int, flags: int) -> int:
    value = min(max(x, -HUGE), HUGE)
    if head.calibrated:
        flags = _monitor(head, cells, x, value, mode, flags)
    else:
        head.collected += 1
        flags |= CALIBRATED if head.collected == head.calibration_size else 0
    if flags & (CALIBRATED | RELEARN):
        resolution = 0.0
        if flags & CALIBRATED:
            values = recent.latest(head, cells, head.calibration_size)
        elif head.constant and head.trial == NO_TRIAL:  # a constant has shown its step
            resolution, values = head.stray, np.full(head.buffer_size, head.centre + head.drift)
            values[0] = values[1] = value
        else:
            values = recent.latest(head, cells, MOST_RELEARNING_VALUES)
        calibrate(head, cells, values, resolution)
    return flags


@inner
def _monitor(head: Record, cells: Floats, x: float, value: float, mode: int, flags: int) -> int:
    if mode != LEARN:
        head.unfit_at = head.count
    elif head.hold_thresholds:
        mode = HOLD_LEVEL
    offset = value - head.centre
    alarm = 0 if head.lower <= x <= head.upper else UPPER if x > head.upper else LOWER
    if alarm and response.is_returning(head, value, flags):
        alarm, flags = 0, flags | RETURNING
    if alarm:
        head.last_alarm = head.count
        judge(head, cells, x)
    if head.waiting or flags & RETURNING:
        skip(head)
    else:
        flags |= _learn(head, cells, offset, alarm, mode)
    if 0 < head.relearn_at <= head.count:
        flags |= when_asked(head, mode)
    if flags or head.waiting:
        response.respond(head, cells, flags, mode)
    if head.gain and head.count >= head.gain_due and mode == LEARN:
        flags |= review_gain(head, cells)
    publish(head, cells)
    head.debts_at = head.count
    head.due = 0 if is_unsettled(head) else peak_rate.next_due(head, cells)
    head.due = min(head.due, head.relearn_at or head.due)
    return flags | alarm


@inner
def _learn(head: Record, cells: Floats, offset: float, alarm: int, mode: int) -> int:
    flags, deviation, trial = 0, offset - head.drift, head.trial
    learns = mode != JUDGE and trial != TOO_MANY
    if learns:
        head.learned += 1
    else:
        skip(head)
    tied = dither(head, head.count)
    for side in range(2):
        if watches(head, side):
            tail, outward = tail_of(cells, side), (2 * side - 1) * deviation + tied
            is_peak = outward > tail.start
            peak_rate.watch(head, tail, side, is_peak)
            if is_peak and learns and head.trial != TOO_MANY:
                learn_peak(head, cells, side, outward, mode == HOLD_LEVEL)
            if (head.gain or head.drift_window) and mode == LEARN:
                debt.account(head, tail, outward, alarm == 1 << side)
            on_trial = trial != NO_TRIAL and trial == head.trial and side == head.trial_side
            if on_trial and peak_rate.weigh(head, cells, is_peak):
                flags |= on_lasting_change(head, cells, mode)
    if head.drift_window and mode != JUDGE and not (mode == HOLD_LEVEL and trial == TOO_MANY):
        follow(head, cells, min(max(offset, head.lower - head.centre), head.upper - head.centre))
    elif head.gain and mode == LEARN:
        follow(head, cells, offset)
    if alarm and head.constant and mode == LEARN and head.trial == NO_TRIAL:
        flags |= RELEARN if stray_recurs(head, deviation) else 0
    return flags
