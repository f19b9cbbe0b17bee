"""Telling of the wait for the compiler, the first time after an install or an upgrade."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from numba.core import event

_TELL_EVERY_S = 10
_BEGINNING = (
    "compiling the numerical code for this machine."
    " That takes a minute or two, once after an install"
)


# Set to end the compiling early. A process that exits under a compiling thread may hang or crash.
abandon = threading.Event()


class AbandonedError(BaseException):
    """numba takes any other kind for a type error, and tries another way."""


class _Progress(event.Listener):  # type: ignore[misc]
    """numba has this event only for code that is not in its cache."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self._functions, self._over = say, 0, threading.Event()

    def on_start(self, _: object) -> None:
        if abandon.is_set():
            raise AbandonedError
        if not self._functions:
            self._say(_BEGINNING)
            threading.Thread(target=self._keep_telling, daemon=True).start()
        self._functions += 1

    def on_end(self, _: object) -> None:
        pass

    def end(self) -> None:
        self._over.set()

    def _keep_telling(self) -> None:
        began = time.monotonic()
        while not self._over.wait(_TELL_EVERY_S):
            self._say(
                f"still compiling: {self._functions} functions in {time.monotonic() - began:.0f} s"
            )


@contextlib.contextmanager
def telling(say: Callable[[str], None]) -> Iterator[None]:
    """Call `say` if anything has to be compiled, and now and then from there on."""
    progress = _Progress(say)
    try:
        with event.install_listener("numba:compile", progress):
            yield
    finally:
        progress.end()
