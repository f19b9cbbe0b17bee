"""Searching a list of parts, and putting it in order."""

from typing import Literal

import numpy as np

from tailwatch.arrays import Ints
from tailwatch.source.part_views import labelled
from tailwatch.source.parts import FAIL, Label, Parts
from tailwatch.streams.ranking import name_ranks

PartOrder = Literal["time", "serial", "position", "product", "lot", "result", "tries"]


def searched(parts: Parts, indexes: Ints, text: str) -> Ints:
    """Those with the text, in either case, in their serial, their lot or a test that they name."""
    if not (text := text.casefold()):
        return indexes
    fits = labelled(parts, lambda label: text in label.lot.casefold())
    fits |= np.array([text in serial.casefold() for serial in parts.serials], bool)
    for number, tests in (*parts.failed_tests.items(), *parts.odd_tests.items()):
        fits[number - parts.first] |= text in "\n".join(tests).casefold()
    return indexes[fits[indexes]]


def ordered(parts: Parts, indexes: Ints, by: PartOrder, descending: bool) -> Ints:
    """By `result`, a part that failed before it passed comes between outliers and failures."""
    records = parts.records[indexes]
    if by == "serial":
        # Shorter ones first puts 9 before 10, and is quick enough for every part that is kept.
        serials = sorted(
            indexes.tolist(), key=lambda at: (len(parts.serials[at]), parts.serials[at])
        )
        return np.array(serials[::-1] if descending else serials, np.int64)
    if by in Label._fields:
        keys = name_ranks([getattr(label, by) for label in parts.labels])[records["label"]]
    elif by == "result":
        keys = np.maximum(records["result"], (records["first_result"] == FAIL) * (FAIL - 0.5))
    else:
        keys = records[by].astype(np.float64)
    order = np.argsort(keys, kind="stable")
    return indexes[order[::-1] if descending else order]
