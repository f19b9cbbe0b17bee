"""Starting, following and cancelling backtests. Each runs in a process of its own.

Its state lies in Redis, so any replica can answer for it or cancel it.
"""

import asyncio
import contextlib
import multiprocessing
import secrets
from multiprocessing.process import BaseProcess

from tailwatch.archive.columns import shown_time
from tailwatch.service import backtest_run
from tailwatch.service.backtest_run import Job
from tailwatch.service.config import Config
from tailwatch.source.admission import NotFoundError
from tailwatch.store.backtests import Backtest, Progress
from tailwatch.store.database import Database
from tailwatch.store.errors import BusyError, UnavailableError

_LOOK_EVERY_S = 0.1


class Backtests:
    """A process runs one at a time."""

    def __init__(self, config: Config, database: Database) -> None:
        self._config, self._database = config, database
        self._running: tuple[str, BaseProcess] | None = None
        self._watching: asyncio.Task[None] | None = None
        self._starting = asyncio.Lock()

    async def start(self, job: Job) -> str:
        backtest_id = secrets.token_hex(8)
        progress = Progress(self._database, job.source, backtest_id)
        async with self._starting:
            if self._running and self._running[1].is_alive():
                raise BusyError("a backtest is running: wait for it, or cancel it")
            since, until = (
                None if time is None else shown_time(time) for time in (job.since, job.until)
            )
            await progress.begin(Backtest(backtest_id, job.settings, since, until))
            process = multiprocessing.get_context("spawn").Process(
                target=backtest_run.main,
                args=(self._config, self._database.url, job, backtest_id),
                daemon=True,
            )
            await asyncio.to_thread(process.start)
            self._running = backtest_id, process
        self._watching = asyncio.create_task(_keep_alive(process, progress))
        return backtest_id

    async def get(self, source: str, backtest_id: str, wait_s: float = 0) -> Backtest:
        deadline = asyncio.get_running_loop().time() + wait_s
        while found := await Progress(self._database, source, backtest_id).read():
            if found.state != "running":
                await self._end(backtest_id)
            if found.state != "running" or asyncio.get_running_loop().time() >= deadline:
                return found
            await asyncio.sleep(_LOOK_EVERY_S)
        raise NotFoundError("backtest", backtest_id)

    async def cancel(self, source: str, backtest_id: str) -> Backtest:
        await Progress(self._database, source, backtest_id).update(state="cancelled")
        return await self.get(source, backtest_id)

    async def close(self) -> None:
        if self._running:
            await self._end(self._running[0])
        if self._watching:
            await self._watching

    async def _end(self, backtest_id: str) -> None:
        if self._running and self._running[0] == backtest_id:
            self._running[1].kill()
            await asyncio.to_thread(self._running[1].join)


async def _keep_alive(process: BaseProcess, progress: Progress) -> None:
    """The process may be too busy to say that it lives, or to see that it is cancelled."""
    turns = 0
    while process.is_alive():
        await asyncio.sleep(_LOOK_EVERY_S)
        turns += 1
        with contextlib.suppress(UnavailableError):
            if turns % 10 == 0 and not await progress.update():
                process.kill()
    reason = "its process ended early, as when memory runs out or the service stops"
    with contextlib.suppress(UnavailableError):
        await progress.update(state="failed", error=reason)
