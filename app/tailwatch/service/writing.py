"""The way of a write: admit, append, apply, publish, and only then reply."""

import asyncio
import logging
import time
from collections import Counter
from dataclasses import dataclass

from tailwatch.archive.remembered import Remembered
from tailwatch.formats.json_body import BodyError
from tailwatch.service import memory
from tailwatch.service.config import Config
from tailwatch.service.follower import Follower, off_loop_if_heavy
from tailwatch.source.admission import (
    NotFoundError,
    Quota,
    QuotaError,
    Submission,
    admit,
    entry_for,
)
from tailwatch.source.entries import (
    Captures,
    Deletion,
    Entry,
    Measurements,
    count_of,
    identity_of,
    pack_entry,
)
from tailwatch.source.mistakes import Mistake
from tailwatch.source.state import Outcome, SourceState
from tailwatch.store import alarms, keys, sources
from tailwatch.store.database import Database
from tailwatch.store.disk import Disk
from tailwatch.store.errors import BusyError, StaleError, UnavailableError
from tailwatch.store.log import Appending
from tailwatch.streams.selection import select
from tailwatch.streams.table import StreamName

log = logging.getLogger(__name__)

_ATTEMPTS = 30
_ANNOUNCE_EVERY_S = 600
_LOST = "Redis failed over, or the source was deleted, during the request: send it again"


@dataclass
class Written:
    entry: Entry
    outcome: Outcome
    duplicate: bool


class Writer:
    def __init__(
        self, database: Database, config: Config, done: Counter[tuple[str, str]], disk: Disk | None
    ) -> None:
        self._done, self._disk = done, disk
        # For each source, the bytes of streams that are admitted and may not have been made yet.
        self._promised: dict[str, int] = {}
        self._database = database
        self._config = config
        self._quota, self._archives = config.quota, config.retention.values

    async def write(self, follower: Follower, submission: Submission) -> Written:
        try:
            return await self._write(follower, submission)
        finally:
            self._promised.pop(follower.name, None)

    def check_room(self, growth: int, size: int) -> None:
        """For `growth` bytes of new streams in memory, and `size` of log on the disk."""
        if self._disk:
            self._disk.check(size)
        if not growth:
            return
        room = memory.room_for_streams(self._disk is not None) - sum(self._promised.values())
        if growth > room:
            raise QuotaError(
                "body",
                f"expected new streams that fit in this process's memory, which has room for"
                f" {max(room, 0) / 2**20:,.0f} MiB of them, and these need {growth / 2**20:,.0f};"
                " is a serial or a time part of the test names? If not, give it more memory",
            )

    async def _write(self, follower: Follower, submission: Submission) -> Written:
        entry, size, appending, applied = await self._append(follower, submission)
        if appending.status == "reread":
            return self._reread(follower, entry)
        duplicate = appending.status != "appended"
        if not duplicate:
            self._done["values", follower.name] += count_of(entry)
            self._done["reports", follower.name] += isinstance(entry, Measurements | Captures)
        outcome = (
            None if duplicate else await self._finish(follower, entry, size, appending, applied)
        )
        if outcome is None:
            await follower.sync()
            # The first answer's alarms, which whoever got here first has published.
            seq = appending.place.seq
            outcome = Outcome(seq, await alarms.of_entry(self._database, follower.id, seq))
            survived = (
                follower.place.seq >= seq
                if duplicate
                else await follower.log.holds(appending.place)
            )
            if not survived:
                raise UnavailableError(_LOST)
        if outcome.parts is None and isinstance(entry, Measurements) and follower.state:
            outcome.parts = await off_loop_if_heavy(entry, follower.state.results_now, entry)
        if appending.place.seq == 1:
            # A deletion may have unlisted the source since it was announced.
            follower.announced = {}
            await self._announce(follower, entry, room_is_sure=True)
        outcome.mistakes += [Mistake.REUSED_IDS] * (appending.status == "reused")
        self._count(follower.name, outcome.mistakes)
        if self._config.wait_replicas:
            await self._confirm(follower)
        self._done["duplicates", follower.name] += duplicate
        self._done["alarms", follower.name] += 0 if duplicate else len(outcome.alarms)
        return Written(entry, outcome, duplicate)

    def _reread(self, follower: Follower, entry: Entry) -> Written:
        """What was stored is of another reading, so it has no alarms or parts to tell of."""
        outcome = Outcome(0, parts=[], mistakes=[Mistake.REREAD_FILES])
        self._count(follower.name, outcome.mistakes)
        self._done["duplicates", follower.name] += 1
        return Written(entry, outcome, True)

    def _count(self, source: str, mistakes: list[Mistake]) -> None:
        for mistake in mistakes:
            count = mistake.name.lower(), source
            if not self._done[count]:
                log.warning(mistake.value, extra={"source": source})
            self._done[count] += 1

    async def _append(
        self, follower: Follower, submission: Submission
    ) -> tuple[Entry, int, Appending, Outcome | None]:
        """With the entry's outcome, if it has been applied already."""
        synced = False
        for _ in range(_ATTEMPTS):
            if follower.state is None or synced:
                await follower.sync()
                synced = True
            assert follower.state is not None
            try:
                entry, growth, data = await self._admit(follower.state, submission)
            except (BodyError, NotFoundError):
                # Only the current state may refuse: another replica may have made room.
                if synced:
                    raise
                synced = True
                continue
            await self._announce(follower, entry)
            if self._archives and not follower.is_archived:
                await _begin_archive(follower, follower.state)
            # Whether there is room, or a monitor, depends on the state being current.
            strict = bool(growth) or not isinstance(entry, Measurements)
            sent, applied = identity_of(entry), None
            try:
                if not strict and follower.may_apply_first(entry):
                    appending = await follower.log.append(follower.place, b"", sent, True)
                else:
                    gone = await _deleted(follower.state, entry)
                    appending = await follower.log.append(follower.place, data, sent, strict, gone)
                if appending.status == "would":
                    follower.note_published(appending.published)
                    applied = await follower.apply_and_commit(entry, data, sent)
                    appending = Appending("appended", follower.place, follower.published)
            except StaleError:
                follower.drop()
                continue
            if appending.status != "behind":
                return entry, len(data), appending, applied
            synced = True
        raise BusyError("other replicas keep changing this source")

    async def _admit(self, state: SourceState, submission: Submission) -> tuple[Entry, int, bytes]:
        entry = entry_for(state, submission)
        self._promised.pop(state.name, None)
        growth, data = await off_loop_if_heavy(entry, _admitted, state, entry, self._quota)
        if not isinstance(entry, Deletion):
            self.check_room(growth, len(data))
        self._promised[state.name] = growth
        return entry, growth, data

    async def _announce(self, follower: Follower, entry: Entry, room_is_sure: bool = False) -> None:
        running = (entry.product, entry.lot) if isinstance(entry, Measurements) else None
        now = time.monotonic()
        if now < follower.announced.get(running, now):
            return
        # A source that is listed already can do without the list's shard for a while.
        is_listed = follower.place.seq > 0 and not room_is_sure
        if is_listed and self._database.is_resting(keys.SOURCES):
            return
        limit = self._config.max_sources + room_is_sure
        try:
            if not await sources.register(self._database, follower.name, limit, running):
                raise QuotaError("source", f"expected at most {limit:,} sources; delete one first")
        except UnavailableError:
            if is_listed and self._database.is_resting(keys.SOURCES):
                return
            raise
        recent = list(follower.announced.items())[-100:]
        follower.announced = dict(recent) | {running: now + _ANNOUNCE_EVERY_S}

    async def _finish(
        self,
        follower: Follower,
        entry: Entry,
        size: int,
        appending: Appending,
        outcome: Outcome | None,
    ) -> Outcome | None:
        """None if the state had to be loaded anew, and the outcome must be read from Redis."""
        try:
            follower.note_published(appending.published)
            if appending.place.seq == follower.place.seq + 1:
                outcome = await follower.apply(appending.place, entry, size)
            elif outcome is None:
                outcome = await follower.catch_up(appending.place.seq, own=appending.place)
            await follower.publish()
        except StaleError:
            follower.drop()
            return None
        return outcome

    async def _confirm(self, follower: Follower) -> None:
        if not await follower.log.holds(follower.place, self._config.wait_replicas):
            follower.drop()
            raise UnavailableError(_LOST)


async def _begin_archive(follower: Follower, state: SourceState) -> None:
    """A new source is archived from its first entry on, with no more ado."""
    if follower.place.seq:
        await follower.log.begin_archive(
            await asyncio.to_thread(lambda: Remembered.of(state).pack())
        )
    follower.is_archived = True


async def _deleted(state: SourceState, entry: Entry) -> list[StreamName]:
    if not isinstance(entry, Deletion) or entry.monitor is not None:
        return []
    rows = await asyncio.to_thread(select, state.table, entry.filter)
    return [state.table.names[row] for row in rows.tolist() if row not in state.table.monitors]


def _admitted(state: SourceState, entry: Entry, quota: Quota) -> tuple[int, bytes]:
    return admit(state, entry, quota), pack_entry(entry)
