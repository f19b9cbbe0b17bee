"""The change watcher by itself, on one series of numbers."""

from typing import NamedTuple

import numba
import numpy as np

from tailwatch.changes import news
from tailwatch.changes.watcher import observe, odds_for
from tailwatch.faults.cases import CHANGE_KINDS
from tailwatch.tails.layout import LOWER, UPPER


class Told(NamedTuple):
    """`at` and `onset` are places in the series, from 0."""

    at: int
    kind: str
    side: int
    onset: int


def new_watches(shift_sigmas=3.0):
    watches = news.new_watch()
    news.retune(watches, shift_sigmas, 0.0, LOWER | UPPER)
    return watches


def told(values, series=1, risk=1e-4, shift_sigmas=3.0, lone=False):
    """What a person is told of one of so many series."""
    values = np.ascontiguousarray(values, float)
    found = _told(new_watches(shift_sigmas), values, odds_for(risk, series), lone)
    return [Told(at, CHANGE_KINDS[kind], side, onset) for at, kind, side, onset in found]


@numba.njit(error_model="numpy")
def _told(watches, values, odds, lone):
    watch, found = watches[0], [(0, 0, 0, 0)][:0]
    for at in range(len(values)):
        observe(watch, values[at], at, odds, lone)
        index = news.tell(watch) if watch.open else -1
        if index >= 0:
            change = watch.changes[index]
            found.append((at, np.int64(change.kind), np.int64(change.side), change.onset - 1))
    return found
