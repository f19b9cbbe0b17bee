"""This replica's way to the archive's files, and whether they are the ones that the others have.

Redis holds an id, and the archive a file named after it. A replica that cannot see that file has
been given another folder, and neither writes nor answers.
"""

import asyncio
import contextlib
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import pyarrow as pa

from tailwatch.archive import files
from tailwatch.archive.chunks import Chunk
from tailwatch.archive.columns import SCHEMA
from tailwatch.archive.folder import MARK, Folder, folder_at
from tailwatch.archive.selection import Wanted
from tailwatch.store import keys
from tailwatch.store.database import Database
from tailwatch.store.disk import Disk
from tailwatch.store.errors import UnavailableError

T = TypeVar("T")

READERS = 4


class ArchiveOffError(Exception):
    """The service was told to keep no archive."""


class ArchiveError(UnavailableError):
    """The archive's files cannot be read or written."""


class UnsharedError(ArchiveError):
    """This replica has another archive than the store's."""


class GoneError(ArchiveError):
    """A file is not there."""


class Shelf:
    """It has threads of its own, so that a store that hangs takes none that reports need."""

    def __init__(self, place: str, database: Database, disk: Disk | None = None) -> None:
        self._place, self._database, self._disk = place, database, disk
        self._writer = ThreadPoolExecutor(1, "archive-writer")
        self._readers = ThreadPoolExecutor(READERS, "archive-reader")
        # Queries take turns at the backlog, because each holds a whole batch of it.
        self.log_readers = asyncio.Semaphore(2)

    @cached_property
    def folder(self) -> Folder:
        return folder_at(self._place)

    async def reading(self, work: Callable[..., T], *arguments: object) -> T:
        return await self._run(self._readers, work, arguments)

    async def writing(self, work: Callable[..., T], *arguments: object) -> T:
        return await self._run(self._writer, work, arguments)

    def read(
        self,
        path: str,
        wanted: Wanted | None = None,
        names: list[str] = SCHEMA.names,
        notes: bool = True,
    ) -> Chunk:
        with self.folder.open(path) as file:
            try:
                return files.read(file, wanted or Wanted(), names, notes)
            except FileNotFoundError:
                raise
            except (OSError, pa.ArrowException) as error:
                raise OSError(f"cannot read {path}: {error}") from None

    def put(self, path: str, chunk: Chunk) -> int:
        """Returns the file's size. It never takes the room that the embedded store needs."""
        data, root = files.encode(chunk), Path(self.folder.root)
        is_beside = (
            self._disk and root.is_absolute() and _device(root) == _device(self._disk.folder)
        )
        if self._disk and is_beside and (complaint := self._disk.complaint(data.size)):
            raise OSError(complaint)
        self.folder.put(path, data)
        return int(data.size)

    async def check(self) -> str:
        """The archive's id. The first replica to get here makes its own the store's."""
        stored = await self._database.call("GET", keys.ARCHIVE)
        own = stored.decode() if stored else await self.claim(only_if_first=True)
        if not await self.reading(lambda: self.folder.exists(MARK + own)):
            raise UnsharedError(
                f"this replica's archive, {self.folder.root}, is not the one that its store uses:"
                " give every replica the same TAILWATCH_ARCHIVE_URL, such as s3://BUCKET. If the"
                " other is gone for good, POST /v1/archive/claim makes this one the archive"
            )
        return str(own)

    async def claim(self, only_if_first: bool = False) -> str:
        own = secrets.token_hex(8)

        def mark() -> None:
            self.folder.create()
            self.folder.put(
                MARK + own, b"This file says which Tailwatch archive this is. Keep it.\n"
            )

        def unmark(chosen: str) -> None:
            for name in self.folder.names() if chosen == own else [MARK + own]:
                if name.startswith(MARK) and name != MARK + chosen:
                    self.folder.remove(name)

        await self.reading(mark)
        await self._database.call("SET", keys.ARCHIVE, own, *["NX"] * only_if_first)
        chosen: str = (await self._database.call("GET", keys.ARCHIVE)).decode()
        await self.reading(unmark, chosen)
        return chosen

    def close(self) -> None:
        for threads in (self._writer, self._readers):
            threads.shutdown(wait=False, cancel_futures=True)

    async def _run(
        self, threads: ThreadPoolExecutor, work: Callable[..., T], arguments: tuple[object, ...]
    ) -> T:
        try:
            return await asyncio.get_running_loop().run_in_executor(threads, work, *arguments)
        except OSError as error:
            kind = GoneError if isinstance(error, FileNotFoundError) else ArchiveError
            raise kind(f"the archive is unavailable: {str(error)[:400]}") from None


def _device(path: Path) -> int | None:
    with contextlib.suppress(OSError):
        return path.stat().st_dev
    return None
