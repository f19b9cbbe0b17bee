"""The backup file: gzip of a JSON line, then records that each follow their length in 8 bytes."""

import contextlib
import gzip
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec

from tailwatch.packing import join, split
from tailwatch.store import keys
from tailwatch.store.database import check_format
from tailwatch.store.errors import StoreError

_LENGTH = struct.Struct("<Q")
_LARGEST_RECORD = 2**31


class _Title(msgspec.Struct):
    tailwatch_backup: int


class Piece(NamedTuple):
    """Some pairs of a hash or a sorted set (member, score), or a stream entry (id, pairs)."""

    key: str
    kind: Literal["hash", "zset", "stream"]
    items: list[bytes]


@contextlib.contextmanager
def writing(path: Path) -> Iterator[Callable[[Piece], None]]:
    """The file appears whole or not at all."""
    partial = path.with_name(path.name + ".partial")
    try:
        partial.touch(0o600)
        with partial.open("wb") as raw:
            with gzip.GzipFile("", "wb", 1, raw, 0) as file:

                def write(record: Piece) -> None:
                    data = join([record.key.encode(), record.kind.encode(), *record.items])
                    file.write(_LENGTH.pack(len(data)) + data)

                file.write(msgspec.json.encode(_Title(keys.FORMAT_VERSION)) + b"\n")
                yield write
            raw.flush()
            os.fsync(raw.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read(path: Path) -> Iterator[Piece]:
    """Damage shows only at the end, in gzip's checksum: read a file through before using it."""
    try:
        with gzip.open(path) as file:
            check_format(msgspec.json.decode(file.readline(100), type=_Title).tailwatch_backup)
            while length := file.read(_LENGTH.size):
                key, kind, *items = split(
                    file.read(min(_LENGTH.unpack(length)[0], _LARGEST_RECORD))
                )
                if not key.startswith(b"tailwatch:") or kind not in (b"hash", b"zset", b"stream"):
                    raise ValueError(key)
                yield Piece(key.decode(), kind.decode(), items)  # type: ignore[arg-type]
    except (gzip.BadGzipFile, EOFError, zlib.error, struct.error, ValueError):
        raise StoreError(f"{path} is not a Tailwatch backup, or is damaged or cut off") from None
