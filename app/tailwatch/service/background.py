"""The work that no request waits for: diagnoses, snapshots, webhooks and tidying."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator

from tailwatch.service import acknowledging, diagnosing, snapshotting
from tailwatch.service.follower import Follower
from tailwatch.service.notifying import Notifier, addresses
from tailwatch.service.outlets import Outlet
from tailwatch.service.overflowing import Overflow
from tailwatch.service.service import Service
from tailwatch.service.webhooks import Webhook
from tailwatch.store import sources
from tailwatch.store.errors import BusyError, StoreError, UnavailableError
from tailwatch.store.log import Place
from tailwatch.store.sources import Status

log = logging.getLogger(__name__)

# Each batch of diagnoses costs several disk syncs, which reports would have to queue behind.
_BATCH_EVERY_S = 0.5
_TICK_S = 0.5
_SWEEP_S = 1.0
_COMPACT_EVERY_S = 3.0
_LAST_FILES_S = 15
# How long an entry may lie unpublished before its replica is taken for dead.
_ABANDONED_S = 4.0


@contextlib.asynccontextmanager
async def running(service: Service) -> AsyncIterator[None]:
    """Do the background work, and on leaving write every source's snapshot."""
    background = _Background(service)
    jobs = [background.diagnose, background.flush, background.snapshot, background.sweep]
    jobs += [background.compact] if service.disk else []
    jobs += [background.bound_backlog]
    jobs += [background.archive, service.archiver.watch] if service.archiver else []
    tasks = [asyncio.create_task(_for_ever(job)) for job in jobs]
    tasks += [asyncio.create_task(_for_ever(outlet.serve)) for outlet in background.outlets]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await background.close()


@contextlib.contextmanager
def _tolerating() -> Iterator[None]:
    """Trouble with one source, or one shard, must not stop the work on the others."""
    try:
        yield
    except (UnavailableError, BusyError):
        pass  # Already logged, or passing; everything here comes round again.
    except StoreError as error:
        log.error(str(error))
    except Exception:
        log.exception("background work failed")


async def _for_ever(job: Callable[[], Awaitable[None]]) -> None:
    while True:
        pause_s = _SWEEP_S
        with _tolerating():
            await job()
            pause_s = 0
        await asyncio.sleep(pause_s)


class _Background:
    def __init__(self, service: Service) -> None:
        self._service = service
        config = service.config
        self.outlets: list[Outlet] = [Webhook(service, url) for url in config.webhook_urls]
        self.outlets += [Notifier(service, *address) for address in addresses(config)]
        self._enrolled = False
        self._overflow = Overflow(config, service.database, service.done)
        self._swept = asyncio.Queue[list[Status]](1)
        self._next_batch_at = 0.0
        self._unpublished_since: dict[str, tuple[Place, float]] = {}

    async def diagnose(self) -> None:
        service = self._service
        if not self._enrolled:
            for outlet in self.outlets:
                await outlet.next_notices()
            self._enrolled = True
        await service.wait_until_compiled()
        await service.awaiting.arrived.wait()
        await asyncio.sleep(max(self._next_batch_at - time.monotonic(), 0))
        turns = service.awaiting.take()
        while turns:
            name = turns.pop(0)
            # Diagnoses would use up the room that a full disk has left for reads and deletions.
            is_full = service.disk and service.disk.complaint()
            if is_full or sources.is_resting(service.database, name):
                continue  # The sweep brings it back.
            with _tolerating():
                more = await diagnosing.diagnose_some(service, name)
                if more:
                    turns += [
                        other for other in (*service.awaiting.take(), name) if other not in turns
                    ]
                await diagnosing.relay_events(service, name)
        self._next_batch_at = time.monotonic() + _BATCH_EVERY_S

    async def flush(self) -> None:
        await asyncio.sleep(_TICK_S)
        for follower in list(self._service.followers.values()):
            if follower.published < follower.place.seq:
                with _tolerating():
                    await follower.flush()

    async def snapshot(self) -> None:
        await asyncio.sleep(_TICK_S / 5)
        service, config = self._service, self._service.config
        for follower in list(service.followers.values()):
            used_at = follower.used_at
            idle = time.monotonic() - used_at > config.idle_s
            if idle or snapshotting.is_due(follower, config.snapshot_mb * 2**20):
                with _tolerating():
                    await self._snapshot(follower, hurry=False)
            if idle and follower.used_at == used_at:
                service.release(follower)

    async def sweep(self) -> None:
        """Pick up what a replica that died has left: cases, events and unpublished entries."""
        service, now, unpublished = self._service, time.monotonic(), {}
        statuses, _ = await service.roster.statuses()
        if service.archiver:
            service.archiver.look_at(statuses)
        if self._swept.full():
            self._swept.get_nowait()
        self._swept.put_nowait(statuses)
        for status in statuses:
            if status.backlog or status.has_outbox:
                service.awaiting.add(status.name)
            if not status.is_grouped and any(status.faults.values()):
                with _tolerating():
                    await acknowledging.group_old_faults(service, status.name)
            if status.published < status.head.seq:
                head, since = self._unpublished_since.get(status.name, (status.head, now))
                unpublished[status.name] = status.head, since if head == status.head else now
        self._unpublished_since = unpublished
        for name, (_, since) in unpublished.items():
            if now - since > _ABANDONED_S:
                with _tolerating():
                    await service.publish(name)
        await asyncio.sleep(_SWEEP_S + len(statuses) / 250)

    async def archive(self) -> None:
        archiver = self._service.archive()
        await self._service.wait_until_compiled()
        await archiver.awaiting.arrived.wait()
        for name in archiver.awaiting.take():
            with _tolerating():
                await archiver.tend(name)

    async def bound_backlog(self) -> None:
        await self._service.wait_until_compiled()
        await self._overflow.bound(await self._swept.get())

    async def compact(self) -> None:
        """Deleting a source frees no disk until the store's log is rewritten."""
        await asyncio.sleep(_COMPACT_EVERY_S)
        disk = self._service.disk
        if disk and disk.free < max(disk.log_size, 2 * disk.reserve):
            await self._service.database.compact(disk.free, disk.log_size)

    async def close(self) -> None:
        began = time.monotonic()
        for follower in list(self._service.followers.values()):
            try:
                if follower.failed_at < began:
                    await self._snapshot(follower, hurry=True)
            except (UnavailableError, StoreError) as error:
                log.warning(f"no last snapshot, so the next start replays the log: {error}")
        await self._service.backtests.close()
        if archiver := self._service.archiver:
            followers = self._service.followers.values()
            try:
                async with asyncio.timeout(_LAST_FILES_S):
                    await archiver.finish([one.name for one in followers if one.failed_at < began])
            except (UnavailableError, StoreError, TimeoutError) as error:
                reason = str(error) or "it took too long"
                log.warning(f"the archive's backlog waits for the next start: {reason}")
            archiver.shelf.close()

    async def _snapshot(self, follower: Follower, hurry: bool) -> None:
        service = self._service
        if follower.place.seq > follower.snapshot_seq:
            if service.disk and follower.state:
                service.disk.check(follower.state.table.nbytes // 2)
            written = await snapshotting.write_snapshot(
                follower, service.database, service.worker_id, hurry
            )
            service.done["snapshots", ""] += written
