"""When a detector calibrates again by itself, on its latest values."""

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner
from tailwatch.tails import baseline, debt, recent, shifts
from tailwatch.tails.layout import LASTING, LEARN, TOO_MANY
from tailwatch.tails.level import choose_gain, level_of, may_follow

# A flag for `detector`, beside those in `layout`.
RELEARN = 256
# No more than a trial has lasted, so that none of the values is from before the change.
MOST_RELEARNING_VALUES = LASTING
# A spread that has grown for good by the first factor explains the alarms that it has raised, and
# by the second it counts in `shifts`.
_WIDER, _FAR_WIDER = 1.5, 3.0
# A stream that follows its level asks this often whether another gain would do better, and changes
# when it has been so twice running.
_GAIN_REVIEW_EVERY = 2 * LASTING


@inner
def on_lasting_change(head: Record, cells: Floats, mode: int) -> int:
    """The peak rate has been wrong for a whole trial."""
    if head.trial == TOO_MANY and head.trial_values == LASTING:
        _count(head, cells)
    fit = head.count - head.unfit_at >= min(MOST_RELEARNING_VALUES, head.buffer_size)
    return RELEARN if mode == LEARN and fit else 0


@inner
def when_asked(head: Record, mode: int) -> int:
    """Never on a faulty value, nor where the thresholds must stay."""
    head.relearn_at = 0
    fit = head.count - head.unfit_at >= min(MOST_RELEARNING_VALUES, head.buffer_size)
    return RELEARN if mode == LEARN and fit and not (head.waiting or head.constant) else 0


@inner
def review_gain(head: Record, cells: Floats) -> int:
    head.gain_due = head.count + _GAIN_REVIEW_EVERY
    values = recent.latest(head, cells, MOST_RELEARNING_VALUES)
    if head.waiting or head.constant or head.count - head.unfit_at < values.size:
        return 0
    gain, noise = choose_gain(values, head.sigma, head.gain)
    if gain == head.gain:
        head.noise = max(0.5 * (head.noise + noise), head.least_sigma, head.tie_width)
    again = gain != head.gain and gain == head.rival_gain
    head.rival_gain = gain
    return RELEARN if again else 0


@inner
def _count(head: Record, cells: Floats) -> None:
    """Count the change if a person would call it a shift."""
    level, sigma = baseline.locate(recent.latest(head, cells, MOST_RELEARNING_VALUES))
    if abs(level - level_of(head)) + baseline.CUSUM_CLIP * sigma < head.min_deviation:
        return
    growth = 1.0 if baseline.is_restless(head) else sigma / head.fitted_sigma
    if growth > _WIDER:
        debt.forgive(cells, LASTING)  # The next calibration will allow for the wider spread.
    if growth > _FAR_WIDER:
        baseline.set_sigma(head, sigma)
    is_followed = may_follow(head) or (head.drift_window and not head.hold_thresholds)
    if growth > _FAR_WIDER or not (is_followed or head.shifted):
        shifts.count_lasting(head)
