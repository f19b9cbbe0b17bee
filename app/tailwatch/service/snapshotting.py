"""Writing a source's snapshot a page at a time, between its reports."""

import asyncio
import time
from typing import Any

from tailwatch.service.follower import Follower
from tailwatch.source import pages
from tailwatch.source.state import SourceState
from tailwatch.store.database import Database
from tailwatch.store.errors import StaleError
from tailwatch.store.log import Place
from tailwatch.store.snapshots import SnapshotWriter
from tailwatch.streams.table import StreamTable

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
    writer = SnapshotWriter(database, follower.id, worker)
    async with follower.current() as state:
        if follower.place.seq <= follower.snapshot_seq or not await writer.begin():
            return False
        base, outline, spans = follower.place, pages.outline(state), pages.spans(state)
        parts = [
            (name, version, pages.pack_part_page(state, name))
            for name, version in pages.part_pages(state).items()
            if not writer.reuse(name, version)
        ]
        state.journal, table = {}, state.table
    try:
        return await _finish(follower, state, table, writer, base, outline, spans, parts, hurry)
    finally:
        state.journal = None


async def _finish(
    follower: Follower,
    state: SourceState,
    table: StreamTable,
    writer: SnapshotWriter,
    base: Place,
    outline: dict[str, Any],
    spans: dict[pages.Span, int],
    parts: list[tuple[str, int, bytes]],
    hurry: bool,
) -> bool:
    for page in parts:
        if not await writer.write(*page):
            return False
    waiting = [span for span, seq in spans.items() if not writer.reuse(_name(span), seq)][::-1]
    cost = follower.replay_cost
    while waiting:
        async with follower.turn():
            if follower.state is not state or state.table is not table:
                return False
            # At least as much as the log has grown, or a backfill would outrun the snapshot.
            owed, cost, packed = max(follower.replay_cost - cost, 1), follower.replay_cost, []
            while waiting and owed > 0:
                packed.append((_name(waiting[-1]), *pages.pack_page(state, waiting.pop())))
                owed -= len(packed[-1][2])
        began = time.monotonic()
        for page in packed:
            if not await writer.write(*page):
                return False
        await asyncio.sleep(0 if hurry else _REST * (time.monotonic() - began) / len(packed))
    async with follower.turn():
        if follower.state is not state or state.table is not table:
            return False
        try:
            await follower.publish(flush=True)
        except StaleError:
            follower.drop()
            return False
        through, journal, state.journal = follower.place, state.journal, None
    if journal and not await writer.write("journal 0", through.seq, pages.pack_journal(journal)):
        return False
    if not await writer.commit(outline, base, through):
        return False
    follower.note_snapshot(base.seq)
    return True


def _name(span: pages.Span) -> str:
    return f"{span[0]}-{span[1]}"
