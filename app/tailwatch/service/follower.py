"""One source's state in this process, kept in step with its log in Redis."""

import asyncio
import contextlib
import logging
import sys
import time
from collections.abc import AsyncIterator, Callable
from typing import TypeVar

from tailwatch import ids
from tailwatch.service import memory
from tailwatch.service.awaiting import Awaiting
from tailwatch.service.config import Config
from tailwatch.source.admission import Quota, admit
from tailwatch.source.entries import Captures, Deletion, Entry, Identity, Measurements, unpack_entry
from tailwatch.source.state import Outcome, SourceState
from tailwatch.store import keys, snapshots, sources
from tailwatch.store.database import Database
from tailwatch.store.errors import BusyError, StaleError, UnavailableError
from tailwatch.store.log import Log, Place
from tailwatch.streams.policy import Policy
from tailwatch.streams.table import stream_nbytes
from tailwatch.streams.totals import Totals

log = logging.getLogger(__name__)

T = TypeVar("T")

_TOO_LARGE = (
    "this source's streams do not fit in this process's memory: give it more, or delete the source"
)
_NO_QUOTA = Quota(sys.maxsize, sys.maxsize)
_RELOADS = 8
_BYTES_PER_READ = 2_000_000
# Past this many values, work moves to a thread so that other sources are not kept waiting.
# A value that alarms, or makes a stream, costs hundreds of times what a usual one does.
_LIGHT_VALUES = 5_000
# A second replica that shares a source shows itself within the first number of entries. Asking
# first costs a round trip, which pays if one entry in the second number has something to publish.
_ALONE_FOR, _EVENTFUL_EVERY = 200, 3
# What an entry costs to replay, counted in bytes of measurements.
_ENTRY_COST, _CAPTURE_COST = 4096, 4


async def off_loop_if_heavy(entry: Entry, work: Callable[..., T], *arguments: object) -> T:
    if isinstance(entry, Measurements) and len(entry.values) <= _LIGHT_VALUES:
        return work(*arguments)
    return await asyncio.to_thread(work, *arguments)


class Follower:
    """All but `turn`, `current` and `flush` may be called only during a turn."""

    def __init__(self, name: str, database: Database, config: Config, awaiting: Awaiting) -> None:
        self.name = name
        self.id = ids.source_id(name)
        self.log = Log(database, name, config.retention)
        self.state: SourceState | None = None
        self.place = Place()
        self.published = 0
        self.snapshot_seq = 0
        self.replay_cost = 0
        self.is_archived = False
        self.used_at = time.monotonic()
        self.waiting = 0
        self.announced: dict[tuple[str, str] | None, float] = {}
        self._database = database
        self._meta = keys.of_source(self.id).meta
        self._max_queue = config.max_queue
        self._awaiting = awaiting
        self._tests_listed: int | None = None
        self._unpublished: list[Outcome] = []
        self._published_counts: tuple[int, int] | None = None
        self._written_alone = self._last_eventful = 0
        self._lock = asyncio.Lock()

    @property
    def failed_at(self) -> float:
        """When this source's shard last failed, if it is still away."""
        return self._database.failed_at(self._meta)

    @contextlib.asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        if self.waiting > self._max_queue:
            raise BusyError(f"{self._max_queue} requests for this source are already waiting")
        self.waiting += 1
        arrived = time.monotonic()
        try:
            async with self._lock:
                # Those who queued behind a failure must not each wait for one of their own.
                if self.failed_at > arrived + 1:
                    raise UnavailableError("Redis is unavailable: it did not answer in time")
                yield
        finally:
            self.waiting -= 1

    @contextlib.asynccontextmanager
    async def current(self) -> AsyncIterator[SourceState]:
        """A turn at the state, with every entry acknowledged so far applied."""
        async with self.turn():
            yield await self.sync()

    async def flush(self) -> None:
        async with self.turn():
            try:
                await self.publish(flush=True)
            except StaleError:
                self.drop()

    async def sync(self) -> SourceState:
        for _ in range(_RELOADS):
            try:
                return await self._sync()
            except StaleError:
                self.drop()
            except MemoryError:
                self.forget()
                break
        else:
            raise UnavailableError("the source's log in Redis does not follow from its snapshot")
        # Out here, so that the error's traceback no longer holds the state.
        raise UnavailableError(_TOO_LARGE)

    def drop(self) -> None:
        if self.state is not None and self.place.seq:
            log.info("reloading a source that Redis has moved on from", extra={"source": self.name})
        self.forget()

    def forget(self) -> None:
        self.state, self.place, self.published = None, Place(), 0
        self._unpublished, self._published_counts, self.announced = [], None, {}
        self._tests_listed, self._written_alone, self._last_eventful = None, 0, 0

    async def catch_up(self, seq: int, own: Place | None = None) -> Outcome | None:
        """Apply the log up to `seq` at least. Returns the outcome of the entry at `own`."""
        found, count = None, 4
        while self.place.seq < seq:
            entries = await self.log.read(self.place, min(count, seq - self.place.seq))
            count = min(max(_BYTES_PER_READ // len(entries[-1][1]), 1), 4 * count, 256)
            for place, data in entries:
                quiet = place.seq <= self.published and place != own
                entry = unpack_entry(data)
                if isinstance(entry, Measurements) and len(entry.values) > _LIGHT_VALUES:
                    # Another replica, or an earlier version, may have had more memory.
                    assert self.state is not None
                    self._check_room(await asyncio.to_thread(admit, self.state, entry, _NO_QUOTA))
                outcome = await self.apply(place, entry, len(data), quiet)
                found, self._written_alone = outcome if place == own else found, 0
        return found

    async def apply(self, place: Place, entry: Entry, size: int, quiet: bool = False) -> Outcome:
        state, self.state = self.state, None
        assert state is not None
        # If this fails or is cancelled half-way, the state stays dropped.
        try:
            outcome = await off_loop_if_heavy(entry, state.apply, entry, quiet)
        except MemoryError:
            self.forget()
            raise UnavailableError(_TOO_LARGE) from None
        if isinstance(entry, Deletion):
            self._tests_listed = None
        self.state, self.place = state, place
        self.replay_cost += _ENTRY_COST + size * (
            _CAPTURE_COST if isinstance(entry, Captures) else 1
        )
        if (outcome.cases or outcome.alarms) and place.seq > self.published:
            self._unpublished.append(outcome)
            self._last_eventful = place.seq
        self._written_alone += 1
        return outcome

    def may_apply_first(self, entry: Entry) -> bool:
        """Whether to apply an entry before it is logged, which saves one of two disk syncs.

        If another replica gets in first, the whole state must be loaded again. So this is only for
        a source that this process alone has been writing, and that usually has alarms to publish.
        """
        return (
            self.state is not None
            and isinstance(entry, Measurements)
            and len(entry.values) <= _LIGHT_VALUES
            and self._written_alone >= _ALONE_FOR
            and self.place.seq - self._last_eventful < _EVENTFUL_EVERY
            and self._tests_listed == len(self.state.table.positions)
            and not self._unpublished
        )

    async def apply_and_commit(self, entry: Entry, data: bytes, sent: Identity) -> Outcome:
        """Until the entry is in the log, nobody sees the state, and any failure drops it."""
        known = self.place
        outcome = await self.apply(Place(known.seq + 1), entry, len(data))
        state, self.state = self.state, None
        assert state is not None
        totals = state.totals.current()
        appending = await self.log.commit(known, data, sent, outcome, totals)
        if appending.status != "appended":
            raise StaleError
        self.state, self.place = state, appending.place
        if appending.published >= appending.place.seq:
            self._note_own_publishing(totals)
        return outcome

    async def publish(self, flush: bool = False) -> None:
        """Entries that brought nothing about can wait for a `flush`, which saves a disk sync."""
        if self.state is None or self.published >= self.place.seq:
            self._unpublished = []
            return
        tests = self.state.table.positions
        if self._tests_listed != len(tests):
            await self.log.list_tests(list(tests)[self._tests_listed :])
            self._tests_listed = len(tests)
        totals = self.state.totals.current()
        counts = totals.calibrating, totals.monitoring
        if flush or self._unpublished or counts != self._published_counts:
            await self.log.publish(self.place, self._unpublished, totals)
            self._note_own_publishing(totals)

    def _note_own_publishing(self, totals: Totals) -> None:
        if self._unpublished:
            self._awaiting.add(self.name)
        self.published, self._unpublished = self.place.seq, []
        self._published_counts = totals.calibrating, totals.monitoring

    async def _sync(self) -> SourceState:
        if self.state is None:
            self.drop()
            status = await sources.status(self._database, self.name)
            if status:  # Format 1 did not store the size.
                totals = status.totals
                self._check_room(totals.nbytes or totals.streams * stream_nbytes(Policy()))
            self.state, self.place = await snapshots.load(self._database, self.name, self.id)
            self.snapshot_seq, self.replay_cost = self.place.seq, 0
        try:
            head = await self.log.head()
            if head.place.seq <= self.place.seq and head.place != self.place:
                raise StaleError
            self.note_published(head.published)
            self.is_archived = head.is_archived
            await self.catch_up(head.place.seq)
        except UnavailableError:
            # Streams that are ahead of the rest are fit for replay only, not for new entries.
            if self.state and self.place.seq < self.state.ahead_until:
                self.drop()
            raise
        if head.snapshot > self.snapshot_seq:
            self.note_snapshot(head.snapshot)
        await self.publish()
        assert self.state is not None
        return self.state

    def _check_room(self, growth: int) -> None:
        """Under a cgroup's limit there is no MemoryError: the whole process would be killed."""
        if growth and growth > memory.room_for_streams(with_store=False):
            raise UnavailableError(_TOO_LARGE)

    def note_published(self, seq: int) -> None:
        """Take Redis's word for it. A failover may keep an entry and lose its alarms."""
        if seq < self.published:
            raise StaleError
        if seq > self.published:
            self.published, self._published_counts = seq, None

    def note_snapshot(self, seq: int) -> None:
        share = max(self.place.seq - seq, 0) / max(self.place.seq - self.snapshot_seq, 1)
        self.snapshot_seq, self.replay_cost = seq, int(self.replay_cost * share)
