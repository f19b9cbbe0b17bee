"""Reports that wait on disk, and the thread that delivers them in order."""

import contextlib
import json
import logging
import os
import secrets
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tailwatch.client.posting import FIRST_PAUSE_S, LONGEST_PAUSE_S, RefusedError, ServiceError

log = logging.getLogger("tailwatch")

REFUSED = "refused"
# For the reports of other processes, which do not say when they add or deliver one.
_LOOK_EVERY_S = 1.0


class Spool:
    """A file is removed only once the service has answered it. `post` sends one body, once.

    Several processes may share a folder. Two may then send the same report, which has an id.
    """

    def __init__(self, folder: Path, post: Callable[[bytes], object]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._post = folder, post
        self._changed = threading.Condition()
        self._is_closed = self._has_news = self._is_stuck = False
        self._last = 0
        self._thread = threading.Thread(target=self._deliver, name="tailwatch", daemon=True)
        self._thread.start()

    def put(self, body: bytes) -> None:
        """Returns once the report would outlast a power cut."""
        with self._changed:
            if not self._last:
                # The clock may have been put back since the reports that are waiting.
                self._last = max((int(path.name[:20]) for path in self.waiting()), default=0)
            number = self._last = max(time.time_ns(), self._last + 1)
        path = self._folder / f"{number:020}-{secrets.token_hex(4)}.json"
        partial = path.with_suffix(".partial")
        try:
            with partial.open("wb") as file:
                file.write(body)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        # Windows can neither open a folder nor needs to.
        with contextlib.suppress(OSError):
            descriptor = os.open(self._folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        with self._changed:
            self._has_news = True
            self._changed.notify_all()

    def remembered(self, ask: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """The service's choices of how files are read, or while it is away those it last gave."""
        path = self._folder / "choices.json"
        if not self._is_stuck:
            with contextlib.suppress(ServiceError):
                partial = path.with_name(f"choices-{secrets.token_hex(4)}.partial")
                if (chosen := ask()) or path.exists():
                    partial.write_text(json.dumps(chosen), encoding="utf-8")
                    partial.replace(path)
                return chosen
        return dict(json.loads(path.read_bytes())) if path.exists() else {}

    def waiting(self) -> list[Path]:
        return sorted(self._folder.glob("[0-9]" * 20 + "-*.json"))

    def flush(self, timeout_s: float | None, unless_stuck: bool = False) -> bool:
        """Whether nothing is left. `unless_stuck` gives up on a service that is away."""
        with self._changed:
            self._has_news = True
            self._changed.notify_all()
            self._changed.wait_for(
                lambda: self._is_closed or (unless_stuck and self._is_stuck) or self._is_empty(),
                timeout_s,
            )
        return self._is_empty()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()

    def _is_empty(self) -> bool:
        return not any(self._folder.glob("[0-9]" * 20 + "-*.json"))

    def _deliver(self) -> None:
        pause_s = FIRST_PAUSE_S
        while not self._is_closed:
            try:
                for path in self.waiting():
                    if self._is_closed:
                        return
                    self._deliver_one(path)
                    self._is_stuck, pause_s = False, FIRST_PAUSE_S
            except (ServiceError, OSError, RuntimeError) as error:
                if not (self._is_stuck or self._is_closed):
                    log.warning("%s; reports wait in %s", error, self._folder)
                self._is_stuck, pause_s = True, min(2 * pause_s, LONGEST_PAUSE_S)
            with self._changed:
                self._changed.notify_all()
                wait_s = pause_s if self._is_stuck else _LOOK_EVERY_S
                self._changed.wait_for(lambda: self._has_news or self._is_closed, wait_s)
                self._has_news = False

    def _deliver_one(self, path: Path) -> None:
        """One that the service refuses is set aside with the reason, and holds up no other."""
        with contextlib.suppress(FileNotFoundError):
            try:
                self._post(path.read_bytes())
            except RefusedError as error:
                kept = self._folder / REFUSED / path.name
                kept.parent.mkdir(exist_ok=True)
                kept.with_suffix(".txt").write_text(f"{error}\n", encoding="utf-8")
                path.replace(kept)
                log.error("%s; the report is kept as %s", error, kept)
            else:
                path.unlink()
