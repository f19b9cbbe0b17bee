"""Keeps the embedded server running: whatever ends it, it is started again."""

import contextlib
import logging
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import IO, Self

from tailwatch.store import repair
from tailwatch.store.disk import Disk
from tailwatch.store.errors import StoreError

log = logging.getLogger(__name__)

SOCKET, _LOG = "valkey.sock", "valkey.log"
_OPTIONS = {
    "port": "0",
    "unixsocket": SOCKET,
    "unixsocketperm": "600",
    "appendonly": "yes",
    "appendfsync": "always",
    "save": "",
    "auto-aof-rewrite-min-size": "256mb",
    "rdbcompression": "no",
    "maxmemory-policy": "noeviction",
    "logfile": _LOG,
    "loglevel": "warning",
}
_LOOK_EVERY_S, _RETRY_S = 0.1, 2.0


class Keeper:
    """Entering starts the server, which `wait_until_loaded` then waits for."""

    def __init__(self, binary: Path, folder: Path, socket_path: Path, lock: IO[str]) -> None:
        self._binary, self._folder, self._socket, self._lock = binary, folder, socket_path, lock
        self._disk, self._leaving = Disk(folder), threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving.set()
        if self._watcher.is_alive():
            self._watcher.join()
        self._stop()

    def wait_until_loaded(self) -> None:
        self._load()
        self._watcher.start()

    def _start(self) -> None:
        self._disk.tend()
        # What a rewrite that ran out of room has left.
        for leftover in self._folder.glob("temp-*.aof"):
            leftover.unlink(missing_ok=True)
        repair.mend_tail(self._folder)
        options = [word for name, value in _OPTIONS.items() for word in (f"--{name}", value)]
        # In its own session, Ctrl-C does not reach the server before the last snapshot is written.
        self._guardian = subprocess.Popen(
            [
                sys.executable,
                "-IS",
                Path(__file__).with_name("guardian.py"),
                self._binary,
                *options,
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            cwd=self._folder,
            pass_fds=[self._lock.fileno()],
            start_new_session=True,
        )

    def _stop(self) -> None:
        """Closing the guardian's input stops the server, unless it has outlived its guardian."""
        with self._guardian:
            pass
        while self._guardian.returncode < 0 and self._ask(b"SHUTDOWN NOSAVE") is not None:
            time.sleep(_LOOK_EVERY_S)

    def _load(self) -> None:
        while self._ask(b"PING") != b"+PONG" and not self._leaving.wait(0.01):
            if self._guardian.poll() is None:
                continue
            self._stop()
            if not repair.mend_tail(self._folder, thorough=True):
                raise StoreError(
                    self._disk.complaint()
                    or f"the embedded store did not start: see {self._folder / _LOG}."
                    " If its files are damaged, restore a backup into a new folder, with"
                    " `tailwatch restore FILE --data-dir NEW`"
                )
            self._start()

    def _watch(self) -> None:
        while not self._leaving.wait(_LOOK_EVERY_S):
            self._disk.tend()
            if self._guardian.poll() is None:
                continue
            reason = self._disk.complaint() or f"see {_LOG}"
            log.error(f"the embedded store has ended, and is started again: {reason}")
            try:
                self._stop()
                self._start()
                self._load()
            except (StoreError, OSError) as error:
                log.error(str(error))
                self._leaving.wait(_RETRY_S)

    def _ask(self, command: bytes) -> bytes | None:
        """None if no server listens."""
        with socket.socket(socket.AF_UNIX) as connection:
            if connection.connect_ex(str(self._socket)):
                return None
            with contextlib.suppress(OSError):
                connection.sendall(command + b"\r\n")
                return connection.recv(64).strip()
        return b""
