"""The one choice of peers: other sources that have measured the same test on the same lot."""

from collections.abc import Sequence
from typing import Protocol

from tailwatch import ids
from tailwatch.arrays import Floats
from tailwatch.faults.cases import Subject
from tailwatch.streams.table import StreamTable, recent_places

# One peer settles a cause, and three outvote one that has a fault of its own.
MAX_PEERS = 3
# One shift on the line. What a source measured before that says little about today's parts.
PEER_WITHIN_S = 8 * 3600

# For each position: when it last measured the test, and its window on the lot.
Measured = dict[str, tuple[float, Floats]]
Peers = dict[str, dict[str, Floats]]


class OtherSources(Protocol):
    """The service finds them in the store, and a replay in memory."""

    async def candidates(self, subject: Subject) -> Sequence[str]:
        """Every source that may have measured the subject's test on its lot."""

    async def measured(self, source: str, subject: Subject) -> Measured:
        """`measured_on_lot` for that source, or nothing if it is gone."""


async def choose_peers(source: str, subject: Subject, others: OtherSources) -> Peers:
    """The first by name, so that the choice does not depend on who reported last."""
    peers: Peers = {}
    for name in sorted(set(await others.candidates(subject)) - {source}):
        windows = {
            position: window
            for position, (time, window) in (await others.measured(name, subject)).items()
            if abs(time - subject.time) <= PEER_WITHIN_S
        }
        if windows:
            peers[name] = windows
        if len(peers) == MAX_PEERS:
            break
    return peers


def measured_on_lot(table: StreamTable, subject: Subject) -> Measured:
    arrays, lot, found = table.arrays, ids.lot_code(subject.lot), {}
    for row in table.positions.get((subject.product, subject.test), []):
        track = arrays.tracks[row]
        if track["lot"] == lot:
            size = min(track["in_lot"], track["fresh"], subject.window_size)
            window = arrays.values[recent_places(track, size)]
            found[table.names[row].position] = float(track["time"]), window
    return found
