"""The sources that there are, as far as can be told while a shard of a cluster is away."""

from collections.abc import Iterable

from tailwatch.store import keys, sources
from tailwatch.store.database import Database
from tailwatch.store.errors import UnavailableError
from tailwatch.store.sources import Status


class Roster:
    """`in_memory` is a live view of the names of the sources that this process holds."""

    def __init__(self, database: Database, in_memory: Iterable[str]) -> None:
        self._database, self._in_memory = database, in_memory
        self._last: list[str] = []

    async def names(self) -> list[str]:
        """While the list's own shard is away, these are the names that this process knows of."""
        try:
            if not self._database.is_resting(keys.SOURCES):
                self._last = await sources.names(self._database)
                return self._last
        except UnavailableError:
            if not self._database.is_resting(keys.SOURCES):
                raise
        return sorted({*self._last, *self._in_memory})

    async def statuses(self, only: str | None = None) -> tuple[list[Status], list[str]]:
        """With the names of those that cannot be reached. For `only` one, that is an error."""
        if only is None:
            return await sources.statuses(self._database, await self.names())
        found = await sources.status(self._database, only)
        return [found] if found else [], []

    async def measuring(self, product: str, lot: str, test: str) -> list[str]:
        """The sources that may have measured a test on a lot."""
        try:
            if not self._database.is_resting(keys.SOURCES):
                return await sources.measuring(self._database, product, lot, test)
        except UnavailableError:
            if not self._database.is_resting(keys.SOURCES):
                raise
        return await sources.having(self._database, await self.names(), product, test)
