"""SPOT and DSPOT, one value at a time. The library and the service both run `step`."""

import math

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import borrowed, compiled, inner
from tailwatch.tails.calibration import calibrate
from tailwatch.tails.drift import follow
from tailwatch.tails.episodes import schedule, watch, weigh
from tailwatch.tails.layout import (
    CALIBRATED,
    HEAD,
    HOLD_LEVEL,
    HUGE,
    JUDGE,
    LEARN,
    LOWER,
    RATE_UP,
    RELEARNED,
    SHIFTED,
    STEADY,
    UPPER,
    buffer_of,
    tail_of,
    watches,
)
from tailwatch.tails.learning import learn_peak, skip, stray_recurs, unlearn
from tailwatch.tails.peaks import dither, peak_rate
from tailwatch.tails.state import describe, new_detector, retune
from tailwatch.tails.thresholds import depth_at, publish

__all__ = [
    "CALIBRATED",
    "HEAD",
    "HOLD_LEVEL",
    "JUDGE",
    "LEARN",
    "LOWER",
    "RELEARNED",
    "SHIFTED",
    "UPPER",
    "describe",
    "forget_recent",
    "lower_threshold",
    "new_detector",
    "restart",
    "retune",
    "step",
    "upper_threshold",
]

# After so many peaks an episode is no accident, and the peaks that led up to it are suspect too.
_TELLING_PEAKS = 40
# However long the first calibration, alarms after a shift should not go on for longer than this.
_MOST_RELEARNING_VALUES = 1000


@compiled
def step(head: Record, cells: Floats, x: float, mode: int) -> int:
    """Judge a finite value, learn from it as far as `mode` allows, and return flags."""
    head.count += 1
    if head.lower_gate < x < head.upper_gate and head.count < head.due and mode != JUDGE:
        head.learned += 1
        return 0
    return _step_in_full(head, borrowed(cells), x, mode)


@compiled
def lower_threshold(head: Record) -> float:
    return float(head.lower) if head.calibrated and head.sides & LOWER else math.nan


@compiled
def upper_threshold(head: Record) -> float:
    return float(head.upper) if head.calibrated and head.sides & UPPER else math.nan


@compiled
def restart(head: Record, cells: Floats) -> None:
    """Calibrate afresh from the next values."""
    head.calibrated = head.collected = head.due = 0
    head.resolution = 0.0


@compiled
def forget_recent(head: Record, cells: Floats, n: int) -> None:
    """Take the last `n` values out of the tail fits, and out of any re-learning under way."""
    if head.calibrated and n > 0:
        head.gathered = 0
        unlearn(head, cells, n)


@inner
def _step_in_full(head: Record, cells: Floats, x: float, mode: int) -> int:
    value = min(max(x, -HUGE), HUGE)
    buffer = buffer_of(head, cells)
    if head.calibrated:
        flags = _monitor(head, cells, x, value, mode)
    else:
        buffer[head.collected] = value
        head.collected += 1
        flags = CALIBRATED if head.collected == head.calibration_size else 0
    if flags & (CALIBRATED | RELEARNED):
        resolution = 0.0
        if flags & CALIBRATED:
            buffer = buffer[: head.collected]
        elif head.episode == STEADY:  # a constant has shown its step
            resolution = head.stray
            for i in range(buffer.size):
                buffer[i] = value if i < 2 else head.centre
        else:
            buffer = _oldest_first(buffer[:_MOST_RELEARNING_VALUES], head.gathered)
        calibrate(head, cells, buffer, resolution)
    return flags


@inner
def _oldest_first(ring: Floats, written: int) -> Floats:
    values = ring.copy()
    for i in range(ring.size):
        values[i] = ring[(written + i) % ring.size]
    return values


@inner
def _monitor(head: Record, cells: Floats, x: float, value: float, mode: int) -> int:
    if head.hold_thresholds and mode == LEARN:
        mode = HOLD_LEVEL
    offset = value - head.centre
    deviation = offset - head.drift
    flags = UPPER if x > head.upper else LOWER if x < head.lower else 0
    if flags:
        head.last_alarm = head.count
        head.probability = _probability(head, cells, flags >> 1, deviation)
    in_episode = head.episode != STEADY
    if in_episode or mode == JUDGE:
        skip(head)
    else:
        head.learned += 1
    if head.drift_window and _mean_may_move(head, mode):
        follow(head, cells, offset)
    _visit_tails(head, cells, deviation, mode)
    if in_episode and head.episode != STEADY:
        flags |= _pursue_episode(head, cells, value, deviation, mode)
    elif flags and head.constant and mode == LEARN and head.episode == STEADY:
        flags |= RELEARNED if stray_recurs(head, offset) else 0
    publish(head, cells)
    schedule(head, cells)
    return flags


@inner
def _probability(head: Record, cells: Floats, side: int, deviation: float) -> float:
    tail = tail_of(cells, side)
    depth = depth_at(head, tail, (2 * side - 1) * deviation - tail.margin)
    return float(min(max(peak_rate(tail) * math.exp(-depth), 1e-300), head.risk))


@inner
def _mean_may_move(head: Record, mode: int) -> bool:
    """Not on an alarm, nor just after one: the mean would creep after a step and hide it."""
    if mode == JUDGE or (mode == HOLD_LEVEL and head.episode == RATE_UP):
        return False
    pause = 10.0 if head.episode == RATE_UP else min(3.0, 0.02 / head.risk)
    return bool(head.count - head.last_alarm > pause)


@inner
def _outward(head: Record, side: int, deviation: float) -> float:
    return (2 * side - 1) * deviation + dither(head, head.count)


@inner
def _visit_tails(head: Record, cells: Floats, deviation: float, mode: int) -> None:
    for side in range(2):
        if watches(head, side):
            tail = tail_of(cells, side)
            outward = _outward(head, side, deviation)
            is_peak = outward > tail.start
            watch(head, tail, side, is_peak)
            if is_peak and mode != JUDGE and head.episode == STEADY:
                learn_peak(head, cells, side, outward, mode == HOLD_LEVEL)


@inner
def _pursue_episode(head: Record, cells: Floats, value: float, deviation: float, mode: int) -> int:
    """Weigh a value for and against the episode; report a shift and re-learn when it is time."""
    side = head.episode_side
    is_peak = _outward(head, side, deviation) > tail_of(cells, side).start
    head.episode_notable += is_peak and abs(deviation) >= head.min_deviation
    weigh(head, cells, is_peak)
    if head.episode == STEADY:
        return 0
    flags = 0
    if head.episode == RATE_UP:
        if is_peak and head.episode_peaks == _TELLING_PEAKS:
            unlearn(head, cells, head.count - head.onset)
        if head.confirmed and not head.reported and _matters(head):
            head.reported = 1
            head.shifts += 1
            head.last_shift = head.count
            flags = SHIFTED
    return flags | _gather(head, cells, value, mode)


@inner
def _matters(head: Record) -> bool:
    """Whether the episode reaches past `min_deviation` more often than the risk explains."""
    return bool(head.episode_notable > 3.0 + 2.0 * head.risk * head.episode_values)


@inner
def _gather(head: Record, cells: Floats, value: float, mode: int) -> int:
    """Keep the episode's latest values, and say when it is time to calibrate on them."""
    if mode != LEARN:
        head.gathered = 0
        return 0
    buffer = buffer_of(head, cells)[:_MOST_RELEARNING_VALUES]
    buffer[head.gathered % buffer.size] = value
    head.gathered += 1
    ready = head.confirmed and head.gathered >= buffer.size and head.recovery < 1.0
    return RELEARNED if ready else 0
