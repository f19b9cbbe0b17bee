"""What the folder watcher has sent, on disk so that a restart neither loses nor doubles."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from pathlib import Path

FORGET_AFTER_S = 30 * 86_400


class StateFileError(Exception):
    """The file cannot be written, or another watcher holds it."""


@dataclass(frozen=True)
class SentPrefix:
    """The first `size` bytes of a file, whose first `sent` values the service has.

    A prefix is written before its values are sent, and again with `done` after. Sending the
    same bytes the same way gives the same report ids, so an interrupted one is simply redone.
    """

    name: str
    inode: str
    size: int
    modified_ns: int
    digest: str
    growing: bool
    sent: int
    done: bool


class SentFiles:
    def __init__(self, path: Path) -> None:
        self.path = path
        with self._plain_errors():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, timeout=1, isolation_level=None)
            try:
                # The lock lasts as long as this process, and keeps a second watcher out.
                self._db.executescript("""
                    PRAGMA locking_mode = EXCLUSIVE;
                    BEGIN EXCLUSIVE;
                    CREATE TABLE IF NOT EXISTS files_v1 (
                        name TEXT PRIMARY KEY, inode TEXT, size INTEGER, modified_ns INTEGER,
                        digest TEXT, growing INTEGER, sent INTEGER, done INTEGER);
                    CREATE INDEX IF NOT EXISTS by_inode ON files_v1 (inode);
                    COMMIT;
                """)
            except sqlite3.Error:
                self._db.close()
                raise

    def close(self) -> None:
        self._db.close()

    def prefixes(self) -> list[SentPrefix]:
        return [SentPrefix(*row) for row in self._execute("SELECT * FROM files_v1")]

    def forebears(self, name: str, inode: str) -> list[SentPrefix]:
        """The prefixes that this file may have grown from, also under an earlier name."""
        query = """SELECT * FROM files_v1 WHERE name = ? OR (inode = ? AND inode != '0')
            ORDER BY size DESC LIMIT 8"""
        return [SentPrefix(*row) for row in self._execute(query, name, inode)]

    def put(self, prefix: SentPrefix) -> None:
        self._execute("REPLACE INTO files_v1 VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *astuple(prefix))

    def forget_missing(self, present: set[str]) -> None:
        """Recent prefixes stay, since a file that is missing may only have been renamed."""
        before_ns = (time.time() - FORGET_AFTER_S) * 1e9
        self._execute("BEGIN")
        for prefix in self.prefixes():
            if prefix.name not in present and prefix.modified_ns < before_ns:
                self._execute("DELETE FROM files_v1 WHERE name = ?", prefix.name)
        self._execute("COMMIT")

    def _execute(self, query: str, *values: object) -> list[sqlite3.Row]:
        with self._plain_errors():
            return self._db.execute(query, values).fetchall()

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            if "locked" in str(error):
                raise StateFileError(f"another watcher is already using {self.path}") from None
            raise StateFileError(
                f"cannot keep state in {self.path}: {error} (see --state)"
            ) from None
