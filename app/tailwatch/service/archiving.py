"""When to tend each source's archive, and how the archive is doing."""

import asyncio
import contextlib
import logging
import time
from collections import Counter
from collections.abc import Iterable, Iterator

from tailwatch.archive.folder import PARTIAL, SET_ASIDE, VALUES, path_of
from tailwatch.archive.stretches import MOST_VALUES, parse_name
from tailwatch.service.awaiting import Awaiting
from tailwatch.service.backlog import BYTES_PER_BATCH, ENTRIES_PER_BATCH
from tailwatch.service.config import Config
from tailwatch.service.overflowing import backlog_limit
from tailwatch.service.shelf import ArchiveError, GoneError, Shelf
from tailwatch.service.tending import Tending
from tailwatch.store import keys, sources
from tailwatch.store.catalog import Catalog
from tailwatch.store.database import Database
from tailwatch.store.errors import StaleError
from tailwatch.store.sources import Status

log = logging.getLogger(__name__)

_DAY_S = 86_400
_CHECK_EVERY_S = 2.0
_RETRY_AFTER_S = 3.0
# A backlog is written once it would fill this share of a file, which then needs no merging.
_FULL_ENOUGH = 0.6


class Archiver:
    """Every replica runs one. They take turns at a source, and any may die at any moment."""

    def __init__(
        self,
        config: Config,
        database: Database,
        shelf: Shelf,
        worker: str,
        done: Counter[tuple[str, str]],
    ) -> None:
        self.shelf, self.awaiting = shelf, Awaiting()
        # Why no file can be reached, if none can.
        self.away: ArchiveError | None = None
        self._config, self._database, self._worker, self._done = config, database, worker, done
        self._id = ""
        # By source: when its turn last failed and why, and the day on which it was last mended.
        self._failures: dict[str, tuple[float, str]] = {}
        self._mended: dict[str, float] = {}
        self._is_crowded = False
        self._lock = asyncio.Lock()

    @property
    def problem(self) -> str | None:
        return str(self.away) if self.away else next((w for _, w in self._failures.values()), None)

    def look_at(self, statuses: list[Status]) -> None:
        names = {status.name for status in statuses}
        self._failures = {name: one for name, one in self._failures.items() if name in names}
        self._mended = {name: day for name, day in self._mended.items() if name in names}
        size = sum(status.unarchived.size for status in statuses if status.unarchived)
        self._is_crowded = 4 * size > backlog_limit(self._config, self._database)
        for status in statuses if self._id and not self.away else ():
            failed_at, _ = self._failures.get(status.name, (-_RETRY_AFTER_S, ""))
            if self._needs_turn(status) and time.monotonic() > failed_at + _RETRY_AFTER_S:
                self.awaiting.add(status.name)

    async def watch(self) -> None:
        with contextlib.suppress(ArchiveError):
            await self.check()
            await self._purge()
        await asyncio.sleep(_CHECK_EVERY_S)

    async def check(self) -> None:
        try:
            found = await self.shelf.check()
        except ArchiveError as error:
            if type(error) is not type(self.away):
                log.error(str(error))
            self.away = error
            raise
        if self.away:
            log.info("the archive is back")
        if self.away or found != self._id:
            self._mended = {}
        self.away, self._id = None, found

    async def tend(self, name: str) -> None:
        status = await sources.status(self._database, name)
        if self.away or not status or not self._needs_turn(status):
            return
        with contextlib.suppress(StaleError, ArchiveError):
            # Shielded, so that a shutdown does not leave a turn half done.
            await asyncio.shield(self._turn(name, self._is_due(status)))
            self._is_crowded = False
            if (status := await sources.status(self._database, name)) and self._is_due(status):
                self.awaiting.add(name)

    async def mend(self, name: str) -> None:
        """For a reader that has missed a file."""
        self._mended.pop(name, None)
        await asyncio.shield(self._turn(name, writes=False))

    async def finish(self, names: Iterable[str]) -> None:
        """Write what is pending. Whatever cannot be written stays in the log."""
        async with self._lock:
            pass
        for name in names:
            first = status = await sources.status(self._database, name)
            with contextlib.suppress(StaleError):
                while first and status and status.unarchived and not self.away:
                    if status.unarchived.after >= min(first.published, status.published):
                        break
                    await self._turn(name, writes=True)
                    status = await sources.status(self._database, name)

    def _needs_turn(self, status: Status) -> bool:
        if status.unarchived is None:
            return False
        is_mended = self._mended.get(status.name) == time.time() // _DAY_S
        is_unchecked = status.unarchived.after > 0 and not is_mended
        return self._is_due(status) or status.unarchived.is_abandoned or is_unchecked

    def _is_due(self, status: Status) -> bool:
        backlog = status.unarchived
        if backlog is None or backlog.since is None or status.published <= backlog.after:
            return False
        shares = (
            backlog.values / MOST_VALUES,
            backlog.size / BYTES_PER_BATCH,
            (status.published - backlog.after) / ENTRIES_PER_BATCH,
        )
        is_old = time.time() >= backlog.since + self._config.archive_every_s
        return is_old or self._is_crowded or max(shares) >= _FULL_ENOUGH

    async def _turn(self, name: str, writes: bool) -> None:
        tending, today = Tending(self._database, self.shelf, name), time.time() // _DAY_S
        async with self._lock:
            await self.check()
            with self._noting_failure(name):
                async with tending.turn(self._worker):
                    if self._mended.get(name) != today:
                        await tending.mend()
                        self._mended[name] = today
                    # Expiry comes first, because it may be what makes room.
                    await tending.expire(self._config.archive_days * _DAY_S)
                    if writes:
                        written = await tending.write_next()
                        self._done["archived_values", name] += written
                    await tending.delete_streams()
                    await tending.merge()

    @contextlib.contextmanager
    def _noting_failure(self, name: str) -> Iterator[None]:
        try:
            yield
        except ArchiveError as error:
            if name not in self._failures and not isinstance(error, GoneError):
                log.error(str(error), extra={"source": name})
            self._failures[name] = time.monotonic(), str(error)
            raise
        self._failures.pop(name, None)

    async def _purge(self) -> None:
        for asked in await self._database.call("SMEMBERS", keys.PURGES):
            await self.purge(asked.decode().split()[0])
            await self._database.call("SREM", keys.PURGES, asked)

    async def purge(self, source_id: str) -> None:
        """Remove a deleted source's files, but not those of one that has been made anew since."""
        folder = self.shelf.folder
        found = [
            (name, path_of(source_id, name, top))
            for top in (VALUES, SET_ASIDE)
            for name in await self.shelf.reading(folder.names, path_of(source_id, top=top))
        ]
        listing = await Catalog(self._database, source_id).listing()
        living = {listing.history, *(one.history for one in listing.stretches)} if listing else ()
        for name, path in found:
            named = parse_name(name)
            if named.history not in living if named else name.endswith(PARTIAL) and not living:
                await self.shelf.reading(folder.remove, path)
