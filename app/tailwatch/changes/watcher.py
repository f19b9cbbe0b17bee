"""The watcher, one value at a time.

A change must pass two tests. Chance must not explain it, which `bets` decides from the risk. And it
must matter: it is large enough, which is decided here, and it is no habit of this series.
"""

import math

from tailwatch.arrays import Floats, Record
from tailwatch.changes import bets, events, habits, normal
from tailwatch.changes.events import REACH, Finding
from tailwatch.changes.layout import (
    ABOVE,
    BELOW,
    BETS,
    BURSTS,
    DRIFT,
    DRIFTS,
    EXCURSION,
    FALL,
    FAR_BELOW,
    FREEZES,
    JUMPS,
    LEVEL,
    POPULATION,
    QUIET,
    RING,
    RISE,
    SCATTER,
    STEPS,
    STUCK,
    WIDER,
    WILDER,
)
from tailwatch.compiled import compiled, inner, log, sqrt
from tailwatch.tails.baseline import clip, locate
from tailwatch.tails.layout import HUGE, LOWER, UPPER
from tailwatch.tails.ordering import median

# Fewer values than this are a few bad parts, and no change.
_FEWEST = 5
# A step is told once it is so many standard errors past this share of the least that matters.
_SURE, _PLAINLY = 2.5, 0.72
# Scatter is remembered once it has grown by the first factor, and matters at the second. It must
# shrink by the third.
_NOTABLE, _WIDER, _NARROWER = 1.4, 1.9, 4.0


def odds_for(risk: float, series: int) -> float:
    """What each of so many series must beat, for one false change among them in 1 / risk steps."""
    return series / risk if risk else math.inf


@compiled
def observe(watch: Record, x: float, place: int, odds: float, is_lone: bool) -> int:
    """Take a finite value, which the caller knows as `place`. One that `is_lone` is of no part.

    What it begins is in `watch.changes`. Returns the index of the change that it ends, or -1.
    """
    x, ties, ended = clip(x, -HUGE, HUGE), watch.ties, -1
    normal.take(watch, x)
    if watch.seen == normal.FIRST_VALUES:
        normal.begin(watch, place)
        bets.begin(watch)
    elif watch.seen > normal.FIRST_VALUES:
        if ties >= _FEWEST > watch.ties:
            habits.remember(watch, FREEZES, float(ties))
        ended = events.review(watch, x) if watch.open else -1
        _look(watch, x, place, odds, is_lone)
    watch.previous = x
    return ended


@inner
def _look(watch: Record, x: float, place: int, odds: float, is_lone: bool) -> None:
    if watch.ties >= _FEWEST and _is_frozen(watch, odds):
        _enter(watch, (STUCK, -1, FREEZES, float(watch.ties), watch.ties, place), odds)
        return
    if is_lone:
        _look_for_excursion(watch, x, place, odds)
    if bets.settle(watch, x, place) > bets.stake_odds(odds):
        _collect(watch, odds)
    normal.follow(watch, x, not bets.doubts_level(watch), not bets.doubts_scatter(watch))
    if watch.count % 4 == 0:
        _look_for_drift(watch, place, odds)
    if watch.count % RING == watch.beat:
        habits.forget_old(watch)
        _look_at_ring(watch, place, odds)


@inner
def _enter(watch: Record, finding: Finding, odds: float) -> int:
    """What the settings leave out is no change."""
    kind, side, habit, size, _, _ = finding
    if habit != FREEZES and size <= watch.min_deviation:
        return -1
    if kind not in (SCATTER, STUCK) and not watch.sides & (UPPER if side > 0 else LOWER):
        return -1
    return events.enter(watch, finding, odds)


@inner
def _is_frozen(watch: Record, odds: float) -> bool:
    """Each tie is evidence by how seldom the series ties, and ties tend to come in runs."""
    rarity = -log(max(1.0 - watch.moving, 0.25))
    return bool(watch.moving > normal.LIVELY and watch.ties * rarity > 2.0 * log(odds))


@inner
def _collect(watch: Record, odds: float) -> None:
    for index in range(BETS):
        bet, side = watch.bets[index], 2 * (index % 2) - 1
        if bet.age >= _FEWEST and bets.has_won(watch, index, odds):
            values = normal.latest(watch, bet.age)
            if index < WIDER:
                _weigh_step(watch, bet, values, side, odds)
            elif index < FAR_BELOW:
                _weigh_scatter(watch, bet, values, odds)
            else:
                _weigh_population(watch, bet, values, side, odds)
        if bet.age > events.SETTLING:
            bets.take_as_usual(watch, bet)


@inner
def _weigh_step(watch: Record, bet: Record, values: Floats, side: int, odds: float) -> None:
    age = _age_of_step(values, watch.level)
    if age < _FEWEST:
        return
    level, spread = normal.middle_of(values[-age:])
    size, least = side * (level - watch.level), watch.shift_sigmas * normal.wide_sigma(watch)
    least *= _youth(watch, normal.latest(watch, age + 1), size)
    independent = max(age / normal.restlessness(watch) ** 2, 1.0)
    error = _SURE * max(watch.sigma, spread) / sqrt(independent)
    # On a series that bursts as far, a step must last longer, and keep the scatter that it had.
    is_tight, is_burst = spread < 2 * watch.sigma, not habits.is_news(watch, BURSTS, size, odds)
    is_level = (is_tight or size > 4 * spread) and age >= _FEWEST * (1 + is_burst)
    index = -1
    if is_level and size - error >= _PLAINLY * least:
        # To come back to where the series belongs is no change.
        was_away = max(abs(watch.level - watch.anchor), min(least, size))
        is_back = abs(level - watch.anchor) < 0.5 * was_away
        habit = BURSTS if is_burst and not is_tight else STEPS
        if not is_back or (watch.open and abs(watch.slow - watch.anchor) > min(least, 0.5 * size)):
            index = _enter(watch, (LEVEL, side, habit, size, age, bet.place), odds)
    elif (size + error >= least or not is_tight) and values.size < RING:
        if is_tight:  # It is too soon to tell its size, but it does explain the scatter.
            bets.restake(watch.bets[WIDER])
            bets.restake(watch.bets[WILDER])
        return
    elif is_tight:
        habits.remember(watch, STEPS, size)
    normal.move_to(watch, level, age)
    if index >= 0 and watch.changes[index].known_to != QUIET:
        normal.anchor(watch, level, age)
    bets.restake_all(watch)


@inner
def _youth(watch: Record, values: Floats, size: float) -> float:
    """A young series may not have shown yet how far it wanders, so a gradual move needs more."""
    jump = 0.0
    for i in range(1, values.size):
        jump = max(jump, abs(values[i] - values[i - 1]))
    gradual = clip(2.5 - 4.0 * jump / abs(size), 0.0, 1.0)
    return float(1.0 + gradual * max(2.0 * events.SETTLING / watch.seen - 1.0, 0.0))


@inner
def _age_of_step(values: Floats, left: float) -> int:
    """How many of the last values are, on the whole, nearer to their median than to `left`.

    It is 0 if too few are.
    """
    half, age, best, total = 0.5 * (median(values) - left), 0, 0.0, 0.0
    for back in range(1, values.size + 1 if half else 0):
        total += clip((values[-back] - left) / half - 1.0, -1.0, 1.0)
        if total > best:
            age, best = back, total
    return age if best > _FEWEST - 1.5 else 0


@inner
def _growth(watch: Record, values: Floats) -> tuple[float, float]:
    """A step widens sigma alone, and a change of order the stride alone. Scatter widens both."""
    return locate(values)[1] / watch.sigma, normal.stride_of(watch, values) / watch.stride


@inner
def _weigh_scatter(watch: Record, bet: Record, values: Floats, odds: float) -> None:
    stepped_for = max(watch.bets[FALL].age, watch.bets[RISE].age)
    may_be_step = bets.doubts_level(watch) and stepped_for <= _FEWEST
    if bet.age < (2 + may_be_step) * _FEWEST or (bet.age > RING and bet.age % 4):
        return
    # A few wild values are no scatter: the middle ones must have spread too.
    if min(_growth(watch, values)) < _WIDER or normal.middle_of(values)[1] < _NOTABLE * watch.sigma:
        return
    kind = STUCK if watch.moving < 2 * normal.STILL else SCATTER
    size = REACH * normal.stride_of(watch, values)
    index = _enter(watch, (kind, 1, BURSTS, size, bet.age, bet.place), odds)
    # A burst must not become normal, so more scatter does only when it has lasted.
    if index < 0 or watch.count - watch.changes[index].onset >= 2 * RING:
        values = normal.latest(watch, RING)
        if normal.middle_of(values)[1] > watch.sigma:
            normal.adopt(watch, values)
    bets.restake_all(watch)


@inner
def _look_at_ring(watch: Record, place: int, odds: float) -> None:
    """Less scatter is never urgent, and a ring full of it is beyond all chance."""
    if not normal.has_other_stride(watch, 1.0 / _NARROWER, _NOTABLE):
        return
    values = normal.latest(watch, RING)
    growth = _growth(watch, values)
    if growth[1] > _NOTABLE and not (watch.open or bets.doubts_scatter(watch)):
        habits.remember(watch, BURSTS, REACH * growth[1] * watch.stride)
    elif _NARROWER * max(growth) < 1.0:
        if watch.moving > normal.LIVELY:
            _enter(watch, (SCATTER, -1, BURSTS, REACH * watch.stride, RING, place), odds)
        normal.adopt(watch, values)


@inner
def _weigh_population(watch: Record, bet: Record, values: Floats, side: int, odds: float) -> None:
    far, count = bets.far_from_level(watch), 0
    for value in values:
        if side * (value - watch.level) > far:
            values[count], count = side * (value - watch.level), count + 1
    is_many = count > 1 and bet.paid > (_FEWEST - 0.5) * bets.FAR_PAYS + bet.age * bets.NEAR_PAYS
    if is_many and not (bets.doubts_scatter(watch) and bet.age < 3 * _FEWEST):
        _enter(watch, (POPULATION, side, BURSTS, median(values[:count]), bet.age, bet.place), odds)
        bets.take_as_usual(watch, bet)


@inner
def _look_for_drift(watch: Record, place: int, odds: float) -> None:
    side = 1 if watch.slow > watch.anchor else -1
    now, stepped = side * (watch.level - watch.anchor), events.stepped(watch, side)
    # The slow level falls behind a fast drift, and behind a step.
    distance = max(abs(watch.slow - watch.anchor), 0.5 * (now - stepped))
    if now < 0.5 * watch.sigma:
        watch.calm_at, watch.calm_place = watch.count, place
    if distance > watch.sigma or watch.habits[DRIFTS].rising:
        habits.follow_swing(watch, DRIFTS, distance if distance > watch.sigma else 0.0)
    if distance < watch.shift_sigmas * watch.sigma or stepped > 2 * distance:
        return
    least = watch.shift_sigmas * normal.wide_sigma(watch) * sqrt(normal.restlessness(watch))
    least *= max(1.0, 2.0 * events.SETTLING / watch.seen) ** 0.5
    # Ordinary steps add up too, so a series that takes them must go further.
    least += 3.0 * habits.usual_before(watch, STEPS, watch.calm_at)
    if min(distance, now) >= least and not bets.doubts_level(watch):
        age = watch.count - watch.calm_at
        _enter(watch, (DRIFT, side, DRIFTS, distance, age, watch.calm_place), odds)


@inner
def _look_for_excursion(watch: Record, x: float, place: int, odds: float) -> None:
    """A value may be far below or above where the series belongs, or far from where it just was."""
    away, jump = x - watch.anchor, min(abs(x - watch.level), abs(x - watch.previous))
    for index, distance in ((BELOW, -away), (ABOVE, away), (JUMPS, jump)):
        if distance > bets.LEAST_FAR * watch.sigma and watch.seen > RING:
            # One more of its ordinary steps may take it further than it has been.
            step = watch.habits[STEPS].sizes[1] / normal.restlessness(watch) ** 2
            beyond = distance * (distance > 1.5 * step) if index == JUMPS else distance - step
            if beyond > bets.far_from_level(watch) and habits.is_news(watch, index, beyond, odds):
                side = 1 if (x - watch.level if index == JUMPS else away) > 0 else -1
                _enter(watch, (EXCURSION, side, index, distance, 1, place), odds)
        habits.follow_swing(watch, index, distance)
