"""Large bodies are parsed in another process.

A JSON parser keeps Python's lock for a whole document, so in a thread it would stop every request.
"""

import asyncio
import io
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any, TypeVar

from tailwatch.formats.errors import FormatError
from tailwatch.formats.json_body import BodyError
from tailwatch.store.errors import UnavailableError

T = TypeVar("T")

# Refusing a body of this size, which is the slow case, takes about 0.2 s.
LIGHT_BYTES = 1_500_000
_PROCESSES = 2


class Parsers:
    """The processes start when they are first needed, and end with the service."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None

    async def run(self, work: Callable[..., T], *arguments: object) -> T:
        pool = self._pool = self._pool or ProcessPoolExecutor(
            _PROCESSES, multiprocessing.get_context("spawn"), end_with_parent
        )
        try:
            packed = await asyncio.wrap_future(pool.submit(_attempt, work, arguments))
        except (BrokenExecutor, MemoryError):
            self._pool = None if self._pool is pool else self._pool
            pool.shutdown(wait=False)
            raise UnavailableError("there was not enough memory to read so large a body") from None
        kind, result = await asyncio.to_thread(pickle.load, _Interruptible(packed))
        if kind is None:
            return result  # type: ignore[no-any-return]
        error = kind.__new__(kind)
        error.args, error.__dict__ = result
        raise error

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)


class _Interruptible(io.BytesIO):
    def read(self, size: int | None = -1) -> bytes:
        """Other threads get their turn only where Python code runs, as this does for each frame."""
        return super().read(size)


def _attempt(work: Callable[..., Any], arguments: tuple[object, ...]) -> bytes:
    try:
        return pickle.dumps((None, work(*arguments)))
    except (BodyError, FormatError) as error:
        # Pickle would make it anew from its message, which is not what its class takes.
        return pickle.dumps((type(error), (error.args, vars(error))))


def end_with_parent() -> None:
    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()
