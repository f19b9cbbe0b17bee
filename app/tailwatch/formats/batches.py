"""Joins a long run of tiny boards, because every report costs a write to disk.

Where a batch ends depends only on what comes before, so a file that has grown gives the same
batches again, all but its last. A batch is at most 1/200 of the rows before it, which bounds both
that overlap and how far a value is from its batch's time.
"""

from collections.abc import Iterable, Iterator

from tailwatch.formats.boards import Board
from tailwatch.formats.summary import Summary

SENT_SINGLY = 2000
SHARE = 200
MAX_BOARDS = 1000
# A board is tiny below this many values. One with a serial of its own is worth keeping apart.
TINY = 50
TINY_WITH_SERIAL = 3


def batched(boards: Iterable[Board], summary: Summary) -> Iterator[Board]:
    batch: Board | None = None
    seen = room = 0
    last_serial = ""
    for board in boards:
        if not board.rows:
            yield board
            continue
        serial = board.rows[0][-1]
        bound = TINY if serial in ("", last_serial) else TINY_WITH_SERIAL
        tiny = len(board.rows) < bound and board.id is None
        last_serial = serial
        seen += tiny
        if batch and tiny and room and (batch.product, batch.lot) == (board.product, board.lot):
            batch.rows += board.rows
            batch.verdicts += board.verdicts
            batch.parts |= board.parts
            room -= 1
            if board.time != batch.time:
                summary.warn(
                    f"after the first {SENT_SINGLY:,} short rows, neighbours are sent together"
                    " under the time of the first"
                )
            continue
        if batch:
            yield batch
            batch = None
        if tiny and seen > SENT_SINGLY:
            batch, room = board, min(seen // SHARE, MAX_BOARDS) - 1
        else:
            yield board
    if batch:
        yield batch
