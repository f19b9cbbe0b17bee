"""Noticing that a stream is no longer the one that was learned, from how often it has peaks.

Two CUSUMs per side weigh the healthy peak rate against a much higher and a much lower
one. Either can open an episode, in which nothing is learned. The episode ends when the healthy
rate is back, and is confirmed when it has lasted and fresh values have proved it a second time.
All scores are log likelihood ratios, so a score of s arises by chance about once in exp(s) tries.
"""

import math

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner
from tailwatch.tails.layout import RATE_DOWN, RATE_UP, STEADY, gaps_of, tail_of, watches
from tailwatch.tails.peaks import peak_rate

# An episode shorter than this many values is a burst.
_LASTING = 450
_ODDS = 3.0
_LOG_ODDS = math.log(_ODDS)
_DECISION_LIMIT, _PROOF, _RECOVERY = 10.0, 15.0, 8.0
# Stray spikes are peaks too; this many of them per value is not a shift.
_SPIKE_ALLOWANCE = 0.005


@inner
def expect_rate(head: Record, cells: Floats, side: int) -> None:
    """Take the present peak rate, give or take its error, as the healthy one."""
    tail, gaps = tail_of(cells, side), gaps_of(head, cells, side)
    rate = min(peak_rate(tail), 0.7)
    # Where one peak tends to follow another, each tells less, and every score is divided by this.
    repeats = 0
    for i in range(int(tail.size)):
        repeats += gaps[i] == 1
    correlation = (repeats / tail.size - rate) / (1.0 - rate) - math.sqrt(rate / tail.size)
    correlation = min(max(correlation, 0.0), 0.7)
    tail.cluster_size = (1.0 + 2.0 * correlation) / (1.0 - correlation)
    error = math.exp(1.5 * tail.cluster_size**0.75 * math.sqrt((1.0 - rate) / tail.size))
    tail.high_rate = min(rate * error + _SPIKE_ALLOWANCE, 0.7)
    tail.low_rate = rate / error
    tail.reference_up = math.log1p(tail.high_rate * (_ODDS - 1.0))
    tail.reference_down = -math.log1p(tail.low_rate * (1.0 / _ODDS - 1.0))


@inner
def _decision_limit(tail: Record) -> float:
    """The CUSUM that opens an episode."""
    return float(_DECISION_LIMIT * tail.cluster_size)


@inner
def schedule(head: Record, cells: Floats) -> None:
    """Set the count at which a side's downward CUSUM would signal if it had no more peaks."""
    due = 0.0
    if head.episode == STEADY and head.drift_window == 0:
        due = math.inf
        for side in range(2):
            if watches(head, side):
                tail = tail_of(cells, side)
                due = min(
                    due,
                    tail.cusum_at + (_decision_limit(tail) - tail.cusum_down) / tail.reference_down,
                )
    head.due = int(due)


@inner
def end_episode(head: Record, cells: Floats) -> None:
    head.episode = STEADY
    head.confirmed = head.reported = 0
    for side in range(2):
        tail = tail_of(cells, side)
        tail.cusum_up = tail.cusum_down = 0.0
        tail.cusum_at = tail.cusum_up_from = head.count
    schedule(head, cells)


@inner
def _begin_episode(head: Record, kind: int, side: int, onset: float) -> None:
    head.episode, head.episode_side, head.onset = kind, side, int(onset)
    head.episode_values = head.episode_peaks = head.episode_notable = 0
    head.confirmed = head.reported = head.gathered = head.due = 0
    head.evidence = head.recovery = 0.0


@inner
def watch(head: Record, tail: Record, side: int, is_peak: bool) -> None:
    """Bring a side's sums up to this value, and open an episode if either is high enough."""
    values = head.count - tail.cusum_at
    if head.episode == RATE_UP or not (
        is_peak or values * tail.reference_down + tail.cusum_down > _decision_limit(tail)
    ):
        return
    tail.cusum_at = head.count
    tail.cusum_up -= (values - 1.0) * tail.reference_up
    if tail.cusum_up <= 0:
        tail.cusum_up, tail.cusum_up_from = 0.0, head.count - 1
    tail.cusum_up = max(tail.cusum_up - tail.reference_up + _LOG_ODDS * is_peak, 0.0)
    cusum_down = max(tail.cusum_down + values * tail.reference_down - _LOG_ODDS * is_peak, 0.0)
    tail.cusum_down = cusum_down if head.episode == STEADY else 0.0
    if tail.cusum_up > _decision_limit(tail):
        _begin_episode(head, RATE_UP, side, tail.cusum_up_from)
    elif tail.cusum_down > _decision_limit(tail):
        _begin_episode(head, RATE_DOWN, side, head.count)


@inner
def weigh(head: Record, cells: Floats, is_peak: bool) -> None:
    """Add a value to the episode, which may end it or confirm it."""
    tail = tail_of(cells, head.episode_side)
    seen = (head.episode_peaks + 0.5) / (head.episode_values + 10.0)
    if head.episode == RATE_UP:
        healthy = tail.high_rate
        mild = _ODDS * healthy / (1.0 + (_ODDS - 1.0) * healthy)
        changed = max(mild, 0.7 * seen)
    else:
        healthy = tail.low_rate
        changed = healthy / (_ODDS - (_ODDS - 1.0) * healthy)
    ratio = math.log(changed / healthy if is_peak else (1.0 - changed) / (1.0 - healthy))
    ratio /= tail.cluster_size
    head.episode_values += 1
    head.episode_peaks += is_peak
    head.evidence += ratio
    head.recovery = max(head.recovery - ratio, 0.0)
    if head.recovery > (2.0 * _RECOVERY if head.confirmed else _RECOVERY) or head.evidence < -3.0:
        end_episode(head, cells)
    elif head.episode_values >= _LASTING and head.recovery < 1.0:
        # A needless tightening costs some precision; a false shift calls a person out.
        head.confirmed |= head.evidence > (_PROOF if head.episode == RATE_UP else 0.5 * _PROOF)
