"""When a detector calibrates again by itself, on its latest values."""

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner
from tailwatch.tails import baseline, debt, recent, shifts
from tailwatch.tails.layout import LASTING, LEARN, OFFSET, SPREAD, TOO_MANY
from tailwatch.tails.level import choose_gain, level_of, may_follow

# A flag for `detector`, beside those in `layout`.
RELEARN = 256
# No more than a trial has lasted, so that none of the values is from before the change.
MOST_RELEARNING_VALUES = LASTING
# A spread that has grown this many times over, for good, is a shift. It has returned when it is
# back under the second multiple. Tuned on real assembly data, in benchmarks/wander.py.
_WIDER, _BACK = 3.0, 1.5
# A stream that follows its level asks this often whether another gain would do better, and changes
# when it has been so twice running.
_GAIN_REVIEW_EVERY = 2 * LASTING


@inner
def on_lasting_change(head: Record, cells: Floats, mode: int) -> int:
    """The peak rate has been wrong for a whole trial."""
    flags = 0
    if head.trial == TOO_MANY and head.trial_values == LASTING:
        flags = _record(head, cells)
    fit = head.count - head.unfit_at >= min(MOST_RELEARNING_VALUES, head.buffer_size)
    return flags | (RELEARN if mode == LEARN and fit else 0)


@inner
def after_relearning(head: Record) -> int:
    if head.shifted and head.shift_kind == SPREAD and head.sigma < _BACK * head.shift_sigma:
        return shifts.end_spread(head)
    return 0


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
def _record(head: Record, cells: Floats) -> int:
    """Count the change if a person would call it a shift, and tell of it if it matters."""
    level, sigma = baseline.locate(recent.latest(head, cells, MOST_RELEARNING_VALUES))
    if abs(level - level_of(head)) + baseline.CUSUM_CLIP * sigma < head.min_deviation:
        return 0
    onset = head.count - LASTING + 1
    if sigma > _BACK * head.fitted_sigma and not baseline.is_restless(head):
        debt.forgive(cells, LASTING)  # The next calibration will allow for the wider spread.
    if sigma > _WIDER * head.fitted_sigma and not baseline.is_restless(head):
        shifts.count_lasting(head)
        flags = shifts.tell(head, SPREAD, head.base, onset)
        head.shift_sigma = head.fitted_sigma
        baseline.set_sigma(head, sigma)
        return flags
    if may_follow(head) or head.shifted or (head.drift_window and not head.hold_thresholds):
        return 0
    shifts.count_lasting(head)
    # Held thresholds would alarm from now on, with no fault to say why.
    return shifts.tell(head, OFFSET, level_of(head), onset) if head.hold_thresholds else 0
