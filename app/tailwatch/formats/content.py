"""A file's bytes, unpacked if need be, which a reader can go through more than once."""

import gzip
import io
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import Any, BinaryIO

from tailwatch.formats.errors import FormatError, TooLargeError

CHUNK = 1 << 16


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
        self.cut = cut
        self.gzipped = self._raw().read(2) == b"\x1f\x8b"

    def open(self) -> BinaryIO:
        """A stream from the start, which does not disturb the others."""
        return self._unpacked() if self.gzipped else self._raw()

    def head(self) -> bytes:
        return self.open().read(CHUNK)

    def check_unpacked(self, size: int) -> None:
        if size > self._max_unpacked_mb * 2**20:
            raise TooLargeError(
                f"the file unpacks to more than {self._max_unpacked_mb:g} MB (--max-unpacked-mb)"
            )

    def _raw(self) -> BinaryIO:
        def read(offset: int, size: int) -> bytes:
            self._file.seek(self._start + offset)
            return self._file.read(max(0, min(size, self._end - self._start - offset)))

        return io.BufferedReader(_Stream(read), CHUNK)

    def _unpacked(self) -> BinaryIO:
        packed = gzip.GzipFile(fileobj=self._raw())

        def read(offset: int, size: int) -> bytes:
            try:
                data = packed.read1(size)
            except EOFError:
                self.cut = True
                return b""
            except (gzip.BadGzipFile, zlib.error) as error:
                raise FormatError(f"the gzip data is damaged: {error}") from None
            self.check_unpacked(offset + len(data))
            return data

        return io.BufferedReader(_Stream(read), CHUNK)


class _Stream(io.RawIOBase):
    def __init__(self, read: Callable[[int, int], bytes]) -> None:
        self._read = read
        self._offset = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._read(self._offset, len(buffer))
        buffer[: len(data)] = data
        self._offset += len(data)
        return len(data)
