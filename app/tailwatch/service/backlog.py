"""The entries that no file holds yet, as rows: for the next file, and for a query's end."""

import asyncio
import time
from typing import NamedTuple

from tailwatch.archive.chunks import Chunk
from tailwatch.archive.columns import microseconds
from tailwatch.archive.remembered import Remembered
from tailwatch.archive.stretches import MOST_VALUES
from tailwatch.archive.tabulating import Logged, tabulate
from tailwatch.source.entries import Measurements, count_of, unpack_entry
from tailwatch.store.catalog import Catalog, Listing, Stored, Taken

BYTES_PER_BATCH, ENTRIES_PER_BATCH = 48 * 2**20, 10_000
_DAY_S = 86_400


class Batch(NamedTuple):
    """`received` is in microseconds."""

    chunk: Chunk
    taken: Taken
    received: int


class Backlog:
    """Reads on from the archive's place. `StaleError` says that the place has moved meanwhile."""

    def __init__(self, catalog: Catalog, listing: Listing) -> None:
        assert listing.status.unarchived
        self._catalog, self._listing = catalog, listing
        self._archived = self.after = listing.status.unarchived.after
        self._stored: bytes | None = None
        self._remembered: Remembered | None = None

    async def next_batch(self, last: int, most_bytes: int = BYTES_PER_BATCH) -> Batch:
        """Of the published entries up to `last`, as many as belong in one file."""
        if self._remembered is None:
            self._stored = await self._catalog.remembered(self._archived)
        # A deleted stream's limits are forgotten between two batches.
        deletions = (seq for seq in self._listing.deleted if seq > self.after)
        last = min(last, self.after + ENTRIES_PER_BATCH, *deletions)
        stored = await self._catalog.read(self._archived, self.after, last, most_bytes)
        batch = await asyncio.to_thread(self._batch, stored)
        self.after = batch.taken.last.seq
        return batch

    def _batch(self, stored: list[Stored]) -> Batch:
        remembered = self._remembered = self._remembered or Remembered(self._stored)
        logged, values, size, received = list[Logged](), 0, 0, 0.0
        for place, packed, alarms in stored:
            entry = unpack_entry(packed)
            own = (entry.received or received) if isinstance(entry, Measurements) else received
            is_next_day = received and own // _DAY_S > received // _DAY_S
            if logged and (is_next_day or values + count_of(entry) > MOST_VALUES):
                break
            logged.append(Logged(place.seq, entry, packed, alarms))
            values, size, received = (
                values + count_of(entry),
                size + len(packed),
                max(received, own),
            )
        chunk = tabulate(self._listing.status.name, logged, remembered)
        if logged[-1].seq in self._listing.deleted:
            remembered.forget(self._listing.deleted[logged[-1].seq])
        last, now = stored[len(logged) - 1].place, remembered.pack()
        taken = Taken(
            self.after, last, values, size, received or None, None if now == self._stored else now
        )
        return Batch(chunk, taken, int(microseconds(received or time.time())))
