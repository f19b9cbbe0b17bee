"""Joins a long run of tiny boards, because every report costs a write to disk.

Where a batch ends depends only on what comes before, so a file that has grown gives the same
batches again, all but its last. A batch is at most 1/200 of the rows before it, which bounds that
overlap. Each row keeps its own time.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime
from operator import sub

from tailwatch.formats.boards import Board, Grid
from tailwatch.formats.identity import TELLING_VALUES, tells_time
from tailwatch.formats.summary import V0_1, Summary

SENT_SINGLY = 2000
SHARE = 200
MAX_BOARDS = 1000
# A board is tiny below this many values. One with a serial of its own is worth keeping apart if it
# has a time of day or enough values, by which it is known in any file.
TINY = 50
TINY_WITH_SERIAL = 3


def is_always_tiny(values: int, has_serials: bool, time: datetime | None) -> bool:
    """Whether boards of one time with up to so many values may be given as a `Grid`."""
    return values < (TELLING_VALUES if has_serials else TINY) and not tells_time(time)


def batched(boards: Iterable[Board | Grid], summary: Summary, join: bool) -> Iterator[Board]:
    batches = _Batches(summary, join)
    for board in boards:
        yield from batches.of_grid(board) if isinstance(board, Grid) else batches.of_board(board)
    yield from batches.close()


class _Batches:
    def __init__(self, summary: Summary, join: bool) -> None:
        self._summary, self._join = summary, join
        self._batch: Board | None = None
        self._seen = self._room = 0
        self._last_serial = ""
        self._last_time: datetime | None = None
        # Whether a board was called tiny that version 0.1 kept apart.
        self._joins_more = False

    def of_board(self, board: Board) -> Iterator[Board]:
        if not board.rows:
            yield board
        elif not self._is_tiny(board):
            yield from self.close()
            yield board
        elif batch := self._with_room_for(board):
            self._add(batch, board, 1)
        else:
            yield from self.close()
            yield from self._begin(board, 1)

    def of_grid(self, grid: Grid) -> Iterator[Board]:
        if not self._joins_more and any(grid.serials):
            self._joins_more = max(map(sub, grid.ends[1:], grid.ends)) >= TINY_WITH_SERIAL
        self._last_serial, self._last_time = grid.serials[-1], grid.time
        at, count = 0, len(grid.lines)
        while at < count:
            if batch := self._with_room_for(grid):
                more = min(self._room, count - at)
                self._add(batch, grid.board(at, at + more), more)
            else:
                yield from self.close()
                more = min(self._open() or 1, count - at)
                yield from self._begin(grid.board(at, at + more), more)
            at += more

    def close(self) -> Iterator[Board]:
        if self._batch:
            yield self._batch
            self._batch = None

    def _is_tiny(self, board: Board) -> bool:
        serial, size = board.rows[0][-1], len(board.rows)
        is_new, same_time = serial not in ("", self._last_serial), board.time == self._last_time
        self._last_serial, self._last_time = serial, board.time
        if board.id is not None:
            return False
        if size < (TINY_WITH_SERIAL if is_new else TINY):
            return True
        if self._summary.as_released == V0_1 or not same_time:
            return False
        tiny = is_always_tiny(size, True, board.time)
        self._joins_more |= tiny
        return tiny

    def _with_room_for(self, board: Board | Grid) -> Board | None:
        batch = self._batch
        fits = batch and self._room and (batch.product, batch.lot) == (board.product, board.lot)
        return batch if fits else None

    def _open(self) -> int:
        """How many boards a batch that began now could hold. 0 if it is too early for one."""
        seen = self._seen + 1
        return min(seen // SHARE, MAX_BOARDS) if self._join and seen > SENT_SINGLY else 0

    def _begin(self, board: Board, count: int) -> Iterator[Board]:
        """`board` is `count` of the file's boards."""
        size = self._open()
        self._seen += count
        if not size:
            yield board
            return
        self._batch, self._room = board, size - count
        if count > 1 and self._joins_more:
            board.is_new_batch = self._summary.corrects()

    def _add(self, batch: Board, board: Board, count: int) -> None:
        if self._joins_more:
            batch.is_new_batch = self._summary.corrects()
        batch.absorb(board)
        self._seen += count
        self._room -= count
