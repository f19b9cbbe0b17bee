"""Sends the part of a watched file that has not been sent before."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from hashlib import blake2b
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO

from tailwatch.client.delivery import Delivery, part
from tailwatch.client.posting import Connection
from tailwatch.client.sent_files import SentFiles, SentPrefix
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.origins import reading_of
from tailwatch.formats.reading import FormatError, Summary, read_reports
from tailwatch.formats.report import Report

_CHUNK = 1 << 20


@dataclass
class Uploader:
    """`options` are those `given`, with the source's saved choices as of the last `refresh`."""

    client: Connection
    source: str
    given: ReadOptions
    sent_files: SentFiles
    options: ReadOptions = field(init=False)

    def __post_init__(self) -> None:
        self.options = self.given

    def refresh(self) -> bool:
        """Whether the choices have changed."""
        before, self.options = self.options, self.given.over(self.client.choices(self.source))
        return self.options != before

    def send(self, path: Path, name: str, size: int, growing: bool) -> tuple[Summary, Delivery]:
        """Send what is new in the file's first `size` bytes."""
        # Waiting for the service may take hours. Meanwhile Windows would not let the tester
        # move a file that is open here, and elsewhere it could be overwritten under us.
        with TemporaryFile() as copy:
            with path.open("rb") as file:
                status = os.fstat(file.fileno())
                copy.writelines(_chunks(file, size))
            size, inode, sent, delivery = copy.tell(), str(status.st_ino), 0, Delivery()
            # A note's count of values holds only for the reading that made it.
            reading = reading_of(self.options)
            for earlier in self.sent_files.forebears(name, inode):
                its_reading, _, its_digest = earlier.digest.rpartition(":")
                if earlier.size <= size and _digest(copy, earlier.size) == its_digest:
                    if its_reading != reading:
                        earlier = self._recounted(copy, earlier)
                    if not earlier.done:
                        earlier = self._deliver(copy, earlier, Summary(), delivery)
                    sent = earlier.sent
                    break
            digest, summary = f"{reading}:{_digest(copy, size)}", Summary()
            prefix = SentPrefix(name, inode, size, status.st_mtime_ns, digest, growing, sent, False)
            self.sent_files.put(prefix)
            self._deliver(copy, prefix, summary, delivery)
        return summary, delivery

    def _recounted(self, file: BinaryIO, prefix: SentPrefix) -> SentPrefix:
        """A note of another reading, with its values counted as they are read now."""
        summary = Summary()
        file.seek(0)
        with suppress(FormatError):
            for _ in read_reports(
                file, self.options, summary, size=prefix.size, growing=prefix.growing
            ):
                pass
        return replace(prefix, sent=summary.taken if prefix.done else 0)

    def _deliver(
        self, file: BinaryIO, prefix: SentPrefix, summary: Summary, delivery: Delivery
    ) -> SentPrefix:
        file.seek(0)
        reports = read_reports(
            file, self.options, summary, size=prefix.size, growing=prefix.growing, former_ids=True
        )
        delivery.send(_after(reports, prefix.sent), self.client, self.source)
        prefix = replace(prefix, sent=max(prefix.sent, summary.taken), done=True)
        self.sent_files.put(prefix)
        return prefix


def _after(reports: Iterable[Report], skip: int) -> Iterator[Report]:
    """The rest of a report goes under the id of the whole, which the service then has."""
    for report in reports:
        if skip < max(len(report), 1):
            yield part(report, max(skip, 0), len(report))
        skip -= len(report)


def _digest(file: BinaryIO, size: int) -> str:
    digest = blake2b(digest_size=16)
    for chunk in _chunks(file, size):
        digest.update(chunk)
    return digest.hexdigest()


def _chunks(file: BinaryIO, size: int) -> Iterator[bytes]:
    file.seek(0)
    while chunk := file.read(min(size, _CHUNK)):
        size -= len(chunk)
        yield chunk
