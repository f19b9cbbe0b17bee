"""A source's values in the order that it took them: from its files, and then from its log."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import replace

import pyarrow as pa

from tailwatch import ids
from tailwatch.archive.chunks import Chunk
from tailwatch.archive.folder import path_of
from tailwatch.archive.selection import Wanted
from tailwatch.archive.stretches import Stretch
from tailwatch.service.backlog import Backlog
from tailwatch.service.shelf import READERS, ArchiveError, GoneError, Shelf
from tailwatch.source.admission import NotFoundError
from tailwatch.store.catalog import Catalog, Listing
from tailwatch.store.database import Database
from tailwatch.store.errors import StaleError

_ATTEMPTS, _PAUSE_S = 20, 0.1


class Scan:
    """Files may be written, merged and deleted meanwhile: it goes on from the last entry it gave.

    `warnings` name the values that it would have given, and that the archive lacks. `mend` is
    called if a listed file is not there.
    """

    def __init__(
        self,
        database: Database,
        shelf: Shelf,
        name: str,
        wanted: Wanted,
        mend: Callable[[str], Awaitable[None]] | None = None,
    ) -> None:
        self._catalog = Catalog(database, ids.source_id(name))
        self._shelf, self._name, self._wanted, self._mend = shelf, name, wanted, mend
        self._gaps: dict[int, str] = {}
        # A second pass ends where the first did.
        self._end: int | None = None
        self._done = 0

    @property
    def warnings(self) -> list[str]:
        return list(self._gaps.values())

    async def listing(self) -> Listing:
        listing = await self._catalog.listing()
        if listing is None:
            raise NotFoundError("source", self._name)
        if self._end is None:
            self._end = listing.status.published
        return listing

    async def rows(self, names: Sequence[str]) -> AsyncIterator[pa.Table]:
        """None is empty. Each has `entry` and `index` beside the columns named."""
        async for chunk in self.chunks(names, notes=False):
            if len(chunk.rows):
                yield chunk.rows

    async def chunks(self, names: Sequence[str], notes: bool = True) -> AsyncIterator[Chunk]:
        names = list(dict.fromkeys([*names, "entry", "index"]))
        self._done, failures = max(((self._wanted.first or 0) >> 18) - 1, 0), 0
        listing = await self.listing()
        while True:
            try:
                async for chunk in self._rest(listing, names, notes):
                    failures = 0
                    yield chunk
                return
            except (StaleError, GoneError) as error:
                before, listing, failures = listing, await self.listing(), failures + 1
                is_another = before.history not in ("", listing.history)
                if is_another or listing.status.published < (self._end or 0):
                    raise NotFoundError("source", self._name) from None
                if failures > _ATTEMPTS:
                    raise ArchiveError(str(error) or "the archive keeps changing") from None
                if isinstance(error, GoneError) and listing.stretches == before.stretches:
                    await self._mended()
                    listing = await self.listing()

    async def _mended(self) -> None:
        with contextlib.suppress(StaleError):
            if self._mend:
                await self._mend(self._name)
                return
        await asyncio.sleep(_PAUSE_S)

    async def _rest(self, listing: Listing, names: list[str], notes: bool) -> AsyncIterator[Chunk]:
        status, wanted = listing.status, replace(self._wanted, deleted=listing.deleted)
        assert self._end is not None
        end = self._end if wanted.last is None else min(self._end, wanted.last >> 18)
        if status.unarchived is None:
            self._gaps[0] = "the archive begins with the source's next report"
            return
        left = [one for one in listing.stretches if one.last > self._done and one.first <= end]
        touched = [one for one in left if wanted.touches(one) or (notes and one.notes)]
        self._gaps |= {one.first: one.warning for one in touched if one.missing and one.values}
        stored = [one for one in touched if not one.missing]
        # Only a query that wants little of each file can hold several at once.
        at_once = READERS if wanted.texts.keys() & {"test", "serial", "part"} else 1
        for start in range(0, len(stored), at_once):
            some = stored[start : start + at_once]
            reads = (self._read(status.name, one, wanted, names, notes) for one in some)
            for one, chunk in zip(some, await asyncio.gather(*reads), strict=True):
                yield self._new(chunk, one.last, end)
        backlog = Backlog(self._catalog, listing)
        while backlog.after < end:
            async with self._shelf.log_readers:
                (rows, own), *_ = await backlog.next_batch(end)
                rows = await asyncio.to_thread(wanted.of, rows)
            yield self._new(Chunk(rows.select(names), own), backlog.after, end)

    async def _read(
        self, name: str, stretch: Stretch, wanted: Wanted, names: list[str], notes: bool
    ) -> Chunk:
        path = path_of(ids.source_id(name), stretch.name)
        return await self._shelf.reading(self._shelf.read, path, wanted, names, notes)

    def _new(self, chunk: Chunk, last: int, end: int) -> Chunk:
        first, self._done = self._done + 1, max(self._done, last)
        return chunk.between(first, end)
