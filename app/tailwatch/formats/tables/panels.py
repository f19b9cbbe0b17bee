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
        # What the rows have said of each part, by its position and serial.
        self._passing: set[tuple[str, str]] = set()
        self._broken_off: set[tuple[str, str]] = set()
        self._unexplained: dict[tuple[str, str], list[str]] = {}
        # The (test, position) pairs of this panel, and of the one before.
        self.streams: set[tuple[str, str]] = set()
        self.last_streams: set[tuple[str, str]] = set()

    def close(self) -> Board:
        """The panel so far. The next row begins another."""
        done, self.board, self.streams = self._finished(), Board(), set()
        return done

    def judge(self, position: str, serial: str, passed: bool, test: str) -> None:
        """From a row of a long table. `test` is its name if it fails with no limit to show why."""
        if passed and (position, serial) in self._passing:
            return
        if passed:
            self._passing.add((position, serial))
        elif test:
            self._unexplained.setdefault((position, serial), []).append(test)
        self.board.judge(position, serial, passed)

    def break_off(self, position: str, serial: str) -> None:
        """The part's test was aborted, so the steps that passed do not make it a good one."""
        self._broken_off.add((position, serial))

    def _finished(self) -> Board:
        """Where all of a part's rows fail, the column may be about the part and not its tests."""
        board = self.board
        if self._unexplained or self._broken_off:
            board.verdicts = [
                one._replace(
                    tests=tuple(self._unexplained.get(one[:2], ())) * (one[:2] in self._passing)
                )
                for one in board.verdicts
                if not (one.passed and one[:2] in self._broken_off)
            ]
            self._unexplained, self._broken_off = {}, set()
        self._passing.clear()
        return board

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
            done, self.first_line = self._finished(), line
            self.board = Board(time, product, lot, first=line)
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
