"""Learning a stream's centre, resolution and first peak sets from a batch of values."""

import numpy as np

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import compiled, inner
from tailwatch.tails import baseline, recent, shifts
from tailwatch.tails.layout import LASTING, tail_of, watches
from tailwatch.tails.level import choose_gain, follow, may_follow, move_to
from tailwatch.tails.ordering import select, sort
from tailwatch.tails.peak_rate import end_trial, expect_rate
from tailwatch.tails.peaks import FEWEST_PEAKS, add_peak, dither, share_for
from tailwatch.tails.screening import count_gross, count_spikes, find_resolution
from tailwatch.tails.thresholds import publish, refit

# The peak threshold rises each time the exposure has grown by the first factor, until the peak
# rate is within the second of its target. Both are tuned against benchmarks/false_alarms.py.
_REVIEW_GROWTH, _SETTLED_RATIO = 1.4, 1.1
# DSPOT drops the values seen while its window fills, but at most one in so many. Tuned against
# benchmarks/false_alarms.py.
_WARM_UP_ONE_IN = 4
# The filter starts at the first value, and is within half a sigma after so many.
_FILTER_WARM_UP = 4
# A second lot is more than so many peaks beyond a gap, which is wider than this share of the peaks'
# range and than so many tie widths. Tuned against the two lots of benchmarks/false_alarms.py.
_LOT_PEAKS, _LOT_GAP_SHARE, _LOT_GAP_WIDTHS = 8, 0.25, 2.0
# Tied values stand apart if their width is less than this share of the gap to the next value.
# Tuned against tests/tails/test_false_alarms.py.
_TIE_GAP_SHARE = 0.01
# A sigma from 300 values is within 10% of the truth, so one this far off is out of date.
_STALE_SIGMA = 1.3
# A new tail may learn two alarms before any near miss. Tuned against benchmarks/false_alarms.py.
_FIRST_BUDGET = 2.0
# With no resolution, ties are spread over this share of the interquartile range: a round number
# too small to move a threshold.
_TIE_SHARE_OF_SPREAD = 1e-6
# The width must survive being added to the centre: this is about twice float64's epsilon.
_TIE_SHARE_OF_CENTRE = 4e-16
# It is also a divisor, so a stream of zeros gets 1 / HUGE.
_LEAST_TIE_WIDTH = 1e-300


@inner
def _sorted(values: Floats) -> Floats:
    ordered = values.copy()
    sort(ordered)
    return ordered


@inner
def _without_spikes(ordered: Floats, resolution: float) -> Floats:
    end = ordered.size - count_spikes(ordered, 1, resolution)
    return ordered[count_spikes(ordered, 0, resolution) : end]


@inner
def _within(values: Floats, ordered: Floats, centre: float) -> Floats:
    """The values in the range of `ordered`, in their own order, measured from `centre`."""
    kept = np.empty(values.size)
    size = 0
    for value in values:
        if ordered[0] <= value <= ordered[-1]:
            kept[size] = value - centre
            size += 1
    return kept[:size]


@inner
def _detrend(head: Record, cells: Floats, offsets: Floats) -> Floats:
    """Follow the level through the values, and return each one less the level before it."""
    for i in range(offsets.size):
        offset = offsets[i]
        offsets[i] -= head.drift
        follow(head, cells, offset)
    return offsets[min(head.drift_window or _FILTER_WARM_UP, offsets.size // _WARM_UP_ONE_IN) :]


@inner
def plan_review(head: Record, cells: Floats, side: int) -> None:
    """Take the present peak rate as the healthy one, and say when to raise the peak threshold."""
    expect_rate(head, cells, side)
    tail = tail_of(cells, side)
    settled = tail.size <= _SETTLED_RATIO * head.peak_share * tail.exposure
    tail.review = 0.0 if settled else _REVIEW_GROWTH * tail.exposure


@inner
def _first_start(head: Record, outward: Floats, wanted: int) -> float:
    """A peak threshold with `wanted` values past it, or fewer if those are not all one tail."""
    top = outward.copy()
    select(top, top.size - wanted - 1)
    top = top[top.size - wanted - 1 :]
    sort(top)
    for i in range(wanted - FEWEST_PEAKS, -1, -1):
        gap = top[i + 1] - top[i]
        lot_gap = max(_LOT_GAP_SHARE * (top[-1] - top[0]), _LOT_GAP_WIDTHS * head.tie_width)
        # A small second lot beyond the first: its own far side is the tail.
        if i < wanted - _LOT_PEAKS and gap > lot_gap:
            return float(top[i + 1])
        # Most values are one reading and the rest are spread out: the tail is the rest.
        if i > 0 and top[i] - top[0] <= head.tie_width < _TIE_GAP_SHARE * gap:
            return float(top[0] + head.tie_width)
    return float(top[0])


@inner
def _first_peaks(head: Record, cells: Floats, side: int, deviations: Floats) -> None:
    size = deviations.size
    outward = np.empty(size)
    for i in range(size):
        outward[i] = (2 * side - 1) * deviations[i] + dither(head, head.count + i - size)
    wanted = max(int(share_for(head, float(size)) * size + 0.5), FEWEST_PEAKS)
    tail = tail_of(cells, side)
    tail.start = _first_start(head, outward, wanted)
    tail.size = tail.exposure = tail.shape = tail.bend = 0.0
    tail.latest = -size
    tail.budget = _FIRST_BUDGET
    for i in range(size):
        if outward[i] > tail.start:
            head.learned = i + 1 - size
            add_peak(head, cells, side, outward[i] - tail.start, False)
    head.learned = 0
    while tail.size < FEWEST_PEAKS:  # only when the values are too large to tell apart
        add_peak(head, cells, side, head.tie_width, False)
    refit(head, cells, side, False)
    plan_review(head, cells, side)


@inner
def _choose_level(head: Record, offsets: Floats) -> None:
    """Keep the level fixed, or choose how to follow it. A stream that has wandered stays so."""
    middle, sigma = baseline.locate(offsets)
    baseline.set_floor(
        head, head.resolution or (0.0 if head.constant else head.tie_width), head.centre
    )
    sigma = max(sigma, head.least_sigma, head.tie_width)
    head.fitted_sigma = sigma
    head.bias = 0.0 if head.drift_window else middle
    if may_follow(head) and not head.constant:
        gain, noise = choose_gain(offsets - middle, sigma, head.gain)
        head.gain = head.rival_gain = gain
        head.noise = max(noise, head.least_sigma, head.tie_width)
    else:
        head.gain = 0.0
    if head.gain:
        head.bias, head.drift, head.fitted_sigma = 0.0, offsets[0], head.noise
        head.filter_cusum, head.last_residual, head.since_jump = 0.0, 0.0, 1.0
        head.gain_due = head.count + LASTING
    # The running sigma is slow to follow a spread that has changed several times over.
    stale = not 1.0 / _STALE_SIGMA < head.sigma / sigma < _STALE_SIGMA
    baseline.set_sigma(head, sigma if stale and not head.gain else head.sigma)


@compiled
def calibrate(head: Record, cells: Floats, values: Floats, resolution: float) -> None:
    """Replace all that was learned. `resolution` is the step between readings, or 0 to find it."""
    ordered = _sorted(values)
    ordered = ordered[count_gross(ordered, 0) : ordered.size - count_gross(ordered, 1)]
    head.resolution = resolution or find_resolution(ordered) or head.resolution
    ordered = _without_spikes(ordered, head.resolution)
    middle = ordered.size // 2
    head.centre = 0.5 * (ordered[middle] + ordered[ordered.size - 1 - middle])
    spread = ordered[-1] - ordered[0]
    head.constant = spread == 0 and head.resolution == 0
    middle_half = ordered[ordered.size - 1 - middle // 2] - ordered[middle // 2]
    least_width = _TIE_SHARE_OF_SPREAD * (middle_half or spread)
    head.tie_width = max(
        head.resolution, least_width, _TIE_SHARE_OF_CENTRE * abs(head.centre), _LEAST_TIE_WIDTH
    )
    head.unit = max(spread, head.tie_width)
    head.drift = head.drift_sum = head.stray = head.stray_score = 0.0
    head.drift_count = head.last_alarm = 0
    deviations = _within(values, ordered, head.centre)
    _choose_level(head, deviations)
    if head.drift_window or head.gain:
        deviations = _detrend(head, cells, deviations)
        ordered = _without_spikes(_sorted(deviations), head.resolution)
        deviations = _within(deviations, ordered, 0.0)
    for side in range(2):
        if watches(head, side):
            _first_peaks(head, cells, side, deviations)
    head.calibrated, head.collected = 1, head.calibration_size
    head.idle_from = head.idle_until = head.count
    head.due, head.debts_at = 0, head.count
    if head.hold_thresholds and head.shifted:
        move_to(head, cells, head.home)
        head.waiting = 1
    end_trial(head, cells)
    publish(head, cells)


@compiled
def fit(head: Record, cells: Floats, values: Floats) -> None:
    """Calibrate a new detector on a batch of values."""
    head.count = values.size
    for value in values[-head.buffer_size :]:
        recent.remember(head, cells, value)
    shifts.begin(head, values)
    calibrate(head, cells, values, 0.0)
