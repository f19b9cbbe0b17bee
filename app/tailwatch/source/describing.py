"""A watcher's change in the terms that stage two and a person need."""

import math

import numpy as np

from tailwatch.changes.events import REACH
from tailwatch.changes.layout import DRIFT, EXCURSION, LEVEL, POPULATION, SCATTER
from tailwatch.changes.news import open_news
from tailwatch.changes.normal import FIRST_VALUES
from tailwatch.changes.rejects import evidence_of_rise
from tailwatch.diagnosis.limits import outside_limits
from tailwatch.faults.cases import CHANGE_KINDS, Shift
from tailwatch.source.parts import Parts
from tailwatch.streams.table import Block, recent_places

# A value is of the second population if it is this share of the way out to it.
_FAR_SHARE = 0.6
_LEAST_GROWTH = 1.5
# Rejects have risen if that is e ** this times as likely as not, or the second number on a stream
# that has changed. Each earlier reject was a chance of a false rise, and so raises the bar.
_RISEN, _RISEN_WITH_CHANGE = 5.0, 2.5


def shift_of(arrays: Block, row: int, change: np.void, parts: Parts) -> Shift:
    watch, track, kind = arrays.watches[row], arrays.tracks[row], int(change["kind"])
    age, side = int(arrays.heads["count"][row] - change["onset"]) + 1, int(change["side"])
    places = recent_places(track, age)
    values, first = arrays.values[places], int(change["place"])
    if len(places) == age:
        newest = int(track["newest_part"])
        first = newest - (newest - int(arrays.marks["part"][places[0]])) % 2**32
    before, sigma = float(change["level"]), float(change["sigma"])
    after, growth, share = float(watch["level"]), 1.0, 1.0
    with np.errstate(all="ignore"):
        if kind in (POPULATION, EXCURSION):
            after = before + side * float(change["size"])
            share = float(np.mean(side * (values - before) > _FAR_SHARE * change["size"]))
        if kind == EXCURSION:
            after = float(values[np.argmax(side * values)])
        elif kind == SCATTER:
            # Once it has lasted, the watcher has learned it from more values than are kept here.
            growth = float(watch["stride"] / change["stride"])
            if side > 0:
                growth = max(growth, _growth(values, change), _LEAST_GROWTH)
        elif kind not in (LEVEL, DRIFT, POPULATION):
            after = float(values[-1])
    return Shift(
        kind=CHANGE_KINDS[kind],
        before=before,
        after=after,
        sigma=sigma,
        sigma_now=min(sigma * growth, np.finfo(float).max),
        onset=int(change["event"]),
        age=age,
        alarming=bool(arrays.heads["waiting"][row]),
        first_part=parts.ref(first),
        lots=[],
        side=side,
        share=share,
    )


def _growth(values: np.ndarray, change: np.void) -> float:
    """Of the values before any that seem to be back."""
    moves = np.abs(np.diff(values[: max(len(values) - change["back_for"], 0)]))
    moves = np.minimum(moves, change["size"])
    found = moves.mean() if len(moves) else change["size"] / REACH
    return float(found / change["stride"])


def moved_by(watch: np.void) -> float | None:
    """How far a series' level is from where it was, or None if it is too young to tell."""
    if watch["seen"] < FIRST_VALUES:
        return None
    moves = [one for one in open_news(watch) if one["kind"] in (LEVEL, DRIFT)]
    return float(watch["level"] - (moves[-1]["level"] if moves else watch["anchor"]))


def has_steady_rejects(arrays: Block, row: int) -> bool:
    """Whether a stream's latest values fail no more often than its others, and most of all pass."""
    track = arrays.tracks[row]
    failures, size = int(track["failures"]), int(track["fresh"])
    if 2 * failures >= size:
        return False
    latest = arrays.values[recent_places(track, size)][::-1]
    ages = np.flatnonzero(outside_limits(latest, track["lower"], track["upper"])) + 1
    bar = _RISEN_WITH_CHANGE if open_news(arrays.watches[row]) else _RISEN
    for count, age in reversed(list(enumerate(ages.tolist(), 1))):
        earlier = max(failures - count, 0)
        if evidence_of_rise(count, age, earlier, size - age) > bar + 2 * math.log1p(earlier):
            return False
    return True
