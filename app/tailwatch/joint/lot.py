"""Every part of a finished lot, judged against all the others."""

import math
from typing import NamedTuple

import numpy as np

from tailwatch.arrays import Floats, Ints, Records
from tailwatch.joint.model import FEWEST_VALUES, distance, fit

# Each part is judged by a model that has not seen it, of which there are this many.
_FOLDS = 20
FEWEST_PARTS = FEWEST_VALUES + 6
# No model learns from more parts than this.
_MOST_LEARNED = 4000
# One part can break a tight relation by a measurement's error, so none counts as very tight.
_RIDGE, _WIDEST = 0.1, 256
# One test by itself has this share of the risk. It finds what a thousand others would drown.
_SINGLE_SHARE = 0.1
# A part names the tests that have this share of its worst test's squared z-score, up to so many.
_NAMED_SHARE, _MOST_NAMED = 0.3, 8


class Standing(NamedTuple):
    """`score` is minus the log of the chance that a sound part of the lot is so unusual.

    `tests` are the columns that make it so, the worst first, and `sigmas` how far out each is,
    beside the part's other values or by itself.
    """

    score: float
    tests: list[int]
    sigmas: list[float]


def judge_lot(values: Floats, positions: Ints, sound: Records) -> list[Standing]:
    """`values` are parts by tests, with NaN for one that is missing.

    Each part has a number for its position. Only those that are `sound` are learned from, of which
    there must be FEWEST_PARTS.
    """
    grains, values = _grains(values[sound]), _centred(values, positions, sound)
    parts, tests = values.shape
    folds = np.where(sound, (np.cumsum(sound) - 1) % _FOLDS, 0)
    joint, single, shares = np.zeros(parts), np.zeros(parts), np.empty(tests)
    named: list[tuple[list[int], list[float]]] = [([], [])] * parts
    for fold in range(_FOLDS):
        others = np.flatnonzero(sound & (folds != fold))
        learned = values[others[:: math.ceil(len(others) / _MOST_LEARNED)]]
        model = fit(learned, grains, _RIDGE, _WIDEST)
        for part in np.flatnonzero(folds == fold).tolist():
            total, worst, count = distance(model, values[part], shares)
            joint[part], single[part] = math.sqrt(total / max(count, 1)), math.sqrt(worst)
            order = np.argsort(-shares, kind="stable")[: min(_MOST_NAMED, count)]
            order = order[shares[order] >= _NAMED_SHARE * shares.max()]
            named[part] = order.tolist(), np.sqrt(shares[order]).tolist()
    scores = np.maximum(_surprise(joint, sound), _surprise(single, sound) + math.log(_SINGLE_SHARE))
    return [Standing(score, *own) for score, own in zip(scores.tolist(), named, strict=True)]


def _centred(values: Floats, positions: Ints, sound: Records) -> Floats:
    """A position that has enough parts is measured from its own medians."""
    centred = np.ascontiguousarray(values - _medians(values[sound]))
    for position in np.unique(positions).tolist():
        own = positions == position
        if (own & sound).sum() >= FEWEST_VALUES:
            centred[own] -= _medians(centred[own & sound])
    return centred


def _medians(values: Floats) -> Floats:
    middle = np.maximum((~np.isnan(values)).sum(axis=0) - 1, 0) // 2
    found: Floats = np.nan_to_num(np.sort(values, axis=0)[middle, np.arange(len(middle))])
    return found


def _grains(values: Floats) -> Floats:
    """The least step between two of a test's readings, or 0 if it has only one."""
    steps = np.diff(np.sort(values, axis=0), axis=0)
    least: Floats = np.nan_to_num(np.where(steps > 0, steps, np.inf).min(axis=0), posinf=0.0)
    return least


def _surprise(sizes: Floats, sound: Records) -> Floats:
    """By an exponential tail through two quantiles, which the few odd parts hardly move."""
    share = max(0.03, 3.0 / sound.sum())
    start, further = np.quantile(sizes[sound], [0.75, 1.0 - share])
    slope = max((further - start) / math.log(0.25 / share), 0.05 * start, 1e-9)
    # A small lot knows its tail less well.
    slope *= 1.0 + 20.0 / sound.sum()
    found: Floats = np.maximum(math.log(4.0) + (sizes - start) / slope, 0.0)
    return found
