"""Sends whole files, each checked to its end before any of it is sent."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from tailwatch.client.delivery import Delivery
from tailwatch.client.endings import Endings
from tailwatch.client.posting import Connection
from tailwatch.formats.content import seekable
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.reading import read_reports
from tailwatch.formats.report import Report
from tailwatch.formats.summary import Summary


@dataclass(frozen=True)
class CheckedFile:
    """`summary` is of a first reading. `reports` is a second one, of the same bytes."""

    summary: Summary
    reports: Iterator[Report]


@contextmanager
def checked(stream: BinaryIO, options: ReadOptions) -> Iterator[CheckedFile]:
    """Read the file through, so that a fault is raised before a value has been sent."""
    with seekable(stream) as file:
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        for _ in read_reports(file, options, summary := Summary(), size=size):
            pass
        file.seek(0)
        yield CheckedFile(
            summary, read_reports(file, options, Summary(), size=size, former_ids=True)
        )


class FileSender:
    """`delivery` counts all that was sent, also of a file that was then refused."""

    def __init__(self, client: Connection, source: str, endings_path: Path) -> None:
        self.delivery = Delivery()
        self._client, self._source = client, source
        self._endings = Endings(endings_path, client.url, source)

    def close(self) -> None:
        self._endings.close()

    def send(self, file: CheckedFile, advance: Callable[[int], None] = lambda values: None) -> None:
        """`advance` is told the number of values in each report that the service has answered."""
        pieces = self._endings.split(file.reports, file.summary.reports)
        self.delivery.send(pieces, self._client, self._source, advance)
