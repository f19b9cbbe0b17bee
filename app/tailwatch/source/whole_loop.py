"""The compiled loop that takes a report's parts through their product's joint score and yield."""

import math

import numpy as np

from tailwatch.arrays import Floats, Ints, Record, Records
from tailwatch.changes import bets, news, rejects
from tailwatch.changes.layout import CHANGES, DUE, QUIET, RING, STUCK, TOLD
from tailwatch.changes.watcher import observe
from tailwatch.compiled import direct, inner
from tailwatch.joint import tracking
from tailwatch.joint.tracking import Tracker
from tailwatch.streams.triggers import HAS_FAULT, UNSETTLED

# Why the loop stops. The first four are bits, and each needs a case.
JOINT_BEGAN, JOINT_NEWS, REJECTS_BEGAN, REJECTS_NEWS, NEEDS_FIT = 1, 2, 4, 8, 16
# What a try is.
SKIPPED, FIRST, CONTINUED = range(3)
# A change of the score waits until it is so old, and has not grown for so many values, since the
# tests' own watchers may yet explain it.
_PATIENCE, _PAUSE = 12, 4
# While a change lasts it is looked at again after so many of the product's parts, and then at
# this interval.
_LOOKS, _PROGRESS_EVERY = (15, 40, 120), 250
# Where a product keeps how many parts it has had, and how many it had when each kind was told.
PARTS, JOINT_TOLD, REJECTS_TOLD = range(3)

# A watcher and a rate for each position, a last rate for them all, and the counts above.
Watchers = tuple[Records, Records, Ints]
# The values in the order of their tries, and where each try starts among them; each value's test,
# reading and trouble; and whether it failed.
Values = tuple[Ints, Ints, Ints, Floats, Records, Records]
# For each try: what it is, its position, its part, whether it failed and whether one test made it
# odd; and room for its surprise, and for the tests that contribute most to that.
Tried = tuple[Records, Ints, Ints, Records, Records, Floats, Ints]


@direct
def advance(
    tracker: Tracker,
    watchers: Watchers,
    values: Values,
    tried: Tried,
    odds: tuple[float, float],
    lot: int,
    start: int,
) -> tuple[int, int]:
    """Go on from a try, and stop after one that needs a case or a fit. Returns it, and why."""
    (watches, rates, counts), head = watchers, tracker.heads[0]
    order, starts, tests, xs, troubles, outside = values
    kinds, positions, parts, failed, odd, surprises, named = tried
    room = np.empty((2, tracker.cells.shape[1]))
    for at in range(start, len(kinds)):
        position, why = positions[at], 0
        if kinds[at] == SKIPPED or position < 0:
            continue
        place, is_explained, pieces = tracker.places[position], False, 0
        if kinds[at] == FIRST:
            tracking.begin_part(tracker, position, parts[at], lot)
            counts[PARTS] += 1
        is_current, has_left = place.part == parts[at], False
        for index in order[starts[at] : starts[at + 1]]:
            is_explained |= bool(outside[index] and troubles[index] & HAS_FAULT)
            if is_current and tests[index] >= 0 and not np.isnan(xs[index]):
                own = troubles[index] & UNSETTLED != 0, troubles[index] & HAS_FAULT != 0
                has_left |= tracking.put(tracker, position, tests[index], xs[index], own)
                pieces += 1
        if has_left and not tracking.is_spreading(tracker.cells[position]):
            _drop_untold(watches[position])
        if is_current:
            place.is_sound &= not (failed[at] or odd[at])
            is_new = tracking.has_become_whole(place)
            if pieces and (place.is_watched or pieces > 1):
                found = tracking.score(tracker, position, False, room)
                if not np.isnan(found):
                    surprises[at] = tracking.surprise(head, place, found, is_new)
                    _name_worst(room[1], named[at], surprises[at])
            if is_new and odds[0] < math.inf:
                why |= _watch_score(tracker, watches, position, room, odds[0])
        if (kinds[at] == FIRST or failed[at]) and not is_explained and odds[1] < math.inf:
            for index in (position, len(rates) - 1):
                seen = rejects.observe(rates[index], bool(failed[at]), parts[at], odds[1])
                why |= (0, REJECTS_BEGAN, REJECTS_NEWS)[seen]
        if kinds[at] == FIRST:
            why |= JOINT_NEWS * _is_due(counts, JOINT_TOLD)
            why |= REJECTS_NEWS * _is_due(counts, REJECTS_TOLD)
        why |= NEEDS_FIT * (head.learned >= head.next_fit)
        if why:
            return at, why
    return len(kinds), 0


@inner
def _watch_score(
    tracker: Tracker, watches: Records, position: int, room: Floats, odds: float
) -> int:
    found, watch = tracking.score(tracker, position, True, room), watches[position]
    if np.isnan(found):
        # With no score left, every test that was part of a change has a change of its own.
        found = 0.0
        if not (watch.open or tracker.heads[0].is_held):
            return 0
    else:
        tracking.note_shares(tracker, position, room[1])
    ended = observe(watch, found, tracker.places[position].part, odds, False)
    why = JOINT_NEWS * (ended >= 0 and news.was_last_told(watch, watch.changes[ended]))
    if not (watch.open or tracker.heads[0].is_held) and ended < 0:
        return why
    if _is_ripe(watch, tracking.is_spreading(tracker.cells[position])) and news.tell(watch) >= 0:
        why |= JOINT_BEGAN
    tracker.heads[0].is_held = 0
    for other in range(len(watches)):
        for index in range(CHANGES):
            change = watches[other].changes[index]
            is_fresh = change.is_open and change.side > 0 and not change.is_settled
            tracker.heads[0].is_held |= is_fresh or news.is_news(change)
    return why


@inner
def _drop_untold(watch: Record) -> None:
    """A test's own change accounts for what the score has done so far."""
    news.excuse(watch, 0, watch.count)
    bets.restake_all(watch)


@inner
def _is_ripe(watch: Record, is_spreading: bool) -> bool:
    """Only a score that has grown is news."""
    is_ripe = False
    for index in range(CHANGES):
        change = watch.changes[index]
        if change.known_to != TOLD and (change.side < 0 or change.kind == STUCK):
            change.known_to = QUIET
        age, since = watch.count - change.onset + 1, watch.count - change.grown_at
        is_old = age >= _PATIENCE and (since >= _PAUSE or age > RING) and not change.back_for
        is_ripe |= bool(change.is_open and change.known_to == DUE and (is_old or is_spreading))
    return is_ripe


@inner
def _is_due(counts: Ints, told: int) -> bool:
    since = counts[PARTS] - counts[told]
    return bool(counts[told] and (since in _LOOKS or since % _PROGRESS_EVERY == 0) and since)


@inner
def _name_worst(shares: Floats, named: Ints, surprise: float) -> None:
    """The tests with a third of the largest share or more, if the part may be an outlier."""
    least = 0.0
    for rank in range(len(named) if surprise > 0 else 0):
        worst = 0
        for j in range(len(shares)):
            worst = j if shares[j] > shares[worst] else worst
        if shares[worst] < least:
            break
        named[rank], least = worst, least or shares[worst] / 3
        shares[worst] = -1.0
