"""Checking and mending the embedded store's append-only files, while no server has them open.

They hold commands in Redis's protocol. Power loss can leave the last write, which was never
acknowledged, cut short or as zeros. That is mended unasked. Any other damage is not.
"""

import logging
import mmap
import os
import re
import shlex
import shutil
import time
from pathlib import Path
from typing import NamedTuple

from tailwatch.store.errors import StoreError

log = logging.getLogger(__name__)

_COUNT, _LENGTH = re.compile(rb"\*(\d{1,9})\r\n"), re.compile(rb"\$(\d{1,12})\r\n")
_HALF_A_HEADER = re.compile(rb"([*$]\d*\r?|\r)?")
_NOT_ZERO = re.compile(rb"[^\0]")


class Damage(NamedTuple):
    """`whole` is where the last whole transaction ends. `is_tail` if nothing real follows."""

    path: Path
    whole: int
    is_tail: bool


def mend_tail(folder: Path, thorough: bool = False) -> bool:
    """Whether anything was mended. Unless `thorough`, a file that ends well is not read."""
    files = _logs(folder)
    if not files or not (thorough or _ends_badly(files[-1])):
        return False
    damage = _first_damage(files)
    if damage and not (damage.is_tail and damage.path == files[-1]):
        where = shlex.quote(str(folder))
        raise StoreError(
            f"{damage.path} is damaged after byte {damage.whole:,} of"
            f" {damage.path.stat().st_size:,}, and acknowledged data follows. Nothing was changed."
            " Either restore a backup into a new folder, with `tailwatch restore FILE --data-dir"
            f" NEW`, or give up all that follows the damage, with `tailwatch repair --data-dir"
            f" {where}`, which keeps a copy"
        )
    if damage:
        what = _cut(folder, damage.path, damage.whole)
        log.warning(f"repaired an unfinished write, as power loss leaves it: {what}")
    return bool(damage)


def cut_at_damage(folder: Path) -> list[str]:
    """Give up everything from the first damage on, and say what was done."""
    files = _logs(folder)
    damage = _first_damage(files)
    if damage is None:
        return []
    # The later files go first, so that a repair which is cut short can be run again.
    later = [_cut(folder, path, 0) for path in files[: files.index(damage.path) : -1]]
    return [*later, _cut(folder, damage.path, damage.whole)]


def _logs(folder: Path) -> list[Path]:
    """The files of commands, oldest first. The manifest has a line of pairs for each file."""
    own = folder / "appendonlydir"
    try:
        lines = (own / "appendonly.aof.manifest").read_text(errors="replace").splitlines()
    except FileNotFoundError:
        return []
    listed = [dict(zip(words[::2], words[1::2], strict=False)) for words in map(str.split, lines)]
    paths = [own / one.get("file", "") for one in listed if one.get("type") == "i"]
    return [path for path in paths if path.is_file()]


def _ends_badly(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2, 0))
        return file.read() not in (b"", b"\r\n")


def _first_damage(files: list[Path]) -> Damage | None:
    for path in files:
        if path.stat().st_size:
            with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as m:
                whole, stop = _parse(m)
                half = _HALF_A_HEADER.match(m, stop)
                is_tail = not _NOT_ZERO.search(m, half.end() if half else stop)
                del half  # It holds on to the map.
                if whole < len(m):
                    return Damage(path, whole, is_tail)
    return None


def _parse(data: mmap.mmap) -> tuple[int, int]:
    """Where the last whole transaction ends, and where the first thing that is wrong begins."""
    at = whole = 0
    in_transaction = False
    while count := _COUNT.match(data, at):
        at = count.end()
        for _ in range(int(count[1])):
            length = _LENGTH.match(data, at)
            if length is None:
                return whole, at
            at = min(length.end() + int(length[1]), len(data))
            if data[at : at + 2] != b"\r\n":
                return whole, at
            at += 2
        if count[1] == b"1":
            in_transaction = data[at - 7 : at - 2].upper() == b"MULTI"
        whole = whole if in_transaction else at
    return whole, at


def _cut(folder: Path, path: Path, size: int) -> str:
    dropped = path.stat().st_size - size
    copy = folder / "damaged" / f"{path.name}.{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}"
    try:
        copy.parent.mkdir(exist_ok=True)
        shutil.copyfile(path, copy)
        with copy.open("rb") as kept, path.open("r+b") as file:
            os.fsync(kept.fileno())
            file.truncate(size)
            os.fsync(file.fileno())
    except OSError as error:
        copy.unlink(missing_ok=True)
        raise StoreError(
            f"{path} needs a repair, and no copy of it could be kept in {copy.parent}:"
            f" {error.strerror}"
        ) from None
    return (
        f"dropped the last {dropped:,} bytes of {path.name}, and kept the file as it was in {copy}"
    )
