"""What Redis knows of a source's archive: its files, and the part of the log that none holds yet.

The catalog says which files count. A file is written before it is listed, and removed after it is
unlisted, so whatever dies leaves at worst a file too many.
"""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import msgspec

from tailwatch.archive.columns import Stream
from tailwatch.archive.stretches import Stretch
from tailwatch.store import keys, sources
from tailwatch.store.database import Database, check_format
from tailwatch.store.errors import StaleError
from tailwatch.store.log import Place
from tailwatch.store.sources import Status

LEASE_S = 8
_BYTES_PER_READ = 2_000_000
_DELETION = b"deleted "


@dataclass(frozen=True)
class Listing:
    """`deleted` has, by entry, the deleted streams whose values may still be in files."""

    status: Status
    history: str
    stretches: list[Stretch]
    deleted: dict[int, list[Stream]]


class Stored(NamedTuple):
    place: Place
    entry: bytes
    alarms: bytes | None


class Taken(NamedTuple):
    """Entries that leave the backlog. `since` is when the last of them was received, if known."""

    after: int
    last: Place
    values: int
    size: int
    since: float | None
    remembered: bytes | None


class Catalog:
    def __init__(self, database: Database, source_id: str) -> None:
        self._database, self._keys = database, keys.of_source(source_id)
        self._turn = self._worker = ""

    async def listing(self) -> Listing | None:
        """None if there is no such source."""
        both = await self._database.run("archive_read", (self._keys.meta, self._keys.catalog))
        meta, fields = (dict(zip(one[::2], one[1::2], strict=True)) for one in both)
        if not meta:
            return None
        check_format(meta[b"format"])
        stretches, deleted = [], {}
        for field, stored in fields.items():
            if field.startswith(_DELETION):
                streams = msgspec.json.decode(stored, type=list[Stream])
                deleted[int(field.removeprefix(_DELETION))] = streams
            else:
                stretches.append(msgspec.json.decode(stored, type=Stretch))
        stretches.sort(key=lambda one: one.first)
        return Listing(
            sources.status_of(meta), meta.get(b"history", b"").decode(), stretches, deleted
        )

    async def remembered(self, archived: int) -> bytes | None:
        """As of the archive's place in the log, which the caller takes to be `archived`."""
        return (await self._unless_moved(archived, ("HGET", self._keys.held, "remembered")))[0]  # type: ignore[no-any-return]

    async def read(self, archived: int, after: int, last: int, most_bytes: int) -> list[Stored]:
        """At least one of the published entries that follow `after`, each with its alarms."""
        k, found, count = self._keys, list[Stored](), 1
        while after < last and most_bytes > 0:
            seqs = range(after + 1, min(after + count, last) + 1)
            # In this order, because a list moves from `windows` to `held`.
            entries, kept, held = await self._unless_moved(
                archived,
                ("XRANGE", k.log, seqs[0], seqs[-1]),
                ("HMGET", k.windows, *seqs),
                ("HMGET", k.held, *seqs),
            )
            if len(entries) != len(seqs):
                raise StaleError
            for seq, (_, fields), *alarms in zip(seqs, entries, kept, held, strict=True):
                place = Place(seq, fields[b"token"].decode())
                found.append(Stored(place, fields[b"entry"], alarms[0] or alarms[1]))
            sizes = [len(one.entry) for one in found[-len(seqs) :]]
            after, most_bytes = seqs[-1], most_bytes - sum(sizes)
            count = min(max(min(_BYTES_PER_READ, most_bytes) // max(sizes), 1), 8 * count, 256)
        return found

    async def take_turn(self, worker: str) -> Literal["busy", "taken", "taken over"]:
        """A worker takes one turn at a time, so it need not wait for its own last one to expire."""
        self._worker, self._turn = worker, worker + secrets.token_hex(8)
        return ("busy", "taken", "taken over")[await self._step("take")]

    async def keep_turn(self) -> None:
        if not await self._step("keep"):
            raise StaleError

    async def end_turn(self) -> None:
        await self._step("end")

    async def commit(
        self,
        old: Sequence[Stretch] = (),
        new: Sequence[Stretch] = (),
        taken: Taken | None = None,
        deletions_done: Sequence[int] = (),
    ) -> bool:
        """False if nothing was changed. Only giving entries up may be done with no turn."""
        k = self._keys
        change: dict[str, Any] = {
            "id": secrets.token_hex(8),
            "turn": self._turn,
            "remove": [str(one.first) for one in old] + [f"deleted {n}" for n in deletions_done],
            "put": {one.first: msgspec.json.encode(one).decode() for one in new},
        }
        if taken:
            # As text, because Lua would write a large number with an exponent.
            facts = taken._asdict() | {"last": taken.last.seq, "token": taken.last.token}
            del facts["remembered"]
            change["taken"] = {name: "" if one is None else str(one) for name, one in facts.items()}
        arguments = msgspec.json.encode(change), (taken and taken.remembered) or b""
        names = k.meta, k.catalog, k.held, k.log
        return bool(await self._database.run("archive_commit", names, *arguments))

    async def trim(self) -> None:
        while await self._database.run("trim", (self._keys.meta, self._keys.log)):
            pass

    async def _step(self, step: str) -> int:
        arguments = step, self._turn, LEASE_S, self._worker
        return int(await self._database.run("archive_turn", [self._keys.meta], *arguments))

    async def _unless_moved(self, archived: int, *commands: Sequence[Any]) -> list[Any]:
        asked = [*commands, ("HGET", self._keys.meta, "archived")]
        *found, now = await self._database.call_all(asked)
        if now != b"%d" % archived:
            raise StaleError
        return found
