"""The level that each value is judged against: `centre + drift`.

    steady      the level is fixed, and this is plain SPOT
    following   a robust exponential filter of some `gain` follows it, and jumps with a new lot
    DSPOT       it is the mean of the last `drift_window` values

Alarms move the level too, as far as a value at the threshold would. Leaving them out would let a
level that has strayed never find its way back.
"""

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner
from tailwatch.tails.baseline import BLOCK, CLIP, CUSUM_CLIP, CUSUM_REFERENCE, SIGMA_PER_DEVIATION
from tailwatch.tails.layout import HUGE

# The gains to choose from: for lots and daily cycles, up to one for a random walk.
SLOWEST_GAIN, FAST_GAIN = 1 / 32, 1 / 2
_GAINS = (SLOWEST_GAIN, 1 / 8, FAST_GAIN, 1.0)
# A faster gain must lower the error by this share, and by more when there are few values to go by.
# On steady noise the errors of 300 values differ by under 1%. Tuned against benchmarks/wander.py.
_BETTER_BY, _BETTER_BY_VALUES = 0.05, 6.0
# The filter jumps when its CUSUM passes this: after three far values, or two if it is fast.
_JUMP, _FAST_JUMP = 5.9, 2.5
# On a ramp, the second value is twice as far out as the first.
_RAMP_REACH = 2.0

# The filter's level, its signed CUSUM, the last residual, and the values since its last jump.
Filter = tuple[float, float, float, float]


@inner
def level_of(head: Record) -> float:
    """In the terms of `baseline`, whose clipped mean lies beside the median of a skewed stream."""
    return float(head.centre + head.drift + head.bias)


@inner
def may_follow(head: Record) -> bool:
    return bool(head.follow_level and not head.hold_thresholds and not head.drift_window)


@inner
def move_to(head: Record, cells: Floats, level: float) -> None:
    """Take the thresholds along to another level."""
    head.centre, head.drift = level - head.bias, 0.0
    head.filter_cusum = head.last_residual = head.drift_sum = 0.0
    head.since_jump = BLOCK
    head.drift_count = min(BLOCK, head.drift_window)
    for i in range(head.drift_count):
        cells[cells.size - head.drift_window + i] = 0.0


@inner
def follow(head: Record, cells: Floats, offset: float) -> None:
    """`offset` is a value less the centre."""
    if head.drift_window:
        _slide(head, cells, offset)
        return
    state = head.drift, head.filter_cusum, head.last_residual, head.since_jump
    state = _filtered(state, offset - head.bias, head.gain, head.noise)
    head.drift, head.filter_cusum, head.last_residual, head.since_jump = state


@inner
def choose_gain(values: Floats, sigma: float, gain: float) -> tuple[float, float]:
    """The gain that predicts these values best, and the noise that it leaves.

    It is `gain` unless another is plainly better. A gain of 0 keeps the level at 0.
    """
    margin = 1.0 - _BETTER_BY - _BETTER_BY_VALUES / values.size
    least = _error(values, gain, sigma)
    for rival in _GAINS:
        error = _error(values, rival, sigma)
        if error < (margin if rival > gain else 1.0 - 0.5 * _BETTER_BY) * least:
            gain, least = rival, error
    return gain, SIGMA_PER_DEVIATION * least


@inner
def _error(values: Floats, gain: float, sigma: float) -> float:
    state, total = (values[0] if gain else 0.0, 0.0, 0.0, 1.0), 0.0
    for value in values:
        total += min(abs(value - state[0]), CLIP * sigma) / values.size
        if gain:
            state = _filtered(state, value, gain, sigma)
    return total


@inner
def _filtered(state: Filter, value: float, gain: float, noise: float) -> Filter:
    level, cusum, before, age = state
    residual = value - level
    score = min(max(residual / noise, -CUSUM_CLIP), CUSUM_CLIP)
    rise = max(max(cusum, 0.0) + score - CUSUM_REFERENCE, 0.0)
    fall = max(max(-cusum, 0.0) - score - CUSUM_REFERENCE, 0.0)
    cusum = rise if rise > fall else -fall
    fast = gain >= FAST_GAIN
    if abs(cusum) > (_FAST_JUMP if fast else _JUMP) and (residual > 0) == (before > 0):
        # Only as far as the last residual bears out, in case this value is a spike. A fast filter
        # is often chasing a ramp, and stays ready to jump again.
        reach = abs(before) * (_RAMP_REACH if fast else 1.0)
        level += min(max(residual, -reach), reach)
        return level, 0.5 * cusum if fast else 0.0, residual, 1.0
    if fast and abs(score) == CUSUM_CLIP:
        return level, cusum, residual, age  # Following a spike would make the next value alarm.
    # After a jump the level is the mean of the values since, until the usual gain is the larger.
    step = max(gain, 1.0 / (age + 1.0)) * min(max(residual, -CLIP * noise), CLIP * noise)
    return min(max(level + step, -HUGE), HUGE), cusum, residual, age + 1.0


@inner
def _slide(head: Record, cells: Floats, offset: float) -> None:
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
