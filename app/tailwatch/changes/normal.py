"""What is normal for a series, learned in ways that wild values hardly affect.

level       where it is now
sigma       how far its values lie from the level
stride      how far each lies from the one before, which a step hardly affects
slow        a level that only a lasting move can shift, and `anchor` is where that belongs
grain       the step between readings, and `moving` the share that differ from the one before
"""

import numpy as np

from tailwatch.arrays import Floats, Record
from tailwatch.changes.layout import RING
from tailwatch.compiled import inner, sqrt
from tailwatch.tails.baseline import CLIP, SIGMA_PER_DEVIATION, clip, locate
from tailwatch.tails.layout import HUGE
from tailwatch.tails.ordering import median

FIRST_VALUES = 20
# The level, the slow level and the scatter forget with so many values.
_LEVEL_MEMORY, _SLOW_MEMORY, MEMORY = 24.0, 48.0, 2000.0
# The anchor is the mean of so many values, which is a short lot.
_ANCHOR_VALUES = 200.0
# The stride of independent values of any shape is at least so many sigmas.
_ROUGH = 0.72
# No move counts for more than so many strides.
_LONGEST_MOVE = 2.5
# A series is still if less than the first share of its values move, and lively above the second.
# A still one that has shown no step between its readings must move by about 1%.
STILL, LIVELY, _STILL_GRAIN = 0.1, 0.3, 0.006
_MEDIAN_DISTANCE, _TINY = 0.6745, 1e-150


@inner
def take(watch: Record, x: float) -> None:
    move = abs(x - watch.previous) if watch.seen else 0.0
    watch.count, watch.seen = watch.count + 1, watch.seen + 1
    watch.ring[watch.count % RING], watch.ties = x, 0 if move else watch.ties + 1
    if move and (move < 1.15 * watch.finest or not watch.finest):
        # A step is believed once the series has taken it there, back and there again.
        is_finer = move < 0.85 * watch.finest or not watch.finest
        watch.finest_seen = 1 if is_finer else watch.finest_seen + 1
        watch.finest = move if is_finer else watch.finest
        watch.grain = watch.finest if watch.finest_seen >= 3 else 0.0
        rescale(watch, watch.sigma, watch.stride, watch.known)


@inner
def latest(watch: Record, most: int) -> Floats:
    values = np.empty(min(most, RING, watch.seen))
    for i in range(values.size):
        values[i] = watch.ring[(watch.count - values.size + 1 + i) % RING]
    return values


@inner
def begin(watch: Record, place: int) -> None:
    """Start from the latest values."""
    values, moves = latest(watch, RING), 0
    for i in range(1, values.size):
        moves += values[i] != values[i - 1]
    watch.moving = moves / values.size
    adopt(watch, values)
    anchor(watch, watch.level, values.size)
    watch.calm_place = place


@inner
def adopt(watch: Record, values: Floats) -> None:
    level, sigma = locate(values)
    move_to(watch, level, values.size)
    rescale(watch, sigma, stride_of(watch, values), values.size)


@inner
def stride_of(watch: Record, values: Floats) -> float:
    stride, least = HUGE, _least_sigma(watch)
    for _ in range(6):
        total = 0.0
        for i in range(1, values.size):
            move = clip(abs(values[i] - values[i - 1]), least, _LONGEST_MOVE * stride)
            total += move / (values.size - 1)
        stride = max(total, least)
    return stride


@inner
def has_other_stride(watch: Record, least: float, most: float) -> bool:
    """A quick look at whether the ring's stride may be outside these multiples of the usual."""
    total, longest = 0.0, _LONGEST_MOVE * most * watch.stride
    for i in range(1, RING):
        total += min(abs(watch.ring[i] - watch.ring[i - 1]), longest)
    return watch.seen >= RING and not 2.0 * least < total / (RING - 1) / watch.stride < most


@inner
def middle_of(values: Floats) -> tuple[float, float]:
    """A level and a sigma that a third of the values cannot mislead."""
    level, distances, total = median(values), values.copy(), 0.0
    for i in range(values.size):
        distances[i] = abs(values[i] - level)
    sigma = median(distances) / _MEDIAN_DISTANCE
    for value in values:
        total += clip(value - level, -CLIP * sigma, CLIP * sigma) / values.size
    return level + total, sigma


@inner
def innovation(watch: Record, x: float, stride: float) -> float:
    """How far a value is from where the level and the value before point, in strides."""
    rough = min(watch.stride / (_ROUGH * watch.sigma), 1.0)
    most = CLIP * watch.sigma / rough**2
    expected = watch.level + (1.0 - rough * rough) * clip(watch.previous - watch.level, -most, most)
    return float(abs(x - expected) / stride * (0.75 + 0.25 * rough))


@inner
def follow(watch: Record, x: float, with_level: bool, with_scatter: bool) -> None:
    """The levels move by at most a sigma's worth, so that they keep near the median."""
    deviation, most = x - watch.level, watch.sigma
    watch.slow += clip(x - watch.slow, -most, most) * (1.0 / _SLOW_MEMORY)
    if with_level:
        watch.level_known = min(watch.level_known + 1.0, _LEVEL_MEMORY)
        watch.level += clip(deviation, -most, most) / watch.level_known
    if watch.anchor_known < _ANCHOR_VALUES:
        watch.anchor_known += 1.0
        watch.anchor += clip(x - watch.anchor, -most, most) / watch.anchor_known
    gain = 1.0 / min(watch.known + 1.0, MEMORY)
    watch.moving += gain * ((watch.ties == 0) - watch.moving)
    if with_scatter:
        # Equal readings may be up to a step apart.
        move = clip(abs(x - watch.previous), 0.5 * watch.grain, _LONGEST_MOVE * watch.stride)
        spread = SIGMA_PER_DEVIATION * min(abs(deviation), CLIP * watch.sigma)
        sigma = watch.sigma + gain * (spread - watch.sigma)
        rescale(watch, sigma, watch.stride + gain * (move - watch.stride), watch.known + 1.0)


@inner
def rescale(watch: Record, sigma: float, stride: float, known: float) -> None:
    least = _least_sigma(watch)
    watch.sigma, watch.stride = clip(sigma, least, HUGE), clip(stride, least, HUGE)
    watch.known = known


@inner
def _least_sigma(watch: Record) -> float:
    """A move of one step between readings is never more than two sigmas."""
    is_still = watch.moving < STILL and not watch.grain
    return float(max(0.5 * (_STILL_GRAIN * abs(watch.level) if is_still else watch.grain), _TINY))


@inner
def move_to(watch: Record, level: float, known: float) -> None:
    watch.level, watch.level_known = level, min(known, _LEVEL_MEMORY)


@inner
def anchor(watch: Record, level: float, known: float) -> None:
    """Measure drift from this level."""
    watch.slow = watch.anchor = level
    watch.anchor_known, watch.calm_at = known, watch.count


@inner
def restlessness(watch: Record) -> float:
    """1 for independent values. About its square of values tell as much as one of those."""
    return clip(_ROUGH * watch.sigma / watch.stride, 1.0, _LEVEL_MEMORY)


@inner
def wide_sigma(watch: Record) -> float:
    """Sigma, with room for a series that is restless, or has had few independent values."""
    restless = restlessness(watch)
    return float(
        watch.sigma * sqrt(restless) * (1.0 + 2.0 * restless * restless / sqrt(watch.known))
    )
