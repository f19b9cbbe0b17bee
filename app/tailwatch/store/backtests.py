"""A backtest's progress and result."""

import re
import time
from typing import Any, Literal

import msgspec
from msgspec import Struct

from tailwatch import ids
from tailwatch.faults.records import Incident
from tailwatch.store import keys
from tailwatch.store.database import Database

_KEEP_S = 3600
_SILENCE_S = 30


class Backtest(Struct):
    """`incidents` are those that there would have been, and `actual` those that there were.

    Both are empty until it is done. `values` counts those replayed so far, `alarms` those that the
    period would have had, and `actual_alarms` those that it had.
    """

    id: str
    settings: dict[str, Any]
    since: str | None
    until: str | None
    state: Literal["running", "done", "cancelled", "failed"] = "running"
    progress: float = 0.0
    values: int = 0
    alarms: int = 0
    actual_alarms: int = 0
    incidents: list[Incident] = []
    actual: list[Incident] = []
    warnings: list[str] = []
    error: str | None = None


class Progress:
    def __init__(self, database: Database, source: str, backtest_id: str) -> None:
        own_id = backtest_id if re.fullmatch("[0-9a-f]{16}", backtest_id) else ""
        self._database, self._key = database, keys.backtest(ids.source_id(source), own_id)

    async def begin(self, backtest: Backtest) -> None:
        await self._write(True, msgspec.structs.asdict(backtest))

    async def update(self, **fields: object) -> bool:
        """False, and nothing is changed, if it is no longer running."""
        return await self._write(False, fields)

    async def read(self) -> Backtest | None:
        stored = await self._database.call("HGETALL", self._key)
        if not stored:
            return None
        fields = {name.decode(): msgspec.json.decode(value) for name, value in stored.items()}
        if fields["state"] == "running" and time.time() > fields["alive_at"] + _SILENCE_S:
            fields |= {"state": "failed", "error": "the replica that ran it has gone"}
        return msgspec.convert(fields, Backtest)

    async def _write(self, is_new: bool, fields: dict[str, object]) -> bool:
        pairs = (item for name, one in fields.items() for item in (name, msgspec.json.encode(one)))
        return bool(await self._database.run("backtest", [self._key], int(is_new), _KEEP_S, *pairs))
