"""A sender's mistakes that refuse nothing, and that the reply warns of."""

from enum import Enum

import numpy as np

from tailwatch.source.tries import Tries
from tailwatch.streams.table import StreamTable

# More streams than a large panel has, from several reports, that have each had only one value.
_UNREPEATED_STREAMS, _UNREPEATED_REPORTS = 2000, 4
# A shorter serial is part of a name by chance.
_TELLING_SERIAL = 6
_NAMES_LOOKED_AT = 20


class Mistake(Enum):
    """Each is counted by the metric of its name."""

    REUSED_IDS = (
        "this id came before with other values, so these were dropped: has the tester's counter"
        " started over? Give each report an id of its own"
    )
    REREAD_FILES = (
        "this file was taken before, read with other choices or by another version, so nothing was"
        " added. To have this reading of it, send it to a new source, or delete this source and"
        " send its files again"
    )
    DOUBTED_LIMITS = (
        "limits that are equal, or that fail what the tester passed, are doubted: the test has"
        " none until they are sent again with a value that they judge as the tester does"
    )
    LATE_REPORTS = (
        "this report is older than those before it, so it is judged and counted, but changes no"
        " threshold, limit or fault: if it is not an old lot, check the tester's clock"
    )
    RUNAWAY_NAMES = (
        "reports keep making streams that are never measured again: is a serial or a time part of"
        " the test names? DELETE .../streams removes them"
    )


def names_run_away(table: StreamTable, created: int, tries: Tries) -> bool:
    """Call after a report that has made the table's last `created` streams."""
    serials = [s for s in tries.serials[:_NAMES_LOOKED_AT] if len(s) >= _TELLING_SERIAL]
    newest = table.names[-min(created, _NAMES_LOOKED_AT) :]
    if any(serial in name.test or serial in name.position for name in newest for serial in serials):
        return True
    if len(table) < _UNREPEATED_STREAMS:
        return False
    tracks = table.arrays.tracks
    seqs = tracks["seq"][tracks["ring_filled"] == 1]
    return len(seqs) >= _UNREPEATED_STREAMS and len(np.unique(seqs)) >= _UNREPEATED_REPORTS
