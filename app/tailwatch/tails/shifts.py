"""The steps of the level, as far as the thresholds need to know of them.

A step is ordinary, or a shift, or a return from a shift. A shift is at least `shift_sigmas`, and
unusual for this stream. While a stream is shifted, `home` is the level that it first left and
`shift_from` the one that it left last. This file alone writes these fields.
"""

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inlined, inner
from tailwatch.tails import baseline, recent
from tailwatch.tails.layout import LASTING, RETURNED, SHIFTED, STEPPED, WANDERED, watches
from tailwatch.tails.ordering import median
from tailwatch.tails.steps import FEWEST_CLOSE, LONGEST_RUN, find_step

# How many earlier values a step is held against.
_MEMORY = 300
# A step is measured to about half a sigma within ten values. One of exactly `shift_sigmas` counts
# if it measures this share of them, and one that measures the second share is watched for longer.
_PLAINLY, _POSSIBLY, _LONGEST_WAIT = 0.875, 0.7, 30
# A shift is this many times the stream's third largest earlier step.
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
    return _on_block(head)


@inner
def begin(head: Record, values: Floats) -> None:
    baseline.begin(head, values)
    head.reference, head.reference_weight = head.base, values.size


@inner
def forget(head: Record) -> None:
    """Start anew from the next values. A shift that has not returned no longer can."""
    head.observed = head.shifted = head.uncounted = head.patience = 0
    head.largest_step = head.second_step = head.third_step = 0.0


@inner
def adopt(head: Record) -> None:
    """Make the present level home."""
    if head.uncounted:
        _note_step(head, abs(head.shift_to - head.shift_from))
    head.shifted = head.uncounted = 0
    head.reference, head.reference_weight = head.base, 0.0


@inner
def count_lasting(head: Record) -> None:
    head.shifts += 1
    head.last_shift = head.count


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
    returns = _is_back_at(head, left + step)
    if _POSSIBLY * least <= size < _PLAINLY * least and age < _LONGEST_WAIT and not returns:
        return 0
    # A restless stream gets anywhere by small moves, so only what it did at a stroke counts.
    abrupt = abs(left + step - median(earlier[-3:])) if baseline.is_restless(head) else size
    # A step that was just too small to count may measure more when it is undone.
    is_back = abs(left + step - head.reference) < _REFERENCE_SIGMAS * head.sigma
    is_back = is_back and size < _UNUSUAL * head.largest_step
    if (min(size, abrupt) < _PLAINLY * least or is_back) and not returns:
        baseline.jump_keeping_spread(head, left + step)
        _note_step(head, size)
        return STEPPED
    baseline.jump(head, left + step)
    if returns:
        recent.rebase(head, cells, age, step)
        return _return(head) | STEPPED
    head.reference, head.reference_weight = head.base, 0.0
    if head.uncounted and size < _DIFFERENT * abs(left - head.home):
        head.shift_to = head.base
        return STEPPED
    is_watched = watches(head, 1 if step > 0 else 0) and size > head.min_deviation
    if size < _UNUSUAL * head.third_step or not is_watched:
        _note_step(head, size * is_watched)
        return STEPPED
    recent.rebase(head, cells, age, step)
    if not head.shifted or head.count - head.told_at > _NEW_HOME_AFTER:
        head.home = left
    head.shifted, head.uncounted, head.told_at = 1, 1, head.count
    head.shift_from, head.shift_to = left, head.base
    return SHIFTED | STEPPED


@inlined
def _on_block(head: Record) -> int:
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
        _note_step(head, abs(head.shift_to - head.shift_from))
    if _is_back_at(head, head.base):
        return _return(head)
    change = head.base - head.reference
    if head.reference_weight < _REFERENCE_VALUES and abs(change) < _REFERENCE_SIGMAS * head.sigma:
        head.reference_weight += size
        head.reference += change * size / head.reference_weight
    wanders = abs(change) > _WANDERING_SIGMAS * head.sigma
    return WANDERED if wanders and head.reference_weight > _SETTLED_VALUES and not head.gain else 0


@inner
def _is_near(head: Record, level: float, left: float) -> bool:
    least = _PLAINLY * head.shift_sigmas * head.sigma
    return bool(abs(level - left) < min(least, 0.5 * abs(head.shift_to - left)))


@inner
def _is_back_at(head: Record, level: float) -> bool:
    near = _is_near(head, level, head.home) or _is_near(head, level, head.shift_from)
    return bool(head.shifted and near)


@inner
def _return(head: Record) -> int:
    head.shifted, head.uncounted = not _is_near(head, head.base, head.home), 0
    level = head.shift_from if head.shifted else head.home
    if abs(head.base - level) < _SAME_SIGMAS * head.sigma:
        head.base = level
    if head.shifted:
        head.shift_from, head.shift_to = head.home, level
    head.reference, head.reference_weight = level, _REFERENCE_VALUES
    return RETURNED
