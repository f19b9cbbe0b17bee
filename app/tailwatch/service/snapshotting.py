"""Writing a source's snapshot a page at a time, between its reports."""

import asyncio
import time

from tailwatch.service.follower import Follower
from tailwatch.source import pages
from tailwatch.store.database import Database
from tailwatch.store.errors import StaleError
from tailwatch.store.snapshots import SnapshotWriter

_SMALLEST_COST = 2**20
# After a page, Redis is left alone this many times as long, so that most reports meet no page.
_REST = 4


def is_due(follower: Follower, largest_cost: float) -> bool:
    """Once the log outweighs the state, so that snapshots at most double what Redis writes."""
    if follower.state is None:
        return False
    return follower.replay_cost >= min(
        max(follower.state.table.nbytes, _SMALLEST_COST), largest_cost
    )


async def write_snapshot(follower: Follower, database: Database, worker: str, hurry: bool) -> bool:
    """False if there was nothing to write, or another replica is at it."""
    async with follower.current() as state:
        base, outline, spans = follower.place, pages.outline(state), pages.spans(state)
    writer = SnapshotWriter(database, follower.id, worker)
    if base.seq <= follower.snapshot_seq or not await writer.begin():
        return False
    waiting = [span for span, version in spans.items() if not writer.reuse(span, version)][::-1]
    cost = follower.replay_cost
    while waiting:
        async with follower.turn():
            if follower.state is not state:
                return False
            # At least as much as the log has grown, or a backfill would outrun the snapshot.
            owed, cost, packed = max(follower.replay_cost - cost, 1), follower.replay_cost, []
            while waiting and owed > 0:
                packed.append((waiting[-1], *pages.pack_page(state, waiting.pop())))
                owed -= len(packed[-1][2])
        began = time.monotonic()
        for page in packed:
            if not await writer.write(*page):
                return False
        await asyncio.sleep(0 if hurry else _REST * (time.monotonic() - began) / len(packed))
    async with follower.turn():
        if follower.state is not state:
            return False
        try:
            await follower.publish(flush=True)
        except StaleError:
            follower.drop()
            return False
        through = follower.place
    if not await writer.commit(outline, base, through):
        return False
    follower.note_snapshot(base.seq)
    return True
