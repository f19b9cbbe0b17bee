"""Keeps the archive's backlog within its bound, by giving up the oldest values of the largest.

What is given up is logged, counted, and named in every answer that it would have been part of.
"""

import contextlib
import logging
import time
from collections import Counter

from msgspec import structs

from tailwatch import ids
from tailwatch.archive.stretches import stretch_of
from tailwatch.service.backlog import BYTES_PER_BATCH, Backlog
from tailwatch.service.config import Config
from tailwatch.store.catalog import Catalog
from tailwatch.store.database import Database
from tailwatch.store.errors import StaleError
from tailwatch.store.sources import Status

log = logging.getLogger(__name__)

# A burst may pass the bound, up to twice, for as long as an archive that works needs to catch up.
_PATIENCE_S = 5.0
# With the archive off, this much is kept for a replica that has it on.
_WHILE_OFF = 128 * 2**20
_SHARE_OF_REDIS = 0.25


def backlog_limit(config: Config, database: Database) -> int:
    """In bytes of log, for all sources together."""
    limits = [config.archive_backlog_mb * 2**20]
    limits += [_SHARE_OF_REDIS * database.max_memory] if database.max_memory else []
    return int(min(limits if config.archive_place else [*limits, _WHILE_OFF]))


class Overflow:
    def __init__(self, config: Config, database: Database, done: Counter[tuple[str, str]]) -> None:
        self._config, self._database, self._done = config, database, done
        self._within_at = time.monotonic()

    async def bound(self, statuses: list[Status]) -> None:
        sizes = Counter({one.name: one.unarchived.size for one in statuses if one.unarchived})
        limit = backlog_limit(self._config, self._database)
        if sizes.total() <= limit:
            self._within_at = time.monotonic()
        elif sizes.total() > 2 * limit or time.monotonic() > self._within_at + _PATIENCE_S:
            with contextlib.suppress(StaleError):
                while (excess := sizes.total() - limit) > 0:
                    ((name, size),) = sizes.most_common(1)
                    sizes[name] = await self._give_up(name, size, min(excess, BYTES_PER_BATCH))

    async def _give_up(self, name: str, size: int, most_bytes: int) -> int:
        """Returns what is left of the backlog's `size`."""
        catalog = Catalog(self._database, ids.source_id(name))
        listing = await catalog.listing()
        if not (listing and listing.status.unarchived):
            return 0
        backlog = Backlog(catalog, listing)
        if listing.status.unarchived.size < size or backlog.after >= listing.status.published:
            raise StaleError
        chunk, taken, received = await backlog.next_batch(listing.status.published, most_bytes)
        gap = stretch_of(chunk, taken.after + 1, taken.last.seq, received, "")
        gap = whole = structs.replace(gap, name="", missing="dropped")
        for last in listing.stretches[-1:]:
            if last.missing == "dropped":
                times = {"since": min(gap.since, last.since), "until": max(gap.until, last.until)}
                whole = structs.replace(
                    gap, first=last.first, values=last.values + gap.values, **times
                )
        if not await catalog.commit([], [whole] if gap.values else [], taken):
            raise StaleError
        await catalog.trim()
        if gap.values:
            self._done["archive_dropped_values", name] += gap.values
            log.error(gap.warning, extra={"source": name})
        return size - taken.size
