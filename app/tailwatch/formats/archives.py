"""The files in a zip or tar archive.

They are unpacked end to end into one nameless temporary file, so a member's name is only ever text.
"""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO, BinaryIO, cast

from tailwatch.formats.content import CHUNK, Content, seekable
from tailwatch.formats.errors import FormatError, TooLargeError, quoted

MAX_MEMBERS = 100_000
MAX_NESTING = 3
_IN_MEMORY = 1 << 20
_ZIP_STARTS = (b"PK\3\4", b"PK\5\6")
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError)
# What the two libraries also raise for a header that makes no sense.
_NONSENSE = (ValueError, NotImplementedError, OverflowError, RecursionError, IndexError)


@dataclass(frozen=True)
class Member:
    name: str
    _spool: BinaryIO
    _start: int
    _size: int
    _cut: bool

    def content(self) -> Content:
        self._spool.seek(self._start)
        return Content(self._spool, float("inf"), self._size, self._cut)


def is_archive(head: bytes) -> bool:
    return head.startswith(_ZIP_STARTS) or (head[257:262] == b"ustar" and b"\0" in head[:257])


@contextmanager
def members(content: Content) -> Iterator[tuple[str, list[Member]] | None]:
    """The kind of archive and its files. None for any other file, such as a workbook."""
    if not is_archive(content.head()):
        yield None
        return
    with SpooledTemporaryFile(_IN_MEMORY) as spool:
        unpacker = _Unpacker(content, cast(BinaryIO, spool))
        kind = unpacker.unpack(content, "", 1)
        yield (kind, unpacker.members) if kind else None


class _Unpacker:
    """All that is unpacked, at any depth, counts toward the one limit of the outermost file."""

    def __init__(self, outermost: Content, spool: BinaryIO) -> None:
        self._check, self._spool = outermost.check_unpacked, spool
        self._end = self._unpacked = self._count = 0
        self.members: list[Member] = []

    def unpack(self, content: Content, folder: str, depth: int) -> str | None:
        if depth > MAX_NESTING:
            raise TooLargeError(f"{quoted(folder)}: archives nest over {MAX_NESTING} deep")
        kind = "zip" if content.head().startswith(_ZIP_STARTS) else "tar"
        try:
            if kind == "tar":
                self._tar(content, folder, depth)
                return kind
            with seekable(content.open()) as file, zipfile.ZipFile(file) as archive:
                return kind if self._zip(archive, folder, depth) else None
        except FormatError:
            raise
        except (*_DAMAGE, *_NONSENSE) as error:
            where = f"{quoted(folder)}: " * bool(folder)
            raise FormatError(
                f"{where}the {kind} file is damaged or cut off: {quoted(str(error))}"
            ) from None

    def _zip(self, archive: zipfile.ZipFile, folder: str, depth: int) -> bool:
        """False for a workbook."""
        infos, names = archive.infolist(), archive.namelist()
        size = sum(info.file_size for info in infos)
        self._check(self._unpacked + size)
        if {"mimetype", "content.xml"} <= {*names} or any(n.startswith("xl/") for n in names):
            self._unpacked += size
            return False
        for info in infos:
            if self._is_wanted(info.filename, not info.filename.endswith("/")):
                if info.flag_bits & 1:
                    raise FormatError(f"{quoted(info.filename)} has a password; unpack it first")
                with archive.open(info) as stream:
                    self._take(stream, folder + info.filename, depth)
        return True

    def _tar(self, content: Content, folder: str, depth: int) -> None:
        with tarfile.open(fileobj=content.open(), mode="r|") as archive:
            for info in archive:
                if self._is_wanted(info.name, info.isfile()):
                    self._check(self._unpacked + info.size)
                    self._take(
                        cast(IO[bytes], archive.extractfile(info)), folder + info.name, depth
                    )

    def _is_wanted(self, name: str, is_file: bool) -> bool:
        self._count += 1
        if self._count > MAX_MEMBERS:
            raise TooLargeError(f"the archive holds more than {MAX_MEMBERS:,} files")
        # What macOS and Excel leave beside the real files.
        return is_file and not name.rpartition("/")[2].startswith((".", "~$"))

    def _take(self, stream: IO[bytes], name: str, depth: int) -> None:
        member = self._copy(stream, name, None)
        if (packed := member.content()).packing:
            member = self._copy(packed.open(), name, packed)
        content = member.content()
        if content.packing:
            raise FormatError(f"{quoted(name)} is compressed twice; unpack it first")
        if not (is_archive(content.head()) and self.unpack(content, f"{name}/", depth + 1)):
            self.members.append(member)

    def _copy(self, stream: IO[bytes], name: str, packed: Content | None) -> Member:
        start = self._end
        while chunk := stream.read(CHUNK):
            self._unpacked += len(chunk)
            self._check(self._unpacked)
            self._spool.seek(self._end)
            self._end += self._spool.write(chunk)
        return Member(name, self._spool, start, self._end - start, bool(packed and packed.cut))
