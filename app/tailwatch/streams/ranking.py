"""The orders that a list of streams can be put in."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tailwatch.arrays import Floats, Ints
from tailwatch.diagnosis.limits import outside_limits
from tailwatch.streams import views
from tailwatch.streams.table import StreamName, StreamTable

Ranking = Literal["created", "worst", "cpk", "product", "test", "position", "last_value", "alarms"]


def ranked(
    table: StreamTable,
    rows: Ints,
    by: Ranking,
    descending: bool = False,
    urgency: Mapping[StreamName, int] | None = None,
) -> Ints:
    """Streams that lack the figure come last either way, and ties stay as they were made.

    The worst are those of greatest `urgency`, then those whose last value failed, then by Cpk.
    """
    keys = [-key if descending else key for key in _keys(table, rows, by, urgency or {})]
    return rows[np.lexsort(keys[::-1])]


def last_failed(table: StreamTable, rows: Ints) -> NDArray[np.bool_]:
    tracks = table.arrays.tracks
    last, lowers, uppers = (tracks[name][rows] for name in ("last_value", "lower", "upper"))
    failed: NDArray[np.bool_] = (last < lowers) | (last > uppers)
    # An open that reads negative is outside its limits, and passes all the same.
    for at in np.flatnonzero(failed).tolist():
        failed[at] = outside_limits(last[at : at + 1], lowers[at], uppers[at])[0]
    return failed


def name_ranks(names: Sequence[str]) -> Floats:
    """Each name's place in the order that people expect.

    >>> name_ranks(["R10", "r9", "C1", "R10"]).tolist()
    [2.0, 1.0, 0.0, 2.0]
    """

    def padded(name: str) -> tuple[str, str]:
        return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name.casefold()), name

    places = {name: at for at, name in enumerate(sorted(set(names), key=padded))}
    return np.array([places[name] for name in names], np.float64)


def _keys(
    table: StreamTable, rows: Ints, by: Ranking, urgency: Mapping[StreamName, int]
) -> list[Floats]:
    tracks = table.arrays.tracks
    if by in StreamName._fields:
        return [name_ranks([getattr(table.names[row], by) for row in rows.tolist()])]
    if by == "created":
        return [rows.astype(np.float64)]
    if by == "cpk":
        return [views.cpks(table, rows)]
    if by != "worst":
        return [tracks[by][rows].astype(np.float64)]
    urgent = np.array([-urgency.get(table.names[row], 0) for row in rows.tolist()], np.float64)
    return [
        urgent,
        -last_failed(table, rows).astype(np.float64),
        views.cpks(table, rows),
        -1.0 * tracks["alarms"][rows],
    ]
