"""What a person is told of a series' changes, and what the watcher learns from their answer."""

import math

import numpy as np

from tailwatch.arrays import Ints, Record, Records
from tailwatch.changes import bets, events, habits, normal
from tailwatch.changes.layout import (
    BURSTS,
    CHANGES,
    DRIFT,
    DRIFTS,
    DUE,
    LEVEL,
    QUIET,
    RING,
    STEPS,
    STUCK,
    TOLD,
    WATCH,
)
from tailwatch.compiled import compiled, inner

# For each kind, how little it says of an event: a freeze says the most, and far values the least.
_VAGUENESS = (1, 1, 2, 3, 0, 3)


def new_watch() -> Records:
    watches = np.zeros(1, WATCH)
    watches["habits"]["harmful"] = math.inf
    return watches


def retune(watches: Records, shift_sigmas: float, min_deviation: float, sides: int) -> None:
    watches["shift_sigmas"], watches["min_deviation"] = shift_sigmas, min_deviation
    watches["sides"] = sides


def open_news(watch: Record) -> list[Record]:
    """The open changes that are news. Of those in one event, the first describes it best."""
    changes = [one for one in watch["changes"] if one["is_open"] and one["known_to"] != QUIET]
    return sorted(changes, key=lambda one: (_VAGUENESS[one["kind"]], one["onset"]))


@inner
def is_news(change: Record) -> bool:
    return bool(change.is_open and change.known_to != QUIET)


@inner
def was_last_told(watch: Record, ended: Record) -> bool:
    """Whether a change's end is that of an event which a person knows of."""
    for index in range(CHANGES):
        if is_news(watch.changes[index]) and watch.changes[index].event == ended.event:
            return False
    return bool(ended.known_to == TOLD)


@inner
def has_news(watch: Record) -> bool:
    found = False
    for index in range(CHANGES):
        found |= is_news(watch.changes[index])
    return found


@inner
def is_unsettled(watch: Record) -> bool:
    """Whether the series is doing anything but keeping to a level that it has had for long."""
    found = False
    for index in range(CHANGES):
        change = watch.changes[index]
        is_steady = change.kind == LEVEL and change.is_settled and change.back_for < 3
        found |= bool(change.is_open and not is_steady)
    return found


@inner
def has_woken(watch: Record) -> bool:
    """Whether a reading that stood still has come alive, or has thawed."""
    found = False
    for index in range(CHANGES):
        change = watch.changes[index]
        found |= bool(change.kind == STUCK and change.is_open == (change.side > 0))
    return bool(found and not watch.ties)


@inner
def tell(watch: Record) -> int:
    """The index of a change that a person should know of, and now does with its event; or -1."""
    first = -1
    for index in range(CHANGES):
        change = watch.changes[index]
        if change.is_open and change.known_to == DUE:
            first = index if first < 0 else first
            change.known_to = TOLD if change.event == watch.changes[first].event else DUE
    return first


@inner
def take_as_told(watch: Record) -> None:
    """For changes that belong to the past. Only their ends are news."""
    for index in range(CHANGES):
        if watch.changes[index].is_open:
            watch.changes[index].known_to = TOLD


def carry_on(
    watch: Record, kind: int, since: tuple[int, int], size: float, before: tuple[float, float]
) -> None:
    """Take over a change that was told without this watcher.

    `since` is its onset and its place, `size` has a sign, and `before` is the level and the sigma.
    """
    change = watch["changes"][watch["open"]]
    change["kind"], change["side"], change["size"] = kind, 1 if size > 0 else -1, abs(size)
    change["habit"] = {LEVEL: STEPS, DRIFT: DRIFTS}.get(kind, BURSTS)
    change["onset"], change["place"] = since
    change["event"] = change["grown_at"] = change["onset"]
    change["level"], change["sigma"] = before
    change["anchor"] = change["level"]
    change["stride"], change["known"] = change["sigma"], normal.MEMORY
    change["is_open"], change["known_to"] = 1, TOLD
    watch["open"] += 1


def untell(watches: Records) -> None:
    """Nobody knows of the open changes any more, so they are due again."""
    changes = watches["changes"]
    changes["known_to"][(changes["known_to"] == TOLD) & (changes["is_open"] != 0)] = DUE


@inner
def excuse(watch: Record, first: int, last: int) -> None:
    """Changes that began between these counts were planned."""
    for index in range(CHANGES):
        change = watch.changes[index]
        if change.is_open and change.known_to != TOLD and first <= change.onset <= last:
            change.is_settled, change.known_to = 1, QUIET
            events.close(watch, change)
            normal.anchor(watch, watch.level, watch.level_known)


@inner
def harm(watch: Record) -> None:
    """What the series is doing now does harm, so it is no habit."""
    for index in range(CHANGES):
        change = watch.changes[index]
        if change.is_open and not change.is_settled:
            habits.blame(watch, change.habit, change.size)
            if change.known_to == QUIET:
                events.make_news(watch, change)


@compiled
def answer(watch: Record, event: int, is_accepted: bool) -> None:
    """A person has dealt with the open changes, and with this event though it be over."""
    for index in range(CHANGES):
        change = watch.changes[index]
        if change.known_to == QUIET or not (change.is_open or change.event == event):
            continue
        if is_accepted:
            events.close(watch, change)
            habits.accept(watch, change.habit, change.size)
        else:
            habits.blame(watch, change.habit, change.size)
    if is_accepted and watch.seen >= normal.FIRST_VALUES:
        normal.anchor(watch, watch.level, watch.level_known)
        since = normal.latest(watch, min(watch.count - event + 1, RING))
        if since.size >= normal.FIRST_VALUES:
            normal.adopt(watch, since)
        bets.restake_all(watch)


@inner
def forget_normal(watch: Record) -> None:
    """Learn it from the next values, unless it is needed to see a change end."""
    watch.seen *= watch.open > 0


def start_over(watches: Records, rows: list[int], counts: Ints) -> None:
    """End every change, and learn what is normal from the values after `counts`. Habits stay."""
    watches["changes"]["is_open"][rows] = watches["habits"]["rising"][rows] = 0
    for field in ("open", "seen", "ties", "finest_seen", "finest", "grain"):
        watches[field][rows] = 0
    watches["count"][rows] = counts
