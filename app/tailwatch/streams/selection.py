"""Which streams a filter names."""

from collections.abc import Mapping

import numpy as np

from tailwatch.arrays import Ints
from tailwatch.streams.table import StreamName, StreamTable


def select(table: StreamTable, wanted: Mapping[str, str]) -> Ints:
    """The rows that fit every key: id, state, product, test, position, or `search` in any name."""
    heads, tracks, *_ = table.arrays
    fits = np.ones(len(table), bool)
    if "id" in wanted:
        fits &= tracks["id"] == int(wanted["id"], 16)
    if "state" in wanted:
        fits &= (heads["calibrated"] != 0) == (wanted["state"] == "monitoring")
    for at, part in enumerate(StreamName._fields):
        if part in wanted:
            fits &= np.array([name[at] == wanted[part] for name in table.names], bool)
    if "search" in wanted:
        text = wanted["search"].casefold()
        fits &= np.array([text in " ".join(name).casefold() for name in table.names], bool)
    return np.flatnonzero(fits)
