"""How a source's files are to be read. No log entry depends on it, so it is not in the log."""

from typing import Any

import msgspec

from tailwatch import ids
from tailwatch.store import keys
from tailwatch.store.database import Database


async def saved(database: Database, source: str) -> dict[str, Any]:
    stored = await database.call("HGET", _key(source), "reading")
    return msgspec.json.decode(stored or b"{}", type=dict[str, Any])


async def save(database: Database, source: str, choices: dict[str, Any]) -> None:
    await database.call("HSET", _key(source), "reading", msgspec.json.encode(choices))


def _key(source: str) -> str:
    return keys.of_source(ids.source_id(source)).choices
