"""A file's bytes, unpacked if need be, which a reader can go through more than once."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import Any, BinaryIO

from tailwatch.formats.errors import FormatError, TooLargeError

CHUNK = 1 << 16

PACKED = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P))|(?P<xz>\xfd7zXZ\0)"
)
_UNPACKERS: dict[str, Callable[[BinaryIO], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
}


@contextmanager
def seekable(file: BinaryIO) -> Iterator[BinaryIO]:
    """The file itself, or a copy of what a pipe holds."""
    if file.seekable():
        yield file
        return
    with TemporaryFile() as copy:
        shutil.copyfileobj(file, copy)
        copy.seek(0)
        yield copy


class Content:
    """The first `size` bytes of a seekable file, from where it stands.

    `cut` is set once the bytes are known to stop short of what was or will be written.
    """

    def __init__(self, file: BinaryIO, max_unpacked_mb: float, size: int | None, cut: bool) -> None:
        self._file = file
        self._start = file.tell()
        self._end = file.seek(0, io.SEEK_END) if size is None else self._start + size
        self._max_unpacked_mb = max_unpacked_mb
        self._head: bytes | None = None
        self.cut = cut
        packed = PACKED.match(self._raw().read(10))
        self.packing = packed and packed.lastgroup
        self.gzipped = self.packing == "gzip"

    def open(self) -> BinaryIO:
        """A stream from the start, which does not disturb the others."""
        return self._unpacked(self.packing) if self.packing else self._raw()

    def head(self) -> bytes:
        if self._head is None:
            self._head = self.open().read(CHUNK)
        return self._head

    def holds(self, byte: bytes) -> bool:
        stream = self.open()
        return any(byte in chunk for chunk in iter(lambda: stream.read(CHUNK), b""))

    def check_unpacked(self, size: int) -> None:
        if size > self._max_unpacked_mb * 2**20:
            raise TooLargeError(
                f"the file unpacks to more than {self._max_unpacked_mb:g} MB (--max-unpacked-mb)"
            )

    def _raw(self) -> BinaryIO:
        def read(offset: int, size: int) -> bytes:
            self._file.seek(self._start + offset)
            return self._file.read(max(0, min(size, self._end - self._start - offset)))

        return io.BufferedReader(_Stream(read, self._end - self._start), CHUNK)

    def _unpacked(self, packing: str) -> BinaryIO:
        packed = _UNPACKERS[packing](self._raw())

        def read(offset: int, size: int) -> bytes:
            try:
                data: bytes = packed.read1(size)
            except EOFError:
                self.cut = True
                return b""
            except (OSError, zlib.error, lzma.LZMAError) as error:
                if getattr(error, "errno", None):  # The disk's fault, and not the data's.
                    raise
                raise FormatError(f"the {packing} data is damaged: {error}") from None
            self.check_unpacked(offset + len(data))
            return data

        return io.BufferedReader(_Stream(read), CHUNK)


class _Stream(io.RawIOBase):
    """Seekable if its `size` is known."""

    def __init__(self, read: Callable[[int, int], bytes], size: int | None = None) -> None:
        self._read, self._size = read, size
        self._offset = 0

    def seekable(self) -> bool:
        return self._size is not None

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        offset += (0, self._offset, self._size or 0)[whence]
        if offset < 0:
            raise OSError("a place before the start of the file")
        self._offset = offset
        return offset

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._read(self._offset, len(buffer))
        buffer[: len(data)] = data
        self._offset += len(data)
        return len(data)
