"""A stream's watcher: what it is given, when a change goes to stage two, and what follows."""

import numpy as np

from tailwatch.arrays import Floats, Record, Records
from tailwatch.changes import news
from tailwatch.changes.layout import POPULATION, SCATTER
from tailwatch.changes.normal import FIRST_VALUES
from tailwatch.changes.watcher import observe
from tailwatch.compiled import inner
from tailwatch.streams.conviction import CONVICTED, has_rejects
from tailwatch.streams.retests import whole_number
from tailwatch.streams.triggers import HAS_FAULT, UNSETTLED, Trigger
from tailwatch.streams.windows import place_back
from tailwatch.tails.detector import adopt_level, relearn_later, restart
from tailwatch.tails.layout import LEARN, LOWER, SHIFTED, UPPER
from tailwatch.tails.steps import FEWEST_SCATTERED

# A change is diagnosed again so many values after it was told, when other sources have caught up
# and its size is better known.
_SECOND_LOOK, _THIRD_LOOK, _LAST_LOOK = 15, 40, 120
# From then on it only reports how far it has got: this often, and at each new lot.
_PROGRESS_EVERY = 250
# A change within so many values of new limits came with them.
_WITH_LIMITS = 3
# The watcher has so many values more than the detector to make up its mind about a step.
_PATIENCE = 5

# The odds that a change must beat; whether the value is of no part; whether it has failed; and
# whether a release that had no watcher has published it.
Terms = tuple[float, bool, bool, bool]
Ring = tuple[Floats, Records]


@inner
def triggers_of(head: Record, track: Record, watch: Record, ring: Ring, terms: Terms) -> int:
    """Give the watcher the stream's latest value, and any before it that it has not had."""
    (values, marks), (odds, is_lone, failed, is_past) = ring, terms
    if odds == np.inf:
        return 0
    unseen, ended = min(head.count - watch.count, track.ring_filled), -1
    watch.count = head.count - unseen
    is_lone &= track.fresh > FIRST_VALUES  # New limits may have come with a new level.
    for age in range(unseen, 0, -1):
        place = place_back(track, age)
        part = whole_number(track, marks[place].part)
        ended = observe(watch, values[place], part, odds, is_lone)
        if watch.open and (age > 1 or is_past):
            news.take_as_told(watch)
            track.told_at = track.told_at or watch.count
    triggers = 0
    if ended >= 0 and news.was_last_told(watch, watch.changes[ended]):
        triggers = _on_end(head, track, marks, watch.changes[ended], is_past)
    return triggers | (_while_open(head, track, watch, failed) if watch.open else 0)


@inner
def _on_end(head: Record, track: Record, marks: Records, change: Record, is_past: bool) -> int:
    place = place_back(track, min(change.back_for, track.ring_filled))
    track.ended, track.return_part = change.event, whole_number(track, marks[place].part)
    if change.kind in (SCATTER, POPULATION) and not is_past:
        # Thresholds that have settled on the change must settle again without it.
        relearn_later(head, head.count - track.told_at > head.buffer_size)
    return Trigger.RETURN.value


@inner
def _while_open(head: Record, track: Record, watch: Record, failed: bool) -> int:
    planned = watch.count - track.fresh + 1
    news.excuse(watch, planned - _WITH_LIMITS, planned + _WITH_LIMITS)
    if failed and has_rejects(track):
        news.harm(watch)
    index = -1 if track.muted else news.tell(watch)
    if index >= 0:
        track.event, track.told_at = watch.changes[index].event, watch.count
        kind = watch.changes[index].kind
        if kind in (SCATTER, POPULATION):
            relearn_later(head, True)
        return Trigger.SHIFT.value
    since = watch.count - track.told_at
    if not news.has_news(watch):
        return 0
    if since in (_SECOND_LOOK, _THIRD_LOOK, _LAST_LOOK):
        return Trigger.SHIFT_REVIEW.value
    is_due = since % _PROGRESS_EVERY == 0 or track.in_lot == 1
    return Trigger.PROGRESS.value if is_due else 0


@inner
def trouble_of(track: Record, watch: Record, triggers: int) -> int:
    """Whether the stream's own watcher or fault accounts for what it does."""
    trouble = HAS_FAULT * (track.standing == CONVICTED)
    if watch.open:
        trouble |= UNSETTLED * news.is_unsettled(watch) | HAS_FAULT * news.has_news(watch)
    if triggers & Trigger.RETURN.value:
        trouble |= UNSETTLED
    return int(UNSETTLED | HAS_FAULT if track.muted else trouble)


@inner
def steer(
    head: Record, cells: Floats, track: Record, watch: Record, flags: int, is_on: bool
) -> None:
    """Thresholds stay behind a step only if it is news, and a reading that wakes gets new ones."""
    may_learn = is_on and track.mode == LEARN and not head.hold_thresholds
    if flags & SHIFTED and track.fresh <= min(FEWEST_SCATTERED + _WITH_LIMITS, head.count - 1):
        adopt_level(head, cells)  # A new specification is a planned change.
    elif may_learn and head.waiting and head.count - head.told_at == _PATIENCE:
        if not news.has_news(watch):
            adopt_level(head, cells)
    elif may_learn and head.constant and flags & (LOWER | UPPER) and news.has_woken(watch):
        restart(head, cells)
