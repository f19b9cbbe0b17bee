"""Copying all state out of one store and into another, of any kind or version of Redis."""

import asyncio
import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import msgspec

from tailwatch import ids
from tailwatch.store import archive, keys, sources
from tailwatch.store.archive import Piece
from tailwatch.store.database import Argument, Database, check_format
from tailwatch.store.errors import StaleError, StoreError

_ATTEMPTS = 10
_PAIRS_PER_RECORD = 200
_BYTES_PER_BATCH = 2_000_000


async def back_up(database: Database, path: Path) -> int:
    """Each source is saved as it was at one moment, so the service may keep running."""
    saved: list[bytes] = []
    with archive.writing(path) as write:
        for name in await sources.names(database):
            records = await _source_records(database, name)
            saved += [ids.source_id(name).encode(), name.encode()] if records else []
            for record in records:
                write(record)
        # After the sources, so that an event on its way here is saved twice and not lost.
        for record in await _dump(database, list(keys.FEED)):
            write(record)
        for record in _pairs(keys.SOURCES, "hash", saved):
            write(record)
    return len(saved) // 2


async def restore(database: Database, path: Path) -> int:
    """Into a store with no sources. No service starts on it until the restore has finished."""
    names = {record.key for record in archive.read(path)}
    with path.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest().encode()
    unfinished = await database.call("GET", keys.RESTORING)
    if unfinished not in (None, checksum):
        raise StoreError("the store holds part of another backup: restore that one, or empty it")
    if not unfinished and (present := await sources.names(database)):
        raise StoreError(f"expected a store with no sources, and this one has {len(present)}")

    await database.call("SET", keys.RESTORING, checksum)
    await database.call("SET", keys.FORMAT, keys.FORMAT_VERSION)
    # An emptied store may still hold the feed of the sources that it had.
    for name in names.union(keys.FEED, [keys.ARCHIVE, keys.PURGES]):
        await database.call("DEL", name)
    batch: list[Sequence[Argument]] = []
    size = 0
    for record in archive.read(path):
        batch.append(_command(record))
        size += sum(map(len, record.items)) + 1000
        if size >= _BYTES_PER_BATCH:
            await database.call_all(batch)
            batch, size = [], 0
    await database.call_all(batch)
    restored = await sources.names(database)
    for name in restored:
        await _reopen(database, ids.source_id(name))
    await database.call("DEL", keys.RESTORING)
    return len(restored)


async def _source_records(database: Database, name: str) -> list[Piece]:
    for attempt in range(_ATTEMPTS):
        try:
            return await _read_source(database, keys.of_source(ids.source_id(name)))
        except StaleError:
            await asyncio.sleep(0.1 * attempt)
    raise StoreError(f"the snapshot of {name!r} keeps being replaced: try when it is less busy")


async def _read_source(database: Database, source: keys.SourceKeys) -> list[Piece]:
    records = await _dump(database, [key for key in source if key != source.log], source.snapshot)
    meta, snapshot = (_fields(records, key) for key in (source.meta, source.snapshot))
    if not meta:
        return []
    check_format(meta[b"format"])
    manifest = msgspec.json.decode(snapshot.get(b"manifest", b'{"seq": 0, "pages": []}'))
    head = int(meta[b"seq"])
    seq = min(manifest["seq"], int(meta.get(b"archived", head)))
    while seq < head:
        entries = await database.call("XRANGE", source.log, seq + 1, head, "COUNT", 16)
        if not entries or entries[0][0] != b"%d-0" % (seq + 1):
            raise StaleError
        for entry, fields in entries:
            pairs = (item for pair in fields.items() for item in pair)
            records.append(Piece(source.log, "stream", [entry, *pairs]))
        seq += len(entries)
    for name in manifest["pages"]:
        page = await database.call("HGET", source.snapshot, name)
        if page is None:
            raise StaleError
        records.append(Piece(source.snapshot, "hash", [name.encode(), page]))
    return records


async def _dump(database: Database, names: list[str], snapshot: str = "") -> list[Piece]:
    records: list[Piece] = []
    for name, (kind, contents) in zip(
        names, await database.run("dump", names, snapshot), strict=True
    ):
        if kind == b"stream":
            records += [Piece(name, "stream", [entry, *fields]) for entry, fields in contents]
        else:
            records += _pairs(name, kind.decode(), contents)
    return records


def _pairs(key: str, kind: Any, items: list[bytes]) -> Iterator[Piece]:
    for at in range(0, len(items), 2 * _PAIRS_PER_RECORD):
        yield Piece(key, kind, items[at : at + 2 * _PAIRS_PER_RECORD])


def _fields(records: list[Piece], key: str) -> dict[bytes, bytes]:
    items = [item for record in records if record.key == key for item in record.items]
    return dict(zip(items[::2], items[1::2], strict=True))


def _command(record: Piece) -> Sequence[Argument]:
    if record.kind == "zset":
        return "ZADD", record.key, *record.items[::-1]
    return "HSET" if record.kind == "hash" else "XADD", record.key, *record.items


async def _reopen(database: Database, source_id: str) -> None:
    """Mend what belongs to the old store's workers and clock."""
    source = keys.of_source(source_id)
    await database.call("HDEL", source.meta, "writer", "writer_until")
    # The archive may hold later files, whose numbers the log is about to use again.
    await database.call("HDEL", source.meta, "archiver", "archiver_until", "history")
    await database.call("HDEL", keys.CURSORS, keys.outbox_cursor(source_id))
    if await database.call("HEXISTS", source.meta, "published"):
        await database.run("regroup", [source.cases], keys.CASES_GROUP)
