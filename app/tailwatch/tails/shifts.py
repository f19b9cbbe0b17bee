"""The level against its own past.

A change of level is ordinary, or a shift, or a return from a shift. A shift is at least
`shift_sigmas`, and unusual for this stream. It is a step, or wear that has added up to as much.

`reference` is the level that wear is measured from. While a stream is shifted, `home` is the level
that it first left and `shift_from` the one that it left last. A shift is known by its `onset`: the
count of the first value at the new level. This file alone writes these fields.
"""

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inlined, inner
from tailwatch.tails import baseline, recent
from tailwatch.tails.layout import (
    LASTING,
    RETURNED,
    SHIFTED,
    SPREAD,
    STEP,
    STEPPED,
    WANDERED,
    WEAR,
    watches,
)
from tailwatch.tails.ordering import median
from tailwatch.tails.steps import (
    FEWEST_CLOSE,
    FEWEST_SCATTERED,
    LONGEST_RUN,
    all_past_half,
    find_step,
)

# How many earlier values a step is held against.
_MEMORY = 300
# A step is measured to about half a sigma within ten values. One of exactly `shift_sigmas` is told
# if it measures this share of them, and one that measures the second share is watched for longer.
_PLAINLY, _POSSIBLY, _LONGEST_WAIT = 0.875, 0.7, 30
# A shift is this many times the stream's third largest earlier step. Tuned on real assembly data,
# in benchmarks/wander.py.
_UNUSUAL = 1.5
# While a shift is new, a further step is a different shift only if it is this share of the distance
# from home. A machine that is breaking up takes many lesser ones.
_DIFFERENT = 0.45
# Earlier steps shrink by a factor of e in this many values: about ten lots.
_STEP_MEMORY = 14_000.0
# The reference is the mean base over the first values at a level, while within so many sigmas.
_REFERENCE_VALUES, _REFERENCE_SIGMAS = 1000.0, 2.0
# A steady stream's base leaves the reference by so many sigmas once in 50 million values: this is
# 5.2 of its standard errors. The reference needs the second number of values first.
_WANDERING_SIGMAS, _SETTLED_VALUES = 0.65, 150.0
# Wear began when the base was last within so many sigmas of the reference.
_CALM_SIGMAS = 1.0
# Wear that goes on is told again at this multiple of the distance. Wear that has come back by
# itself, as on a daily cycle, must next go further than it did by the second.
_WEAR_AGAIN, _CYCLE_MARGIN = 3.0, 1.25
# How widely a restless stream roams forgets with this many values.
_ROAMING_MEMORY = 2000.0
# A level measured from seven values is within three standard errors, or so many sigmas, of home.
_SAME_SIGMAS = 1.2
# After this many values at a shifted level, the next shift no longer looks back to the old home.
_NEW_HOME_AFTER = 5000


@inlined
def review(head: Record, cells: Floats) -> int:
    """Call when `baseline.is_due` says so. Returns flags for what the level has done."""
    flags = 0
    if head.observed:
        baseline.take_in(head, cells)
    if head.block_size >= baseline.BLOCK or baseline.is_suspect(head) or not head.observed:
        flags = _review(head, cells)
    baseline.wait(head)
    return flags


@inlined
def _review(head: Record, cells: Floats) -> int:
    if not head.observed:
        if head.remembered >= baseline.FIRST_VALUES:
            begin(head, recent.latest(head, cells, _MEMORY))
        return 0
    if max(head.rise, head.fall) > baseline.SIGNAL and head.run >= FEWEST_CLOSE:
        values = recent.latest(head, cells, _MEMORY)
        step, age = find_step(values, head.run, head.base, head.sigma)
        if age:
            return _on_step(head, cells, values[:-age], step, age)
    if head.block_size < (LONGEST_RUN if baseline.is_suspect(head) else baseline.BLOCK):
        return 0
    return _on_block(head, cells)


@inner
def begin(head: Record, values: Floats) -> None:
    baseline.begin(head, values)
    _settle(head, head.base, float(values.size))


@inner
def forget(head: Record) -> None:
    """Start anew from the next values. A shift that has not returned no longer can."""
    head.observed = head.shifted = head.uncounted = head.patience = 0
    head.largest_step = head.second_step = head.third_step = head.roaming = 0.0


@inner
def adopt(head: Record) -> None:
    """Make the present level home, because a person says that it is."""
    if head.shifted and head.shift_kind == STEP and head.uncounted:
        _note_step(head, abs(head.shift_to - head.shift_from))
    head.shifted = head.uncounted = 0
    _settle(head, head.base, 0.0)


@inner
def count_lasting(head: Record) -> None:
    head.shifts += 1
    head.last_shift = head.count


@inner
def tell(head: Record, kind: int, left: float, onset: int) -> int:
    """Record a shift from the level `left` to the present one."""
    if not head.shifted or head.count - head.onset > _NEW_HOME_AFTER:
        head.home, head.home_onset = left, onset
    head.shifted, head.shift_kind, head.onset = 1, kind, onset
    head.shift_from, head.shift_to, head.shift_sigma = left, head.base, head.sigma
    # DSPOT is asked for where slow change is expected, so the wear that it follows is not counted.
    head.uncounted = kind == STEP or (kind == WEAR and not head.drift_window)
    head.told_at = head.count
    return SHIFTED


@inner
def end_spread(head: Record) -> int:
    head.back_for = 0
    head.shifted, head.undone_from = head.onset != head.home_onset, head.onset
    head.shift_kind, head.shift_from, head.onset = STEP, head.home, head.home_onset
    return RETURNED


@inner
def is_watched(head: Record, change: float) -> bool:
    return watches(head, 1 if change > 0 else 0) and abs(change) > head.min_deviation


@inner
def _settle(head: Record, level: float, weight: float) -> None:
    head.reference, head.reference_weight = level, weight
    head.calm_at, head.wear_needed, head.furthest = head.count, 0.0, 0.0


@inner
def _note_step(head: Record, size: float) -> None:
    head.third_step = max(head.third_step, min(size, head.second_step))
    head.second_step = max(head.second_step, min(size, head.largest_step))
    head.largest_step = max(head.largest_step, size)


@inner
def _on_step(head: Record, cells: Floats, earlier: Floats, step: float, age: int) -> int:
    resolution = head.resolution or baseline.finest_step(earlier)
    least = head.shift_sigmas * max(head.sigma, baseline.RESOLUTION_SHARE * resolution)
    left, size = head.base, abs(step)
    returns = _returns_to(head, left + step) > 0
    if _POSSIBLY * least <= size < _PLAINLY * least and age < _LONGEST_WAIT and not returns:
        return 0
    # A restless stream gets anywhere by small moves, so only what it did at a stroke counts.
    abrupt = abs(left + step - median(earlier[-3:])) if baseline.is_restless(head) else size
    # A step that was just too small to tell of may measure more when it is undone.
    is_back = abs(left + step - head.reference) < _REFERENCE_SIGMAS * head.sigma
    is_back = is_back and size < _UNUSUAL * head.largest_step
    if (min(size, abrupt) < _PLAINLY * least or is_back) and not returns:
        baseline.jump_keeping_spread(head, left + step)
        _note_step(head, size)
        return STEPPED
    baseline.jump(head, left + step)
    if returns:
        recent.rebase(head, cells, age, step)
        return _return(head, age, 0.0) | STEPPED
    _settle(head, head.base, 0.0)
    if head.uncounted and size < _DIFFERENT * abs(left - head.home):
        head.shift_to = head.base
        return STEPPED
    if size < _UNUSUAL * head.third_step or not is_watched(head, step):
        _note_step(head, size * is_watched(head, step))
        return STEPPED
    recent.rebase(head, cells, age, step)
    return tell(head, STEP, left, head.count - age + 1) | STEPPED


@inlined
def _on_block(head: Record, cells: Floats) -> int:
    size = float(head.block_size)
    baseline.end_block(head)
    kept = 1.0 - size / _STEP_MEMORY
    head.largest_step *= kept
    head.second_step *= kept
    head.third_step *= kept
    if head.uncounted and head.count - head.told_at >= LASTING:
        head.uncounted = 0
        count_lasting(head)
        # A step that came and went is a problem each time. One that stays may be a new lot.
        _note_step(head, abs(head.shift_to - head.shift_from) * (head.shift_kind == STEP))
    if _returns_to(head, head.base):
        return _return(head, 0, _CYCLE_MARGIN * head.furthest)

    change = head.base - head.reference
    distance = abs(change)
    head.furthest = max(head.furthest, distance)
    if head.reference_weight < _REFERENCE_VALUES and distance < _REFERENCE_SIGMAS * head.sigma:
        head.reference_weight += size
        head.reference += change * size / head.reference_weight
    if distance < _CALM_SIGMAS * head.sigma:
        head.calm_at = head.count
    if _is_wear(head, cells, change):
        head.wear_needed = _WEAR_AGAIN * distance
        worn = head.shifted and head.shift_kind == WEAR
        left, onset = (head.shift_to, head.told_at) if worn else (head.reference, head.calm_at)
        return tell(head, WEAR, left, onset + 1)
    roaming = baseline.SIGMA_PER_DEVIATION * distance
    head.roaming += (roaming - head.roaming) * size / min(head.observed, _ROAMING_MEMORY)
    wanders = distance > _WANDERING_SIGMAS * head.sigma and head.reference_weight > _SETTLED_VALUES
    return WANDERED if wanders and not head.gain else 0


@inner
def _is_wear(head: Record, cells: Floats, change: float) -> bool:
    """Ordinary lot changes add up too, so a stream that has them must go further."""
    # A restless stream has no level to keep, so it is held against how widely it has roamed.
    sigma = max(head.sigma, head.roaming) if baseline.is_restless(head) else head.sigma
    needed = max(head.shift_sigmas * sigma + head.second_step, head.wear_needed)
    if abs(change) < needed or head.uncounted:
        return False
    known = head.calibrated or head.observed > _MEMORY
    values = recent.latest(head, cells, FEWEST_SCATTERED)
    return known and is_watched(head, change) and all_past_half(values, head.reference, change)


@inner
def _returns_to(head: Record, level: float) -> int:
    """The onset of the first shift that being at this level undoes, or 0."""
    if not head.shifted or head.shift_kind == SPREAD:
        return 0
    least = _PLAINLY * head.shift_sigmas * head.sigma
    if abs(level - head.home) < min(least, 0.5 * abs(head.shift_to - head.home)):
        return int(head.home_onset)
    if abs(level - head.shift_from) < min(least, 0.5 * abs(head.shift_to - head.shift_from)):
        return int(head.onset)
    return 0


@inner
def _return(head: Record, back_for: int, wear_needed: float) -> int:
    head.back_for = back_for
    head.undone_from, head.uncounted = _returns_to(head, head.base), 0
    level = head.home if head.undone_from == head.home_onset else head.shift_from
    if abs(head.base - level) < _SAME_SIGMAS * head.sigma:
        head.base = level
    if head.undone_from == head.home_onset:
        head.shifted = 0
    else:
        head.shift_from, head.shift_to, head.onset = head.home, level, head.home_onset
    if head.shifted and head.shift_kind == WEAR and wear_needed:
        return RETURNED  # Wear that goes back is still measured from where it began.
    _settle(head, level, _REFERENCE_VALUES)
    head.wear_needed = wear_needed
    return RETURNED
