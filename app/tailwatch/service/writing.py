"""The way of a write: admit, append, apply, publish, and only then reply."""

import time
from collections import Counter
from dataclasses import dataclass

from tailwatch.formats.json_body import BodyError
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
from tailwatch.source.entries import Captures, Entry, Measurements, pack_entry
from tailwatch.source.state import Outcome, SourceState
from tailwatch.store import alarms, sources
from tailwatch.store.database import Database
from tailwatch.store.errors import BusyError, StaleError, UnavailableError
from tailwatch.store.log import Appending

_ATTEMPTS = 30
_ANNOUNCE_EVERY_S = 600
_LOST = "Redis failed over, or the source was deleted, during the request: send it again"


@dataclass
class Written:
    entry: Entry
    outcome: Outcome
    duplicate: bool


class Writer:
    def __init__(self, database: Database, config: Config, done: Counter[tuple[str, str]]) -> None:
        self._done = done
        self._database = database
        self._config = config
        self._quota = config.quota

    async def write(self, follower: Follower, submission: Submission) -> Written:
        entry, size, appending = await self._append(follower, submission)
        duplicate, values = appending.status == "duplicate", _identity(entry)[1]
        if not duplicate:
            self._done["values", follower.name] += values
            self._done["reports", follower.name] += isinstance(entry, Measurements | Captures)
        outcome = None if duplicate else await self._finish(follower, entry, size, appending)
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
        if self._config.wait_replicas:
            await self._confirm(follower)
        self._done["duplicates", follower.name] += duplicate
        self._done["alarms", follower.name] += 0 if duplicate else len(outcome.alarms)
        return Written(entry, outcome, duplicate)

    async def _append(
        self, follower: Follower, submission: Submission
    ) -> tuple[Entry, int, Appending]:
        synced = False
        for _ in range(_ATTEMPTS):
            if follower.state is None or synced:
                await follower.sync()
                synced = True
            assert follower.state is not None
            try:
                entry, strict, data = await self._admit(follower.state, submission)
            except (BodyError, NotFoundError):
                # Only the current state may refuse: another replica may have made room.
                if synced:
                    raise
                synced = True
                continue
            await self._announce(follower, entry)
            report_id, values = _identity(entry)
            try:
                appending = await follower.log.append(
                    follower.place, data, report_id, values, strict
                )
            except StaleError:
                follower.drop()
                continue
            if appending.status != "behind":
                return entry, len(data), appending
            synced = True
        raise BusyError("other replicas keep changing this source")

    async def _admit(self, state: SourceState, submission: Submission) -> tuple[Entry, bool, bytes]:
        entry = entry_for(state, submission)
        strict, data = await off_loop_if_heavy(entry, _admitted, state, entry, self._quota)
        return entry, strict, data

    async def _announce(self, follower: Follower, entry: Entry) -> None:
        running = (entry.product, entry.lot) if isinstance(entry, Measurements) else None
        now = time.monotonic()
        if now < follower.announced.get(running, now):
            return
        limit = self._config.max_sources
        if not await sources.register(self._database, follower.name, limit, running):
            raise QuotaError("source", f"expected at most {limit:,} sources; delete one first")
        recent = list(follower.announced.items())[-100:]
        follower.announced = dict(recent) | {running: now + _ANNOUNCE_EVERY_S}

    async def _finish(
        self, follower: Follower, entry: Entry, size: int, appending: Appending
    ) -> Outcome | None:
        """None if the state had to be loaded anew, and the outcome must be read from Redis."""
        try:
            follower.note_published(appending.published)
            outcome: Outcome | None
            if appending.place.seq == follower.place.seq + 1:
                outcome = await follower.apply(appending.place, entry, size)
            else:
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


def _admitted(state: SourceState, entry: Entry, quota: Quota) -> tuple[bool, bytes]:
    return admit(state, entry, quota), pack_entry(entry)


def _identity(entry: Entry) -> tuple[str | None, int]:
    """The entry's report id, and how many values or captures it brings."""
    if isinstance(entry, Measurements):
        return entry.id, len(entry.values)
    if isinstance(entry, Captures):
        return None if entry.id is None else f"{entry.monitor}\0{entry.id}", len(entry.samples)
    return None, 0
