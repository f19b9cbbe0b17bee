"""What a series has done before without harm. A change is news only if it goes well past that."""

import math

from tailwatch.arrays import Record
from tailwatch.changes.layout import BELOW, BURSTS, HABITS, PEAKS
from tailwatch.changes.normal import restlessness
from tailwatch.compiled import exp, inner, log, sqrt

# A size is forgotten after so many values.
_MEMORY = 30_000
# Past its largest sizes a habit has a Pareto tail, with a shape from this to a half.
_LIGHTEST = 0.05
# The three kinds of excursion share half of the risk, and the second largest is passed twice.
_EXCURSION_ODDS = 12.0
# However heavy its tail, a series passes its second furthest excursion once in so many values.
_HEAVY_ODDS = 5000.0
_LEAST_MARGIN, _LEAST_REACH, _MOST_REACH = 1.4, 2.0, 3.0
_LOW_BITS = 2**32 - 1


@inner
def is_news(watch: Record, index: int, size: float, odds: float) -> bool:
    """Whether a size has done harm before, or is one that the habit gives once in `odds` values."""
    habit, restless = watch.habits[index], restlessness(watch)
    # So much further than in its life so far does a normal series go, once in `odds` values.
    margin = max(sqrt(log(odds) / log(max(watch.seen / restless**2, 3.0))), _LEAST_MARGIN)
    # Once is no habit, so the largest counts only as far as the second bears it out.
    usual = min(habit.sizes[0], 2.0 * habit.sizes[1])
    if index >= BELOW:
        rarer = max(_EXCURSION_ODDS * odds / min(watch.seen, _MEMORY), 2.0)
        heaviest = max((odds / _HEAVY_ODDS) ** (2 / 3), margin)
        most = margin + (heaviest - margin) / restless**2
        bound = habit.sizes[1] * min(_growth(habit, rarer), most)
    else:
        # Bursts that dwarf the noise differ as widely among themselves.
        wildness = min((usual / watch.sigma) ** 0.25, 5.0) if index == BURSTS else 1.0
        rarer = max(2.0 * odds / min(watch.seen, _MEMORY), 2.0)
        # However few and uneven its sizes, a habit that is near the noise excuses nothing gross.
        most = max(sqrt(habit.sizes[1] / watch.sigma), _LEAST_REACH)
        most = min(most, sqrt(rarer) if index == BURSTS else _MOST_REACH)
        tail = habit.sizes[1] * min(_growth(habit, rarer), most * restless)
        bound = max(max(margin, wildness) * usual, tail)
    return bool(size > min(bound, habit.harmful))


@inner
def _growth(habit: Record, rarer: float) -> float:
    """How many times the second largest size is one that is so much rarer, by Hill's estimate."""
    sizes, count, total = habit.sizes, PEAKS - 2, 0.0
    while count and not sizes[count + 1]:
        count -= 1
    for rank in range(1, count + 1):
        total += log(sizes[rank] / sizes[count + 1])
    # The tail's shape rests on a few sizes, and this allows for its error.
    return exp(max(total, count * _LIGHTEST) * (rarer ** (1.0 / max(count, 1)) - 1.0))


@inner
def usual_before(watch: Record, index: int, count: int) -> float:
    """The second largest size among those that the series had shown by this count."""
    habit, earlier = watch.habits[index], 0
    for rank in range(PEAKS):
        earlier += (watch.count - int(habit.dates[rank])) & _LOW_BITS >= watch.count - count
        if earlier == 2:
            return float(habit.sizes[rank])
    return 0.0


@inner
def remember(watch: Record, index: int, size: float) -> None:
    habit, date = watch.habits[index], watch.count & _LOW_BITS
    for rank in range(PEAKS if size > habit.sizes[PEAKS - 1] else 0):
        if size > habit.sizes[rank]:
            size, habit.sizes[rank] = habit.sizes[rank], size
            date, habit.dates[rank] = int(habit.dates[rank]), date


@inner
def follow_swing(watch: Record, index: int, distance: float) -> None:
    """A swing is remembered by its peak, when it has come half of the way back."""
    habit = watch.habits[index]
    if distance < 0.5 * habit.rising:
        remember(watch, index, habit.rising)
        habit.rising = 0.0
    habit.rising = max(habit.rising, distance)


@inner
def forget_old(watch: Record) -> None:
    for index in range(HABITS):
        habit, kept = watch.habits[index], 0
        for rank in range(PEAKS):
            size, date, habit.sizes[rank] = habit.sizes[rank], int(habit.dates[rank]), 0.0
            if (watch.count - date) & _LOW_BITS < _MEMORY:
                habit.sizes[kept], habit.dates[kept], kept = size, date, kept + 1


@inner
def accept(watch: Record, index: int, size: float) -> None:
    """Make a habit of it at once."""
    habit = watch.habits[index]
    for _ in range(2):
        remember(watch, index, size if habit.sizes[1] < size else 0.0)
    habit.harmful = math.inf if habit.harmful < size else habit.harmful


@inner
def blame(watch: Record, index: int, size: float) -> None:
    """Nothing of about this size is ever a habit, until a person accepts it."""
    watch.habits[index].harmful = min(watch.habits[index].harmful, size / _LEAST_MARGIN)
