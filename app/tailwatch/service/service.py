"""The service: every source that this process has in memory, and what can be done to one."""

import asyncio
import contextlib
import secrets
import time
from collections import Counter
from collections.abc import AsyncIterator

from tailwatch.archive.selection import Wanted
from tailwatch.service.archiving import Archiver
from tailwatch.service.awaiting import Awaiting
from tailwatch.service.backtesting import Backtests
from tailwatch.service.config import Config
from tailwatch.service.follower import Follower
from tailwatch.service.parsing import Parsers
from tailwatch.service.roster import Roster
from tailwatch.service.scanning import Scan
from tailwatch.service.shelf import ArchiveOffError, Shelf
from tailwatch.service.writing import Writer, Written
from tailwatch.source.admission import NotFoundError, Submission, admit_measurements
from tailwatch.source.entries import Measurements
from tailwatch.source.state import SourceState
from tailwatch.store import sources
from tailwatch.store.database import Database
from tailwatch.store.disk import Disk
from tailwatch.store.errors import UnavailableError


class Service:
    def __init__(
        self, config: Config, database: Database, disk: Disk | None = None, is_compiled: bool = True
    ) -> None:
        self.config = config
        self.database = database
        self.worker_id = secrets.token_hex(6)
        self.followers: dict[str, Follower] = {}
        self.stopping = False
        # Until its kernels are compiled or loaded, whatever needs a source waits.
        self.is_compiled, self.started = is_compiled, asyncio.Event()
        # What this process has done, by (what, source). Sums over replicas are the whole.
        self.done: Counter[tuple[str, str]] = Counter()
        self.awaiting = Awaiting()
        self.disk = disk
        self.roster = Roster(database, self.followers)
        self.parsers = Parsers()
        self._writer = Writer(database, config, self.done, disk)
        self.backtests = Backtests(config, database)
        self.archiver: Archiver | None = None
        if config.archive_place:
            shelf = Shelf(config.archive_place, database, disk)
            self.archiver = Archiver(config, database, shelf, self.worker_id, self.done)

    def follower(self, name: str) -> Follower:
        if name not in self.followers:
            self.followers[name] = Follower(name, self.database, self.config, self.awaiting)
        self.followers[name].used_at = time.monotonic()
        return self.followers[name]

    @contextlib.asynccontextmanager
    async def reading(self, name: str) -> AsyncIterator[SourceState]:
        async with self._visiting(name) as follower, follower.current() as state:
            if not state.seq:
                raise NotFoundError("source", name)
            yield state

    async def publish(self, name: str) -> None:
        """Bring the source's alarms and totals in Redis up to the end of its log."""
        async with self._visiting(name) as follower:
            async with follower.current():
                pass
            await follower.flush()

    def archive(self) -> Archiver:
        if self.archiver is None:
            raise ArchiveOffError(
                "the archive is off: unset TAILWATCH_ARCHIVE_URL, or give it a place"
            )
        return self.archiver

    async def scan(self, name: str, wanted: Wanted) -> Scan:
        """Of every value acknowledged so far."""
        archiver, status = self.archive(), await sources.status(self.database, name)
        if status is None:
            raise NotFoundError("source", name)
        if archiver.away:
            raise type(archiver.away)(str(archiver.away))
        if status.published < status.head.seq:
            await self.publish(name)
        return Scan(self.database, archiver.shelf, name, wanted, archiver.mend)

    async def write(self, name: str, submission: Submission) -> Written:
        async with self._visiting(name) as follower, follower.turn():
            return await self._writer.write(follower, submission)

    async def write_all(self, name: str, entries: list[Measurements]) -> list[Written]:
        """The reports of one file. If there is no room for them all, none is applied."""
        async with self._visiting(name) as follower, follower.current() as state:
            growth = await asyncio.to_thread(admit_measurements, state, entries, self.config.quota)
            self._writer.check_room(growth, sum(entry.nbytes for entry in entries))
        return [await self.write(name, entry) for entry in entries]

    async def delete(self, name: str) -> None:
        async with self._visiting(name) as follower, follower.turn():
            existed = await sources.delete(self.database, name)
            follower.forget()
        for key in [key for key in self.done if key[1] == name]:
            del self.done[key]
        if not existed:
            raise NotFoundError("source", name)

    async def wait_until_compiled(self) -> None:
        if not self.is_compiled:
            await self.started.wait()
        if not self.is_compiled:
            raise UnavailableError("the service is shutting down")

    def release(self, follower: Follower) -> None:
        """Let the source leave memory, unless someone is using it."""
        if not follower.waiting and self.followers.get(follower.name) is follower:
            del self.followers[follower.name]

    @contextlib.asynccontextmanager
    async def _visiting(self, name: str) -> AsyncIterator[Follower]:
        """Asking about a source that does not exist leaves nothing behind."""
        await self.wait_until_compiled()
        follower = self.follower(name)
        try:
            yield follower
        finally:
            if not follower.place.seq:
                self.release(follower)
