"""Whether a stream's last values lie at a new level.

A run of far values proves nothing by itself: two lots that arrive mixed, or a test that often
dips, give such runs too. So the run is held against how often this very stream has gone there.
"""

from tailwatch.arrays import Floats
from tailwatch.compiled import inner, log
from tailwatch.tails.ordering import median

# A new level needs this many values close to it, or this many that are all past half the step.
# Fewer would take a burst of bad boards for a level, and more would be too late for ten parts.
FEWEST_CLOSE, FEWEST_SCATTERED = 7, 10
# The longest run that is weighed. A step of 1.5 sigma is plain by then.
LONGEST_RUN = 40
# A value is close to a level within so many sigmas, or this share of the step.
_CLOSE_SIGMAS, _CLOSE_SHARE = 3.0, 0.25
# One value in four may stray, as on a test that dips.
_LEAST_HITS = 0.75
# Chance gives such a run once in exp(this) tries. Tuned against the two_levels and skewed streams
# of benchmarks/wander.py, which must stay steady.
_EVIDENCE = 18.0


@inner
def find_step(values: Floats, run: int, base: float, sigma: float) -> tuple[float, int]:
    """The step from `base` within the last `run` values, and how many values ago it came.

    The second is 0 if there is no step.
    """
    run = min(run, LONGEST_RUN, values.size // 2)
    step = median(values[-FEWEST_CLOSE:]) - base
    size, sign = abs(step), 1.0 if step > 0 else -1.0
    reach = max(_CLOSE_SIGMAS * sigma, _CLOSE_SHARE * size)
    near, far = max(0.5 * size, size - reach), size + reach
    chance = _chance_of_entering(values[:-run], base, sign, near, far)
    best, age, mean, hits, total = _EVIDENCE, 0, 0.0, 0, 0.0
    for n in range(1, run + 1):
        outward = sign * (values[-n] - base)
        if near < outward < far:
            hits, total = hits + 1, total + outward
            if hits >= FEWEST_CLOSE and hits >= _LEAST_HITS * n:
                evidence = _surprise(hits, n, chance)
                if evidence > best:
                    best, age, mean = evidence, n, total / hits
    if age:
        return sign * mean, age
    if run >= FEWEST_SCATTERED and _all_past_half(values, base, step):
        chance = _chance_of_entering(values[:-run], base, sign, 0.5 * size, float("inf"))
        if _surprise(FEWEST_SCATTERED, FEWEST_SCATTERED, chance) > _EVIDENCE:
            return median(values[-FEWEST_SCATTERED:]) - base, FEWEST_SCATTERED
    return 0.0, 0


@inner
def _all_past_half(values: Floats, base: float, step: float) -> bool:
    past = 0
    for value in values[-FEWEST_SCATTERED:]:
        past += 1 if (value - base) / step > 0.5 else 0
    return past == FEWEST_SCATTERED


@inner
def _chance_of_entering(values: Floats, base: float, sign: float, near: float, far: float) -> float:
    """By Laplace's rule. An earlier stay in the band counts once, however long it was."""
    entries, tries, inside = 0, 0, False
    for value in values:
        was_inside, inside = inside, near < sign * (value - base) < far
        if not was_inside:
            tries += 1
            entries += 1 if inside else 0
    return (entries + 1.0) / (tries + 2.0)


@inner
def _surprise(hits: int, tries: int, chance: float) -> float:
    """The log likelihood ratio of so many hits, against a binomial of this chance."""
    share = hits / tries
    if share <= chance:
        return 0.0
    misses = (tries - hits) * log((1.0 - share) / (1.0 - chance)) if hits < tries else 0.0
    return hits * log(share / chance) + misses
