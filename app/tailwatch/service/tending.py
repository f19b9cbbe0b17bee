"""One turn at a source's files: writing the next, deleting, expiring, merging and mending."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Sequence

from msgspec import structs

from tailwatch import ids
from tailwatch.archive.chunks import Chunk
from tailwatch.archive.columns import STREAM
from tailwatch.archive.folder import PARTIAL, SET_ASIDE, path_of
from tailwatch.archive.selection import Wanted
from tailwatch.archive.stretches import Named, Stretch, mergers, parse_name, stretch_of
from tailwatch.service.backlog import Backlog
from tailwatch.service.shelf import Shelf
from tailwatch.store.catalog import LEASE_S, Catalog, Listing, Taken
from tailwatch.store.database import Database
from tailwatch.store.errors import StaleError, UnavailableError

log = logging.getLogger(__name__)


class Tending:
    """`StaleError` says that the turn is lost, or that the source is gone."""

    def __init__(self, database: Database, shelf: Shelf, name: str) -> None:
        self.catalog = Catalog(database, ids.source_id(name))
        self._shelf, self._name, self._id = shelf, name, ids.source_id(name)

    @contextlib.asynccontextmanager
    async def turn(self, worker: str) -> AsyncIterator[None]:
        """One that fails is not ended, which tells the next to look for what it has left."""
        taken = await self.catalog.take_turn(worker)
        if taken == "busy":
            raise StaleError
        keeping = asyncio.create_task(self._keep_turn())
        try:
            if taken == "taken over":
                await self.mend()
            yield
        finally:
            keeping.cancel()
        await self.catalog.end_turn()

    async def write_next(self) -> int:
        """Returns how many values have left the backlog for a file."""
        listing = await self._listing()
        backlog = Backlog(self.catalog, listing)
        if backlog.after >= listing.status.published:
            return 0
        chunk, taken, received = await backlog.next_batch(listing.status.published)
        new = []
        if len(chunk.rows) or chunk.notes.items:
            about = Stretch(taken.after + 1, taken.last.seq, 0, 0, 0, received)
            new.append(await self._put(chunk, about, listing.history))
        await self._replace([], new, taken)
        await self.catalog.trim()
        return len(chunk.rows)

    async def delete_streams(self) -> None:
        listing = await self._listing()
        assert listing.status.unarchived
        archived = listing.status.unarchived.after
        wanted = Wanted(deleted={n: gone for n, gone in listing.deleted.items() if n <= archived})
        if not wanted.deleted:
            return

        def without(one: Stretch) -> Chunk | None:
            path = path_of(self._id, one.name)
            if wanted.fits(self._shelf.read(path, None, list(STREAM), False).rows).all():
                return None
            return self._shelf.read(path, wanted)

        for one in listing.stretches:
            is_touched = one.values and not one.missing and one.first < max(wanted.deleted)
            if is_touched and (chunk := await self._shelf.writing(without, one)):
                await self._replace([one], [await self._put(chunk, one, one.history)])
        await self.catalog.commit(deletions_done=list(wanted.deleted))

    async def expire(self, keep_s: float) -> None:
        stretches, oldest = (await self._listing()).stretches, (time.time() - keep_s) * 1e6
        if expired := [one for one in stretches if one.received < oldest]:
            await self._replace(expired, [])

    async def merge(self) -> None:
        for run in mergers((await self._listing()).stretches, time.time_ns() // 1000):
            paths = [path_of(self._id, one.name) for one in run]
            chunks = [await self._shelf.writing(self._shelf.read, path) for path in paths]
            chunk = await self._shelf.writing(Chunk.of, chunks)
            received = max(one.received for one in run)
            about = structs.replace(run[0], last=run[-1].last, received=received)
            await self._replace(run, [await self._put(chunk, about, about.history)])

    async def mend(self) -> None:
        """Make the files and the catalog agree, as after a death, a failover or a restore."""
        present = set(await self._shelf.writing(self._shelf.folder.names, path_of(self._id)))
        # A file that was listed during this turn cannot be one that a later turn has written.
        await self.catalog.keep_turn()
        listing = await self._listing()
        listed = [one for one in listing.stretches if one.name]
        unlisted = sorted(present - {one.name for one in listed})
        strays = {name: named for name in unlisted if (named := parse_name(name))}
        for one in listed:
            if one.name not in present:
                await self._recover(one, strays)
            elif one.missing:
                await self._replace([], [structs.replace(one, missing=None)])
        for name, stray in strays.items():
            known = max((one.last for one in listed if one.history == stray.history), default=0)
            if stray.history != listing.history and stray.last > known:
                await self._set_aside(name, known + 1, stray.last)
        await self._remove([name for name in unlisted if name in strays or name.endswith(PARTIAL)])

    async def _recover(self, one: Stretch, strays: dict[str, Named]) -> None:
        """It may have been merged into another file, by a turn that Redis no longer knows of."""
        for name, (first, last, history) in strays.items():
            if history == one.history and first <= one.first and one.last <= last:
                whole = await self._shelf.writing(self._shelf.read, path_of(self._id, name))
                own = await self._put(whole.between(one.first, one.last), one, history)
                await self._replace([], [own])
                return
        if not one.missing:
            lost = structs.replace(one, missing="lost")
            await self._replace([], [lost])
            log.error(lost.warning, extra={"source": self._name})

    async def _set_aside(self, name: str, first: int, last: int) -> None:
        whole = await self._shelf.writing(self._shelf.read, path_of(self._id, name))
        chunk, path = whole.between(first, last), path_of(self._id, name, SET_ASIDE)
        if len(chunk.rows):
            await self._shelf.writing(self._shelf.put, path, chunk)
            log.warning(
                f"the store does not know of {len(chunk.rows):,} archived values, as after a"
                f" restore, so they are now in {path}",
                extra={"source": self._name},
            )

    async def _put(self, chunk: Chunk, about: Stretch, history: str) -> Stretch:
        new = stretch_of(chunk, about.first, about.last, about.received, history)
        size = await self._shelf.writing(self._shelf.put, path_of(self._id, new.name), chunk)
        return structs.replace(new, size=size)

    async def _replace(
        self, old: Sequence[Stretch], new: Sequence[Stretch], taken: Taken | None = None
    ) -> None:
        if not await self.catalog.commit(old, new, taken):
            # A stretch that was only to be marked keeps its file.
            listing = await self.catalog.listing()
            listed = {one.name for one in listing.stretches} if listing else set()
            await self._remove([one.name for one in new if one.name not in listed])
            raise StaleError
        await self._remove([one.name for one in old if one.name])

    async def _remove(self, names: list[str]) -> None:
        for name in names:
            await self._shelf.writing(self._shelf.folder.remove, path_of(self._id, name))

    async def _listing(self) -> Listing:
        listing = await self.catalog.listing()
        if listing is None or listing.status.unarchived is None:
            raise StaleError
        return listing

    async def _keep_turn(self) -> None:
        with contextlib.suppress(StaleError):
            while True:
                await asyncio.sleep(LEASE_S / 3)
                with contextlib.suppress(UnavailableError):
                    await self.catalog.keep_turn()
