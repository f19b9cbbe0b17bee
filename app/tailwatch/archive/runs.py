"""A part's serial comes again with each of its values, and need be decoded only once."""

import numpy as np

from tailwatch.arrays import Ints, Records
from tailwatch.compiled import compiled

_QUOTE, _BACKSLASH, _COMMA = b'"\\,'


@compiled
def runs_of(text: Records, ends: Ints, weights: Ints) -> tuple[Records, Ints]:
    """The JSON strings in `text`, by commas and once for each run, and the length of each run.

    `text` is the bytes of documents that stop at `ends`. Each string of a document counts as many
    times as that document's weight.
    """
    heads, lengths = np.empty(len(text) + len(ends), np.uint8), np.empty(len(text) // 2, np.int64)
    at = filled = runs = 0
    last = text[:0]
    for document in range(len(ends)):
        while at < ends[document]:
            if text[at] != _QUOTE:
                at += 1
                continue
            here = text[at : at + len(last)]
            differs = 0 if 0 < len(here) == len(last) else 1
            for k in range(len(here)):
                differs |= here[k] ^ last[k]
            if differs:
                stop = at + 1
                while stop < len(text) and text[stop] != _QUOTE:
                    stop += 2 if text[stop] == _BACKSLASH else 1
                last = text[at : stop + 1]
                for k in range(len(last)):
                    heads[filled + k] = last[k]
                heads[filled + len(last)], lengths[runs] = _COMMA, 0
                filled, runs = filled + len(last) + 1, runs + 1
            lengths[runs - 1] += weights[document]
            at += len(last)
    return heads[: max(filled - 1, 0)], lengths[:runs]
