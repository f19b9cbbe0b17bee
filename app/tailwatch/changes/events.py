"""The changes under way: when one is news, when it is part of another, and when it is over."""

from tailwatch.arrays import Record
from tailwatch.changes import bets, habits, normal
from tailwatch.changes.layout import (
    ABOVE,
    BELOW,
    BURSTS,
    CHANGES,
    DRIFT,
    DRIFTS,
    DUE,
    EXCURSION,
    FAR_BELOW,
    FREEZES,
    LEVEL,
    POPULATION,
    QUIET,
    SCATTER,
    STEPS,
    STUCK,
)
from tailwatch.compiled import inner, log, sqrt
from tailwatch.tails.baseline import clip

# What a series does within so many values of a change is part of it. Then the change has settled.
SETTLING = 300
# A level that has lasted so many values is the series' own, and a step back from it is a change.
_OLD = 5000
# A change is over when the values are e ** this times as likely without it. No value says more
# than the second number, so it takes five.
_OVER, _MOST_BACK = 13.0, 3.0
# Scatter is sized by how far its values reach, which is so many strides.
REACH = 2.5

# A kind, a side, a habit and a size; and how many values it has lasted, and the place of the first.
Finding = tuple[int, int, int, float, int, int]


@inner
def enter(watch: Record, finding: Finding, odds: float) -> int:
    """Call before the series' normal is brought up to date. Returns the change's index, or -1."""
    kind, side, habit, size, _, _ = finding
    index = _same(watch, finding)
    if index < 0:
        index = _begin(watch, finding)
    elif watch.changes[index].side != side:
        return -1
    change = watch.changes[index]
    if kind == LEVEL and change.size:
        size += abs(watch.level - change.level)
    if size > change.size:
        change.size, change.grown_at = size, watch.count
    if change.known_to == QUIET and habits.is_news(watch, habit, size, odds):
        make_news(watch, change)
    return index


@inner
def _same(watch: Record, finding: Finding) -> int:
    """The open change that a finding carries on or undoes, or -1."""
    kind, side, _, size, _, _ = finding
    family = _family(kind, side)
    for index in range(CHANGES):
        change = watch.changes[index]
        if not change.is_open:
            continue
        its_family = _family(change.kind, change.side)
        away = abs((watch.anchor if kind == DRIFT else watch.level) - change.level)
        if change.side != side:
            goes_back = its_family == LEVEL and family in (LEVEL, EXCURSION) and size < 2.0 * away
            is_same = (goes_back and not _is_old(watch, change)) or family == its_family == SCATTER
        elif its_family != family:
            is_same = False
        elif kind == LEVEL:
            is_lesser = not change.is_settled and change.known_to != QUIET and size < away
            is_same = is_lesser or watch.count - change.grown_at < normal.FIRST_VALUES
        else:
            goes_on = kind == change.kind and family != SCATTER
            is_same = goes_on or not change.is_settled or size < 2.0 * change.size
        if is_same:
            return index
    return -1


@inner
def _is_old(watch: Record, change: Record) -> bool:
    return bool(change.kind == LEVEL and watch.count - change.onset > _OLD)


@inner
def _family(kind: int, side: int) -> int:
    return LEVEL if kind == DRIFT else SCATTER if kind == STUCK and side > 0 else kind


@inner
def _begin(watch: Record, finding: Finding) -> int:
    """It takes the room of the change that matters least: one that is over, or quiet, or old."""
    index, least = 0, (4, 0)
    for other in range(CHANGES):
        change = watch.changes[other]
        worth = 2 * change.is_open + (change.known_to != QUIET), change.grown_at
        if worth < least:
            index, least = other, worth
    change = watch.changes[index]
    close(watch, change)
    change.kind, change.side, change.habit, _, age, change.place = finding
    change.is_open, change.is_settled, change.known_to, watch.open = 1, 0, QUIET, watch.open + 1
    change.onset = change.event = watch.count - age + 1
    change.level = watch.anchor if change.habit in (DRIFTS, BELOW, ABOVE) else watch.level
    change.sigma, change.stride, change.known = watch.sigma, watch.stride, watch.known
    change.anchor = watch.anchor
    change.size, change.grown_at, change.back, change.back_for = 0.0, 0, 0.0, 0
    return index


@inner
def make_news(watch: Record, change: Record) -> None:
    """It joins an event that is still settling, unless it is a further step."""
    known_to, event = DUE, change.event
    for index in range(CHANGES):
        other = watch.changes[index]
        if other.known_to == QUIET:
            continue
        if other.is_open and not other.is_settled and not other.kind == change.kind == LEVEL:
            known_to, event = other.known_to, other.event
            break
        if other.event == event:
            event = watch.count  # Two events may have one onset, but not one name.
    change.known_to, change.event = known_to, event


@inner
def stepped(watch: Record, side: int) -> float:
    """How far the open steps that are habits have taken the series to one side."""
    total = 0.0
    for index in range(CHANGES if watch.open else 0):
        change = watch.changes[index]
        is_habit = change.is_open and change.known_to == QUIET
        total += change.size * (is_habit and change.kind == LEVEL and change.side == side)
    return total


@inner
def review(watch: Record, x: float) -> int:
    """Weigh a value against each open change. Returns the index of one that it ends, or -1."""
    ended = -1
    for index in range(CHANGES):
        change = watch.changes[index]
        if not change.is_open:
            continue
        change.back = max(change.back + clip(_against(watch, change, x), -_OVER, _MOST_BACK), 0.0)
        change.back_for = change.back_for + 1 if change.back else 0
        if change.back > _OVER and ended < 0:
            ended = index
        elif watch.count - change.grown_at >= SETTLING:
            _settle(watch, change)
    if ended >= 0:
        _undo(watch, watch.changes[ended])
    return ended


@inner
def _against(watch: Record, change: Record, x: float) -> float:
    """About the log likelihood ratio of the series as it was before a change, against it."""
    outward = change.side * (x - change.level)
    if change.kind in (LEVEL, DRIFT):
        sigma = change.sigma * sqrt(normal.restlessness(watch))
        size = min(1.75 * watch.shift_sigmas, change.size / sigma)
        # A far value of the old level says nothing against a far larger change.
        is_near = outward < min(0.25 * change.size, bets.LEAST_FAR * sigma)
        return max(size * (0.5 * size - outward / sigma), 0.01 if is_near else -_OVER)
    if change.kind == EXCURSION:
        return 1.0 if outward < 0.5 * change.size else -_OVER
    if change.habit == FREEZES:
        return -1.0 if watch.ties else _MOST_BACK
    if change.kind == POPULATION:
        if change.side * (x - watch.level) > 0.7 * change.size:
            return -log(bets.FAR_PAYS)
        share = (watch.bets[FAR_BELOW + (change.side > 0)].fair - bets.NEAR_PAYS) / bets.FAR_PAYS
        return -log(clip(1.0 - 0.6 * share, 0.5, bets.NEAR_PAYS))
    strides = min(abs(x - watch.previous) / change.stride, 4.0)
    if change.side < 0:
        return float(2.0 * strides - 1.0)
    return float(clip(0.2 * change.size / REACH / change.stride, 0.45, 1.0) * (1.35 - strides))


@inner
def _undo(watch: Record, change: Record) -> None:
    """The series is as it was before this change. The far values that came with it are over too."""
    close(watch, change)
    if change.kind in (POPULATION, EXCURSION) or _is_old(watch, change):
        return
    if change.kind in (SCATTER, STUCK):
        normal.rescale(watch, change.sigma, change.stride, change.known)
    else:
        normal.move_to(watch, change.level, 1.0)
    if change.kind == LEVEL and change.known_to != QUIET:
        normal.anchor(watch, change.anchor, watch.anchor_known)
    for index in range(CHANGES):
        other = watch.changes[index]
        if other.event == change.event and other.kind in (POPULATION, EXCURSION):
            close(watch, other)
    bets.restake_all(watch)


@inner
def close(watch: Record, change: Record) -> None:
    if change.is_open:
        if change.habit == STEPS and not change.is_settled:
            habits.remember(watch, BURSTS, change.size)  # A step that is soon over is a burst too.
        _settle(watch, change)
        change.is_open, watch.open = 0, watch.open - 1


@inner
def _settle(watch: Record, change: Record) -> None:
    """The other habits are remembered as they pass, whether or not they were changes."""
    if not change.is_settled and change.habit in (STEPS, BURSTS):
        habits.remember(watch, change.habit, change.size)
    change.is_settled = 1
