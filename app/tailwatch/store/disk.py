"""The embedded store's disk. Valkey exits on a write that fails, so reports are refused sooner.

A file of spare room is held while there is plenty. Giving it up lets reads and deletions, which
write a little, go on even after another program has taken the disk's last byte.
"""

import contextlib
import os
import shutil
from pathlib import Path

from tailwatch.store.errors import UnavailableError

# Reports stop at this much free space, or at this share of a small disk.
_RESERVE, _RESERVE_SHARE = 256 * 2**20, 0.1
_LARGEST_SPARE = 16 * 2**20
# An entry is written once to the log, and brings alarms and windows with it.
_WRITTEN_PER_BYTE = 2


class Disk:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.reserve = int(min(_RESERVE, _RESERVE_SHARE * shutil.disk_usage(folder).total))
        self._spare, self._spare_size = (
            folder / "spare-room",
            min(self.reserve // 2, _LARGEST_SPARE),
        )

    @property
    def free(self) -> int:
        return shutil.disk_usage(self.folder).free

    @property
    def log_size(self) -> int:
        with contextlib.suppress(OSError):
            return sum(path.stat().st_size for path in (self.folder / "appendonlydir").iterdir())
        return 0

    def complaint(self, size: int = 0) -> str | None:
        """Why `size` more bytes must not be stored, if they must not."""
        free, needed = self.free, self.reserve + _WRITTEN_PER_BYTE * size
        if free >= needed:
            return None
        if free < self.reserve:
            self.tend()  # The store's very next write may need the spare room.
        return (
            f"the disk of the data folder is full: {free / 2**20:,.1f} MiB are free, and"
            f" {needed / 2**20:,.1f} are needed. Free some space"
        )

    def check(self, size: int) -> None:
        if complaint := self.complaint(size):
            raise UnavailableError(complaint)

    def tend(self) -> None:
        with contextlib.suppress(OSError):
            free = self.free
            if free < self.reserve - self._spare_size:
                self._spare.unlink(missing_ok=True)
            elif free > self.reserve + 2 * self._spare_size and not self._spare.exists():
                # Random, because a file system may compress zeros to nothing.
                self._spare.write_bytes(os.urandom(self._spare_size))
