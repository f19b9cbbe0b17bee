"""The shared feed of events. A source's events wait in its own slot until they are relayed."""

from typing import NamedTuple

from tailwatch.store import keys
from tailwatch.store.database import Database


class FeedItem(NamedTuple):
    number: int
    kind: str
    source_id: str
    data: bytes


async def relay(database: Database, source_id: str, retention: int) -> None:
    source = keys.of_source(source_id)
    done: list[bytes] = []
    while entries := await database.run("outbox", (source.meta, source.outbox), *done):
        for entry, (_, lines) in entries:
            await database.run(
                "relay",
                keys.FEED,
                source_id,
                keys.outbox_cursor(source_id),
                entry,
                retention,
                lines,
            )
        done = [entry for entry, _ in entries]


async def last_number(database: Database) -> int:
    return int(await database.call("HGET", keys.CURSORS, "events") or 0)


async def read(database: Database, after: int, count: int) -> list[FeedItem]:
    found = await database.call("XRANGE", keys.EVENTS, after + 1, "+", "COUNT", count)
    return [_event(entry, list(fields.values())) for entry, fields in found]


async def next_notices(
    database: Database, outlet_id: str, worker: str, lease_s: float, delivered: int, count: int
) -> list[FeedItem]:
    """Note the number last delivered, and take an address's next notices for `lease_s`."""
    names = keys.NOTICES, keys.CURSORS, keys.webhook_lease(outlet_id)
    arguments = outlet_id, worker, int(lease_s * 1000), delivered, count
    found = await database.run("webhook", names, *arguments)
    return [_event(entry, fields[1::2]) for entry, fields in found]


def _event(entry: bytes, values: list[bytes]) -> FeedItem:
    kind, source_id, data = values
    return FeedItem(int(entry.split(b"-")[0]), kind.decode(), source_id.decode(), data)
