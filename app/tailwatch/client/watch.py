"""Follows a tester's log folder, and decides when each file is ready to send.

It polls, because change notifications do not work across the network shares that logs live on.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from hashlib import blake2b
from pathlib import Path
from typing import NoReturn

from tailwatch.client.delivery import Delivery
from tailwatch.client.posting import RefusedError
from tailwatch.client.uploader import Uploader
from tailwatch.formats.folders import files_in
from tailwatch.formats.reading import FormatError, Summary, read_reports

# A file that looks unfinished, or never stops growing, gives up its whole boards after this many
# settling times.
PATIENCE = 10
# While a file is refused, the service is asked this often whether the choices have been corrected.
_ASK_EVERY_S = 10

# size, modification time
Version = tuple[int, int]


@dataclass(frozen=True)
class FileSent:
    """What was new in a file has been sent. One that is `growing` is still being written."""

    path: Path
    summary: Summary
    delivery: Delivery
    growing: bool


@dataclass(frozen=True)
class FileFailed:
    """A file or folder cannot be read, or the service refuses it."""

    path: Path
    error: Exception


@dataclass
class _Waiting:
    path: Path
    version: Version
    since_s: float
    changed_s: float
    # Known once this version has been read through.
    finished: bool | None = None
    first_time: float = 0


class Watcher:
    """`tell` hears of each file as it is sent, and of a failure once until its reason changes."""

    def __init__(
        self,
        folder: Path,
        pattern: str,
        settle_s: float,
        uploader: Uploader,
        tell: Callable[[FileSent | FileFailed], None],
    ) -> None:
        self._folder, self._pattern, self._settle_s = folder, pattern, settle_s
        self._uploader, self._tell = uploader, tell
        self._waiting: dict[str, _Waiting] = {}
        self._complaints: dict[Path, str] = {}
        self._unread: set[str] = set()
        self._asked_s = -math.inf
        if present := {name for name, _, _ in self._files()}:
            uploader.sent_files.forget_missing(present)
        self._handled: dict[str, Version] = {
            prefix.name: (prefix.size, prefix.modified_ns)
            for prefix in uploader.sent_files.prefixes()
            if prefix.done and not prefix.growing
        }

    def run(self) -> NoReturn:
        while True:
            started_s = time.monotonic()
            self.look(started_s)
            looking_s = time.monotonic() - started_s
            self.send_ready(started_s)
            # A folder of a million logs must not keep the tester's disk busy.
            time.sleep(max(0.05, min(self._settle_s / 4, 1), 5 * looking_s))

    def look(self, now_s: float) -> None:
        waiting, handled = {}, {}
        for name, path, version in self._files():
            file = self._waiting.get(name)
            if self._handled.get(name) == version:
                handled[name] = version
            elif file and file.version == version:
                waiting[name] = file
            elif version[0]:
                waiting[name] = _Waiting(path, version, file.since_s if file else now_s, now_s)
        # A share that is away for a moment looks empty, which is no reason to forget it.
        if waiting or handled:
            self._handled = handled
        self._waiting = waiting

    def send_ready(self, now_s: float) -> None:
        patience_s = PATIENCE * self._settle_s
        busy = {name for name, f in self._waiting.items() if now_s - f.changed_s < self._settle_s}
        overdue = {name for name in busy if now_s - self._waiting[name].since_s >= patience_s}
        self._follow_choices(now_s, self._waiting.keys() - (busy - overdue))
        ready = [
            name
            for name, file in list(self._waiting.items())
            if (name not in busy or name in overdue)
            and self._inspect(name, file, growing=name in busy)
            and (name in busy or file.finished or now_s - file.changed_s >= patience_s)
        ]
        if not ready:
            return
        # Files that arrived together go in order, even if one takes longer to copy.
        together_s = min(self._waiting[name].since_s for name in ready) + self._settle_s
        if any(self._waiting[name].since_s <= together_s for name in busy - overdue):
            return
        for name in sorted(ready, key=lambda name: (self._waiting[name].first_time, name)):
            self._send(name, self._waiting.pop(name), growing=name in busy)

    def _follow_choices(self, now_s: float, due: set[str]) -> None:
        """New choices hold for the files that wait, and for those that could not be read."""
        self._unread &= self._handled.keys()
        is_time = self._unread and now_s - self._asked_s >= _ASK_EVERY_S
        if not (is_time or any(self._waiting[name].finished is None for name in due)):
            return
        self._asked_s = now_s
        if self._uploader.refresh():
            for name in self._unread:
                del self._handled[name]
            for file in self._waiting.values():
                file.finished = None

    def _files(self) -> Iterator[tuple[str, Path, Version]]:
        state_file = self._uploader.sent_files.path.name
        for path in files_in(self._folder, self._pattern, self._complain_of_folder):
            try:
                status = path.stat()
            except OSError:
                continue
            if not path.name.startswith(state_file):
                key = _stored_name(path.relative_to(self._folder))
                yield key, path, (status.st_size, status.st_mtime_ns)

    def _inspect(self, name: str, file: _Waiting, growing: bool) -> bool:
        """Read the file through, so that a fault is found before any of it is sent."""
        if file.finished is not None:
            return True
        summary, size = Summary(), file.version[0]
        try:
            with file.path.open("rb") as stream:
                options = self._uploader.options
                reports = read_reports(stream, options, summary, size=size, growing=growing)
                times = (report.time.timestamp() for report in reports if report.time)
                file.first_time = min(times, default=file.version[1] / 1e9)
        except (FormatError, OSError) as error:
            self._complain(file.path, error)
            if isinstance(error, FormatError):
                self._handled[name] = file.version
                self._unread.add(name)
            return False
        file.finished = None if growing else summary.finished
        return True

    def _send(self, name: str, file: _Waiting, growing: bool) -> None:
        try:
            # Files ahead of it may have waited a long time for the service.
            status = file.path.stat()
            if not growing and (status.st_size, status.st_mtime_ns) != file.version:
                self._waiting[name] = file
                return
            summary, delivery = self._uploader.send(file.path, name, file.version[0], growing)
        except (FormatError, OSError, RefusedError) as error:
            self._complain(file.path, error)
            if not isinstance(error, OSError):
                self._handled[name] = file.version
            return
        self._complaints.pop(file.path, None)
        if not growing:
            self._handled[name] = file.version
        self._tell(FileSent(file.path, summary, delivery, growing))

    def _complain_of_folder(self, error: OSError) -> None:
        self._complain(Path(error.filename or self._folder), error)

    def _complain(self, path: Path, error: Exception) -> None:
        reason = str(getattr(error, "strerror", None) or error)
        if self._complaints.get(path) != reason:
            self._complaints[path] = reason
            self._tell(FileFailed(path, error))


def state_name(folder: Path, pattern: str, source: str, url: str) -> str:
    """A name for a watcher's state file, the same whenever it is given the same job."""
    job = ascii((str(folder.resolve()), pattern, source, url)).encode()
    return f"watch-{blake2b(job, digest_size=8).hexdigest()}"


def _stored_name(path: Path) -> str:
    """Escaped, since SQLite refuses a name that is not Unicode. State files hold this spelling."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in path.as_posix())
