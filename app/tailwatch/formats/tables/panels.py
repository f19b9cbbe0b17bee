"""Decides where one panel ends and the next begins in a table, which does not say."""

from datetime import datetime

from tailwatch.formats.boards import Board
from tailwatch.formats.summary import Summary


class Panels:
    """`board` is the panel being filled. It holds one serial a position, and one value a stream."""

    def __init__(self, summary: Summary) -> None:
        self.board = Board()
        self.first_line = 0
        self._summary = summary
        self._serials: dict[str, str] = {}
        # The (test, position) pairs of this panel, and of the one before.
        self.streams: set[tuple[str, str]] = set()
        self.last_streams: set[tuple[str, str]] = set()

    def close(self) -> Board:
        """The panel so far. The next row begins another."""
        done, self.board, self.streams = self.board, Board(), set()
        return done

    def goes_on(
        self, time: datetime | None, product: str, lot: str, serial: str, position: str
    ) -> bool:
        """Whether such a row is of a part that is in this panel."""
        board = self.board
        return (
            self._serials.get(position) == serial
            and (bool(serial) or time == board.time)
            and (product, lot) == (board.product, board.lot)
        )

    def looks_whole(self, next_serial: str | None) -> bool:
        """Whether to keep `board`, when the table is cut off in a row with this serial."""
        serials = set(self._serials.values())
        if serials <= {""} or self.streams == self.last_streams:
            return True
        return next_serial is not None and next_serial not in serials

    def turn(
        self,
        line: int,
        time: datetime | None,
        product: str,
        lot: str,
        serial: str,
        position: str,
        test: str = "",
    ) -> Board | None:
        """Make `board` the one that this row belongs to, and return the one that it ends."""
        board, done = self.board, None
        if (
            not self.streams
            or (test, position) in self.streams
            or product != board.product
            or lot != board.lot
            or not self._belongs(line, time, serial, position, test)
        ):
            done, self.board, self.first_line = board, Board(time, product, lot, first=line), line
            self._serials, self.streams, self.last_streams = {}, set(), self.streams
        self._serials[position], self.board.last = serial, line
        self.streams.add((test, position))
        return done

    def _belongs(
        self, line: int, time: datetime | None, serial: str, position: str, test: str
    ) -> bool:
        same_time = time == self.board.time
        if position not in self._serials:
            # With no clock, only rows that take turns show that two boards were tested together.
            taking_turns = bool(test) and len(self.streams) == len(self._serials)
            return same_time and (time is not None or not serial or taking_turns)
        if self._serials[position] != serial:
            return False
        if serial and not same_time:
            self._summary.warn("a board's values all get the time of its first row", line)
        return same_time or bool(serial)
