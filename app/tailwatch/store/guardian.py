"""Runs the embedded server for as long as the service lives, and no longer.

A process of its own, started as `python guardian.py COMMAND...`. Its standard input is a pipe
from the service, which the kernel closes however the service ends, kill -9 included.
"""

import contextlib
import ctypes
import os
import select
import signal
import subprocess
import sys

_PR_SET_PDEATHSIG = 1
_STOP_TIMEOUT_S = 2


def _die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _service_has_ended(within_s: float) -> bool:
    return bool(select.select([sys.stdin], [], [], within_s)[0])


def _stop(server: "subprocess.Popen[bytes]") -> None:
    server.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        server.wait(_STOP_TIMEOUT_S)
    # Every acknowledged write is on disk already. The group includes a rewrite of the log file.
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(server.pid, signal.SIGKILL)
    server.wait()


def main(command: list[str]) -> int:
    # The server inherits the lock on its files.
    server = subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        close_fds=False,
        process_group=0,
        preexec_fn=_die_with_parent,
    )
    while server.poll() is None and not _service_has_ended(0.1):
        pass
    _stop(server)
    return int(server.returncode != 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
