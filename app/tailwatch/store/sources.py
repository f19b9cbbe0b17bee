"""The list of sources, and what Redis knows of each without its state being loaded."""

import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec

from tailwatch import ids
from tailwatch.store import keys
from tailwatch.store.database import Database
from tailwatch.store.log import Place
from tailwatch.streams.totals import Totals

_RUNNING_TTL_S = 24 * 3600
_SOURCES_PER_READ = 50


@dataclass(frozen=True)
class Unarchived:
    """What follows the entry `after` in the log. `since` is 0 if it cannot wait."""

    after: int
    values: int
    size: int
    since: float | None
    is_abandoned: bool  # a replica has died or failed during its turn at the files


@dataclass(frozen=True)
class Status:
    name: str
    head: Place
    published: int
    last_report: float | None
    values: int
    totals: Totals
    backlog: int
    has_outbox: bool
    faults: dict[tuple[str, str], int]  # by state and cause
    incidents: dict[tuple[str, str], int]  # by state and severity
    is_grouped: bool  # False until the faults that format 1 stored have incidents
    unarchived: Unarchived | None  # None if the source is not archived


async def register(
    database: Database, name: str, max_sources: int, running: tuple[str, str] | None
) -> bool:
    """List the source, and the product and lot that it is running. False if there is no room."""
    names = [keys.FORMAT, keys.SOURCES, *([keys.running(ids.digest(*running))] if running else [])]
    arguments = ids.source_id(name), name, max_sources, time.time(), _RUNNING_TTL_S
    return bool(await database.run("register", names, keys.FORMAT_VERSION, *arguments))


async def names(database: Database) -> list[str]:
    return sorted(name.decode() for name in await database.call("HVALS", keys.SOURCES))


async def measuring(database: Database, product: str, lot: str, test: str) -> list[str]:
    """The sources that have lately run the product and lot, and have or may have the test."""
    found = await database.call("ZRANGE", keys.running(ids.digest(product, lot)), 0, -1)
    return await having(database, [name.decode() for name in found], product, test)


async def having(database: Database, source_names: list[str], product: str, test: str) -> list[str]:
    """Those of some sources that have the test, or may have."""
    test_id = ids.digest(product, test)
    # Each answer is whether the source has the test, and whether its list is whole.
    answers = await database.call_reachable(
        [
            ("HMGET", keys.of_source(ids.source_id(name)).tests, test_id, keys.TESTS_LISTED)
            for name in source_names
        ]
    )
    return [
        name
        for name, answer in zip(source_names, answers, strict=True)
        if answer is None or answer[0] is not None or answer[1] is None
    ]


async def statuses(
    database: Database, source_names: Sequence[str]
) -> tuple[list[Status], list[str]]:
    """With the names of those whose shard is away. Those that do not exist are in neither list."""
    found, missing = list[Status](), list[str]()
    for at in range(0, len(source_names), _SOURCES_PER_READ):
        some = source_names[at : at + _SOURCES_PER_READ]
        metas = await database.call_reachable([("HGETALL", _meta(name)) for name in some])
        found += [status_of(meta) for meta in metas if meta]
        missing += [name for name, meta in zip(some, metas, strict=True) if meta is None]
    return found, missing


async def status(database: Database, name: str) -> Status | None:
    meta = await database.call("HGETALL", _meta(name))
    return status_of(meta) if meta else None


def is_resting(database: Database, name: str) -> bool:
    return database.is_resting(_meta(name))


async def delete(database: Database, name: str) -> bool:
    """A report that makes the source anew meanwhile is listed either here, or by its writer."""
    source_id = ids.source_id(name)
    await database.call("HDEL", keys.CURSORS, keys.outbox_cursor(source_id))
    is_archived = await database.call("HEXISTS", _meta(name), "archived")
    # Before, in case this process dies; and after, in case the first is taken up too soon.
    await _ask_for_purge(database, source_id, is_archived)
    existed = await database.run("delete", (*keys.of_source(source_id), keys.batches(source_id)))
    await _ask_for_purge(database, source_id, is_archived)
    await database.call("HDEL", keys.SOURCES, source_id)
    if await database.call("EXISTS", _meta(name)):
        await database.call("HSET", keys.SOURCES, source_id, name)
    return bool(existed)


async def _ask_for_purge(database: Database, source_id: str, is_archived: bool) -> None:
    if is_archived:
        await database.run("purge", [keys.PURGES], f"{source_id} {secrets.token_hex(4)}")


def _meta(name: str) -> str:
    return keys.of_source(ids.source_id(name)).meta


def status_of(stored: dict[bytes, bytes]) -> Status:
    meta = {field.decode(): value.decode() for field, value in stored.items()}

    def tallies(book: str) -> dict[tuple[str, str], int]:
        fields = (field.split(":") for field in meta if field.startswith(f"{book}:"))
        return {(state, kind): int(meta[f"{book}:{state}:{kind}"]) for _, state, kind in fields}

    return Status(
        name=meta["name"],
        head=Place(int(meta["seq"]), meta["token"]),
        published=int(meta.get("published", 0)),
        last_report=float(meta["last_report"]) if "last_report" in meta else None,
        values=int(meta.get("values", 0)),
        totals=msgspec.json.decode(meta.get("summary", "{}"), type=Totals),
        backlog=int(meta.get("backlog", 0)),
        has_outbox="outbox" in meta,
        faults=tallies("faults"),
        incidents=tallies("incidents"),
        is_grouped="grouped" in meta,
        unarchived=_unarchived(meta) if "archived" in meta else None,
    )


def _unarchived(meta: dict[str, str]) -> Unarchived:
    return Unarchived(
        after=int(meta["archived"]),
        values=int(meta.get("values", 0)) - int(meta.get("archived_values", 0)),
        size=int(meta.get("unarchived_bytes", 0)),
        since=float(meta["unarchived_since"]) if "unarchived_since" in meta else None,
        is_abandoned=float(meta.get("archiver_until", "inf")) < time.time(),
    )
