"""A robust running estimate of where a stream is (`base`) and how widely it scatters (`sigma`).

Both move a block of values at a time, by clipped means, as in Huber's estimator. Two CUSUMs hold
them still while the values may have stepped away, until `shifts` has settled whether they did.
"""

import numpy as np

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inlined, inner
from tailwatch.tails import recent
from tailwatch.tails.layout import HUGE
from tailwatch.tails.ordering import median, select
from tailwatch.tails.tuning import FEWEST_CALIBRATION_VALUES

FIRST_VALUES = FEWEST_CALIBRATION_VALUES
BLOCK = 16
# A block moves the base by this share of its mean, which leaves the base an error of 1/8 sigma.
_BLOCK_GAIN = 0.4
# Sigma forgets with this many values, which leaves it an error of about 3%.
_SIGMA_MEMORY = 512.0
# Deviations count up to so many sigmas. A normal one then has a mean size of sigma / 1.26.
CLIP, SIGMA_PER_DEVIATION = 2.5, 1.26
# Successive values differ by 1.13 sigmas on average if they are independent, and by this much at a
# lag-one correlation of 0.65.
_RESTLESS, _DIFFERENCE_CLIP = 0.67, CLIP * 2**0.5
# The first sigma is from the 80th percentile of the deviations, which is 1.28 normal sigmas. The
# median would miss the second of two lots that arrive mixed.
_FIRST_QUANTILE, _FIRST_SIGMAS = 0.8, 1.28
# A CUSUM takes at most so many sigmas from a value, less the reference value: half a 2-sigma step.
CUSUM_CLIP, CUSUM_REFERENCE = 3.0, 1.0
# One spike lifts it to the first, and so holds nothing up. Normal noise passes the second about
# once in a million values. The cap lets it fall back soon after a burst.
_SUSPECT, SIGNAL, _CAP = 2.0, 6.0, 12.0
# Sigma is at least this share of the step between readings, so two steps are never a shift.
RESOLUTION_SHARE = 0.5
# A stream that has shown only one reading has no known step. It must move by about 1%.
_CONSTANT_SHARE = 0.002


@inner
def is_due(head: Record, value: float) -> bool:
    """Count a value. Values wait, to be taken in together, until a block is full or one is far."""
    head.pending += 1
    return bool(head.pending >= head.patience or abs(value - head.base) > CLIP * head.sigma)


@inlined
def take_in(head: Record, cells: Floats) -> None:
    rise, fall, run = head.rise, head.fall, np.int64(head.run)
    base, per_sigma, previous = head.base, head.per_sigma, head.previous
    total = spread = roughness = 0.0
    end = recent.next_place(head, cells)
    ring_start, ring_size = end - head.recent_next, np.int64(head.buffer_size)
    for place in range(end - head.pending, end):
        value = cells[np.uint64(place if place >= ring_start else place + ring_size)]
        score = (value - base) * per_sigma
        size, change = abs(score), abs(value - previous) * per_sigma
        if size <= CLIP:
            total, spread = total + score, spread + size
        else:
            score = clip(score, -CUSUM_CLIP, CUSUM_CLIP)
            head.block_sum += clip(score, -CLIP, CLIP)
            head.block_spread += CLIP
        roughness += change if change < _DIFFERENCE_CLIP else _DIFFERENCE_CLIP
        rise = clip(rise + (score - CUSUM_REFERENCE), 0.0, _CAP)
        fall = clip(fall - (score + CUSUM_REFERENCE), 0.0, _CAP)
        run, previous = (run + 1) * int(rise + fall > 0), value
    head.block_size += head.pending
    head.rise, head.fall, head.run, head.previous = rise, fall, run, previous
    head.block_sum += total
    head.block_spread += spread
    head.block_roughness += roughness


@inner
def wait(head: Record) -> None:
    head.pending = 0
    head.patience = BLOCK - head.block_size if head.observed and not is_suspect(head) else 1


@inner
def clip(value: float, low: float, high: float) -> float:
    """Unlike `min` and `max`, which allow for NaN, this compiles to two instructions."""
    value = value if value > low else low
    return value if value < high else high


@inner
def is_suspect(head: Record) -> bool:
    return bool(max(head.rise, head.fall) > _SUSPECT)


@inner
def is_restless(head: Record) -> bool:
    """Whether each value stays so near the last that the stream is more a walk than a level."""
    return bool(head.roughness < _RESTLESS and head.sigma > 2.0 * head.least_sigma)


@inner
def _clear_block(head: Record) -> None:
    head.block_sum = head.block_spread = head.block_roughness = head.block_size = 0


@inner
def end_block(head: Record) -> None:
    size = float(head.block_size)
    head.observed += size
    head.base += _BLOCK_GAIN * head.sigma * (head.block_sum / size)
    growth = SIGMA_PER_DEVIATION * head.block_spread / size - 1.0
    gain = size / min(head.observed, _SIGMA_MEMORY)
    set_sigma(head, head.sigma * (1.0 + gain * growth))
    head.roughness += gain * (head.block_roughness / size - head.roughness)
    _clear_block(head)


@inner
def jump_keeping_spread(head: Record, level: float) -> None:
    """Ordinary steps are part of a stream's scatter, or a random walk would seem ever tighter."""
    end_block(head)
    jump(head, level)


@inner
def jump(head: Record, level: float) -> None:
    """Go on from a new level. The values on the way there say nothing about sigma."""
    head.base, head.rise, head.fall, head.run = level, 0.0, 0.0, 0
    _clear_block(head)


@inner
def set_sigma(head: Record, sigma: float) -> None:
    head.sigma = min(max(sigma, head.least_sigma, 1.0 / HUGE), HUGE)
    head.per_sigma = 1.0 / head.sigma


@inner
def begin(head: Record, values: Floats) -> None:
    """Start from a batch of values."""
    level, sigma = locate(values)
    set_floor(head, finest_step(values), level)
    set_sigma(head, sigma)
    head.observed, head.previous, head.roughness = values.size, values[-1], 0.0
    for i in range(1, values.size):
        difference = abs(values[i] - values[i - 1]) * head.per_sigma
        head.roughness += min(difference, _DIFFERENCE_CLIP) / (values.size - 1)
    jump(head, level)


@inner
def set_floor(head: Record, resolution: float, level: float) -> None:
    head.least_sigma = RESOLUTION_SHARE * resolution or _CONSTANT_SHARE * abs(level)


@inner
def locate(values: Floats) -> tuple[float, float]:
    """The base and sigma that these values would settle on."""
    level, sizes = median(values), np.empty(values.size)
    for i in range(values.size):
        sizes[i] = abs(values[i] - level)
    sigma = select(sizes, int(_FIRST_QUANTILE * (values.size - 1))) / _FIRST_SIGMAS
    for _ in range(3):
        total = spread = 0.0
        for value in values:
            clipped = min(max(value - level, -CLIP * sigma), CLIP * sigma) / values.size
            total, spread = total + clipped, spread + abs(clipped)
        level, sigma = level + total, SIGMA_PER_DEVIATION * spread
    return level, sigma


@inner
def finest_step(values: Floats) -> float:
    """The least difference between one value and the next, or 0 if they are all the same."""
    finest = 0.0
    for i in range(1, values.size):
        step = abs(values[i] - values[i - 1])
        # An overload code is no reading.
        if 0 < step < 1e29 and (step < finest or finest == 0):
            finest = step
    return finest
