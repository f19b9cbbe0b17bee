"""Remembers how each file that was sent ended, in case it grows.

A file's last report may be half a panel, or half a batch of rows. Once the file has grown, that
report is longer and has another id. Sending its old part under the old id, and only the rest
under the new, adds each value once. Nothing is skipped on the strength of these notes, so they
cannot lose a value, even when the service has been emptied since.
"""

import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from hashlib import blake2b
from pathlib import Path
from typing import Any

from tailwatch.client.delivery import part
from tailwatch.formats.identity import DERIVED, fingerprint
from tailwatch.formats.origins import own_and_origin
from tailwatch.formats.report import Report

FORGET_AFTER_S = 90 * 86_400


class Endings:
    """Works as if it had no notes wherever `path` cannot be written."""

    def __init__(self, path: Path, url: str, source: str) -> None:
        self._destination = url, source
        self._db: sqlite3.Connection | None = None
        with suppress(OSError, sqlite3.Error):
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, isolation_level=None)
        self._execute("""CREATE TABLE IF NOT EXISTS endings_v1 (
            start BLOB, length INTEGER, content BLOB, id TEXT, time REAL,
            PRIMARY KEY (start, length, content))""")
        self._execute("DELETE FROM endings_v1 WHERE time < ?", time.time() - FORGET_AFTER_S)

    def close(self) -> None:
        if self._db:
            self._db.close()

    def split(self, reports: Iterable[Report], count: int) -> Iterator[Report]:
        """A file's `count` reports, in pieces wherever an earlier version of it ended."""
        before, number = None, 0
        for report in reports:
            if not len(report):
                yield report
                continue
            number += 1
            place = ascii((self._destination, before)).encode() + fingerprint(part(report, 0, 1))
            start, sent = blake2b(place, digest_size=16).digest(), 0
            query = "SELECT length, content, id FROM endings_v1 WHERE start = ? ORDER BY length"
            for length, content, earlier in self._execute(query, start):
                if length < len(report) and content == fingerprint(part(report, 0, length)):
                    yield replace(part(report, sent, length), id=earlier)
                    sent = length
            if number == count and str(report.id).startswith(DERIVED):
                note = start, len(report), fingerprint(report), report.id, time.time()
                self._execute("REPLACE INTO endings_v1 VALUES (?, ?, ?, ?, ?)", *note)
            yield part(report, sent, len(report))
            before = report.id and own_and_origin(report.id)[0]

    def _execute(self, query: str, *values: object) -> list[Any]:
        with suppress(sqlite3.Error):
            return self._db.execute(query, values).fetchall() if self._db else []
        return []
