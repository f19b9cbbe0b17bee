"""A source's snapshot in Redis: a manifest, and pages that are rewritten only when they change."""

import re
import secrets
from typing import Any

import msgspec

from tailwatch.source import pages
from tailwatch.source.state import SourceState
from tailwatch.store import keys
from tailwatch.store.database import Database
from tailwatch.store.errors import StaleError
from tailwatch.store.log import Place

_LEASE_S = 5
_PAGES_PER_READ = 8


async def load(database: Database, name: str, source_id: str) -> tuple[SourceState, Place]:
    key = keys.of_source(source_id).snapshot
    stored = await database.call("HGET", key, "manifest")
    if stored is None:
        return SourceState(name), Place()
    manifest = msgspec.json.decode(stored)
    state, names = pages.from_outline(name, manifest), sorted(manifest["pages"], key=_start)
    for at in range(0, len(names), _PAGES_PER_READ):
        for page in await database.call("HMGET", key, *names[at : at + _PAGES_PER_READ]):
            if page is None:
                raise StaleError  # a newer snapshot has replaced this one
            pages.add_page(state, page)
    return state, Place(state.seq, manifest["token"])


class SnapshotWriter:
    """Writes one snapshot. Each step returns False once another replica has taken over."""

    def __init__(self, database: Database, source_id: str, worker: str) -> None:
        self._database = database
        self._keys = keys.of_source(source_id)
        self._writer = worker
        # Pages of a history that a failover replaced must not be taken for today's.
        self._nonce = secrets.token_hex(4)
        self._stored: dict[str, str] = {}
        self._pages: list[str] = []

    async def begin(self) -> bool:
        names = self._keys.meta, self._keys.snapshot
        turn = await self._database.run(
            "snapshot_begin", names, keys.FORMAT_VERSION, self._writer, _LEASE_S
        )
        if turn and turn[0]:
            stored = msgspec.json.decode(turn[0])["pages"]
            self._stored = {name.rpartition(":")[0]: name for name in stored}
        return bool(turn)

    def reuse(self, what: str, version: int) -> bool:
        """Take the page from the last snapshot, if it has not changed since."""
        name = self._stored.get(f"{what}:{version}")
        if name:
            self._pages.append(name)
        return name is not None

    async def write(self, what: str, version: int, page: bytes) -> bool:
        self._pages.append(f"{what}:{version}:{self._nonce}")
        names = self._keys.meta, self._keys.snapshot
        arguments = self._writer, _LEASE_S, self._pages[-1], page
        return bool(await self._database.run("snapshot_page", names, *arguments))

    async def commit(self, outline: dict[str, Any], base: Place, through: Place) -> bool:
        """No page is older than `base` or newer than `through`, which must be published."""
        k = self._keys
        manifest = msgspec.json.encode(outline | {"token": base.token, "pages": self._pages})
        unneeded = await self._database.run(
            "snapshot_commit",
            (k.meta, k.snapshot, k.tokens),
            self._writer,
            base.seq,
            *through,
            manifest,
        )
        if unneeded is None:
            return False
        while await self._database.run(
            "snapshot_tidy", (k.meta, k.snapshot, k.log), self._writer, *unneeded[:16]
        ):
            del unneeded[:16]
        return True


def _start(page_name: str) -> int:
    """A page is named for its first row or part. A manifest lists the unchanged pages first."""
    return int(re.findall("[0-9]+", page_name)[0])
