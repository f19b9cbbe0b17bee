"""The other sources as they were at some moment, for a backtest's diagnoses."""

import contextlib
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from tailwatch.archive.columns import coded, joined, no_rows, numbers
from tailwatch.archive.selection import Wanted
from tailwatch.faults.cases import Subject
from tailwatch.faults.peers import Measured
from tailwatch.service.scanning import Scan
from tailwatch.service.shelf import Shelf
from tailwatch.source.admission import NotFoundError
from tailwatch.store import sources
from tailwatch.store.database import Database

_COLUMNS = ("lot", "position", "value", "time", "received")
_MOST_ROWS_KEPT = 5_000_000


class PastPeers:
    """`now` is in microseconds of the service's clock."""

    def __init__(self, database: Database, shelf: Shelf) -> None:
        self.now = 0
        self._database, self._shelf = database, shelf
        self._candidates: dict[tuple[str, str], list[str]] = {}
        self._rows: dict[tuple[str, str, str], pa.Table] = {}

    async def candidates(self, subject: Subject) -> Sequence[str]:
        test = subject.product, subject.test
        if test not in self._candidates:
            names = await sources.names(self._database)
            self._candidates[test] = await sources.having(self._database, names, *test)
        return self._candidates[test]

    async def measured(self, source: str, subject: Subject) -> Measured:
        """As `measured_on_lot`: a position counts only while it is still on the subject's lot."""
        rows, windows = await self._of_test(source, subject.product, subject.test), Measured()
        (codes, positions), (lots, names) = coded(rows, "position"), coded(rows, "lot")
        is_taken, lot = numbers(rows, "received") <= self.now, names.index(subject.lot).as_py()
        for code, position in enumerate(positions.to_pylist()):
            at = np.flatnonzero(is_taken & (codes == code))[-subject.window_size :]
            at = at[np.flatnonzero(lots[at] != lot).max(initial=-1) + 1 :]
            if len(at):
                latest = int(numbers(rows, "time")[at[-1]]) / 10**6
                windows[position] = latest, numbers(rows, "value")[at]
        return windows

    async def _of_test(self, source: str, product: str, test: str) -> pa.Table:
        key = source, product, test
        if key not in self._rows:
            while sum(map(len, self._rows.values())) > _MOST_ROWS_KEPT:
                del self._rows[next(iter(self._rows))]
            wanted, found = Wanted({"product": [product], "test": [test]}), []
            with contextlib.suppress(NotFoundError):
                scan = Scan(self._database, self._shelf, source, wanted)
                found = [rows async for rows in scan.rows(_COLUMNS)]
            self._rows[key] = joined(found or [no_rows()])
        return self._rows[key]
