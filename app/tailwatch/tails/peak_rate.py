"""Noticing that the fitted tails no longer suit a stream, from how often it has peaks.

Two CUSUMs for each side weigh the healthy peak rate against a much higher and a much lower one.
Either can start a trial on fresh values. It runs in rounds, and ends at the first that looks
healthy. If it goes on for `LASTING` values, the stream has changed.
"""

import math

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner
from tailwatch.tails.layout import LASTING, NO_TRIAL, TOO_FEW, TOO_MANY, gaps_of, tail_of, watches
from tailwatch.tails.peaks import peak_rate

# Unless a formula is given, these are tuned against benchmarks/false_alarms.py: its healthy streams
# must record no shift, and its steps must be learned.
# The CUSUMs test for odds of a peak this many times higher or lower. Each is a log likelihood
# ratio, so chance takes it past the limit about once in exp(limit) peaks.
_ODDS, _DECISION_LIMIT = 3.0, 10.0
_LOG_ODDS = math.log(_ODDS)
# The healthy rate is the fitted one, give or take so many standard errors.
_STANDARD_ERRORS = 1.5
# Stray spikes are peaks too, and this many for each value are no change.
_SPIKE_ALLOWANCE = 0.005
# Neither the peak rate nor the correlation of peaks is taken to be higher than this.
_HIGHEST = 0.7
# Peaks in clusters widen the rate's standard error by the cluster size to this power.
_CLUSTER_POWER = 0.75
# A round with more than this multiple of the healthy peaks keeps a trial going.
ROUND, _TOO_MANY_BY = LASTING // 5, 1.7


@inner
def expect_rate(head: Record, cells: Floats, side: int) -> None:
    """Take the present peak rate, give or take its error, as the healthy one."""
    tail, gaps = tail_of(cells, side), gaps_of(head, cells, side)
    rate = min(peak_rate(tail), _HIGHEST)
    # Where one peak tends to follow another, each tells less, and the limit is this much higher.
    repeats = 0
    for i in range(int(tail.size)):
        repeats += 1 if gaps[i] == 1 else 0
    correlation = (repeats / tail.size - rate) / (1.0 - rate) - math.sqrt(rate / tail.size)
    correlation = min(max(correlation, 0.0), _HIGHEST)
    tail.cluster_size = (1.0 + 2.0 * correlation) / (1.0 - correlation)
    relative_error = tail.cluster_size**_CLUSTER_POWER * math.sqrt((1.0 - rate) / tail.size)
    error = math.exp(_STANDARD_ERRORS * relative_error)
    tail.high_rate = min(rate * error + _SPIKE_ALLOWANCE, _HIGHEST)
    tail.low_rate = rate / error
    tail.reference_up = math.log1p(tail.high_rate * (_ODDS - 1.0))
    tail.reference_down = -math.log1p(tail.low_rate * (1.0 / _ODDS - 1.0))


@inner
def next_due(head: Record, cells: Floats) -> int:
    """The count at which a side's downward CUSUM would signal if it had no more peaks."""
    due = math.inf
    for side in range(2):
        if watches(head, side):
            tail = tail_of(cells, side)
            left = _DECISION_LIMIT * tail.cluster_size - tail.cusum_down
            due = min(due, tail.cusum_at + left / tail.reference_down)
    return int(due)


@inner
def end_trial(head: Record, cells: Floats) -> None:
    head.trial = NO_TRIAL
    for side in range(2):
        tail = tail_of(cells, side)
        tail.cusum_up = tail.cusum_down = 0.0
        tail.cusum_at = head.count


@inner
def watch(head: Record, tail: Record, side: int, is_peak: bool) -> None:
    """Bring a side's CUSUMs up to this value, and start a trial if either signals."""
    values, limit = head.count - tail.cusum_at, _DECISION_LIMIT * tail.cluster_size
    quiet = not is_peak and values * tail.reference_down + tail.cusum_down <= limit
    if quiet or head.trial == TOO_MANY:
        return
    tail.cusum_at = head.count
    before = max(tail.cusum_up - (values - 1.0) * tail.reference_up, 0.0)
    tail.cusum_up = max(before - tail.reference_up + _LOG_ODDS * is_peak, 0.0)
    down = max(tail.cusum_down + values * tail.reference_down - _LOG_ODDS * is_peak, 0.0)
    tail.cusum_down = down if head.trial == NO_TRIAL else 0.0
    if max(tail.cusum_up, tail.cusum_down) > limit:
        head.trial, head.trial_side = TOO_MANY if tail.cusum_up > limit else TOO_FEW, side
        head.trial_values = head.trial_peaks = 0


@inner
def weigh(head: Record, cells: Floats, is_peak: bool) -> bool:
    """Add a value to the trial. True at the end of each round once the change has lasted."""
    head.trial_values += 1
    head.trial_peaks += 1 if is_peak else 0
    if head.trial_values % ROUND:
        return False
    tail = tail_of(cells, head.trial_side)
    if head.trial == TOO_MANY:
        rate = min(_TOO_MANY_BY * tail.high_rate, 0.5 * (1.0 + tail.high_rate))
        changed, head.trial_peaks = head.trial_peaks > rate * ROUND, 0
    else:
        changed = head.trial_peaks <= tail.low_rate * max(head.trial_values, LASTING) / _ODDS
    if not changed:
        end_trial(head, cells)
    return bool(changed and head.trial_values >= LASTING)
