"""LabVIEW measurement files (.lvm): segments of a header and rows, with a test for each channel."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from tailwatch.formats.boards import NO_LIMITS, Board, clean_name, numbered
from tailwatch.formats.errors import FormatError, quoted
from tailwatch.formats.file import File
from tailwatch.formats.testers.fields import number
from tailwatch.formats.testers.logs import Log, Record

_START = re.compile(r'\s*"?LabVIEW Measurement[\s",;]*Writer_Version"?([\t,;])')
_ESCAPE = re.compile(r"\\([0-9A-F]{2})")
# An X above this is in seconds since 1904, and is not a time that has passed.
_ABSOLUTE = 2e9
_EPOCH = datetime.fromisoformat("1904-01-01T00:00:00Z")


class _Segment:
    """`header` has the latest record of each name, with a cell for each column."""

    def __init__(self, names: Record, header: dict[str, Record], log: Log) -> None:
        def said(key: str, at: int) -> str:
            # With a column of X for each channel, its header stands over that column.
            cells = header.get(key, Record())
            return cells(at) or cells(at - 1) * (at > 1 and names(at - 1) == "X_Value")

        self._log, self._rows, self._channels, seen = log, 0, [], Counter[str]()
        for at, name in enumerate(map(_text, names)):
            if name not in ("X_Value", "Comment", ""):
                seen[name] += 1
                self._channels.append(
                    (at, numbered(name, seen[name]), _text(said("Y_Unit_Label", at)))
                )
        first = self._channels[0][0] if self._channels else 1
        self._start = log.time(f"{said('Date', first)} {said('Time', first)[:18]}")
        self._is_timed = said("X_Dimension", first) in ("Time", "")
        self._x0, self._step = (number(said(key, first)) or 0 for key in ("X0", "Delta_X"))
        self.width = self._channels[-1][0] + 1 if self._channels else 0

    def board(self, record: Record) -> Board:
        log, x = self._log, number(record(0))
        time = self._time(self._x0 + self._rows * self._step if x is None else x)
        board = Board(time, first=log.line, last=log.line)
        self._rows += 1
        for at, name, unit in self._channels:
            if (value := number(record(at))) is not None:
                board.add((name, "", value, *NO_LIMITS, unit, ""), log.line, log.summary)
            elif record(at):
                log.leave_out("not a number", example=quoted(record(at)))
        return board

    def _time(self, x: float) -> datetime | None:
        with suppress(OverflowError, ValueError):
            if self._is_timed and x > _ABSOLUTE:
                return _EPOCH + timedelta(seconds=x)
            if self._is_timed and self._start:
                return self._start + timedelta(seconds=x - self._x0)
        return self._start


def recognises(head: str) -> bool:
    return bool(_START.match(head))


def read(file: File) -> Iterator[Board]:
    log, header, is_special = Log(file, "LabVIEW"), dict[str, Record](), False
    names = segment = None
    for record in log.records(
        found[1] if (found := _START.match(file.text.head())) else "\t", False
    ):
        key = record(0)
        if is_special or key.startswith("***Start_Special"):
            is_special = not key.startswith("***End_Special")
        elif key == "X_Value":
            names, segment = record, None
        elif key and number(key) is None:
            if len(header) < 1000:
                header[key] = record
            segment = None
        elif names is None:
            raise FormatError(f"line {log.line}: values come before the channels' names (X_Value)")
        else:
            segment = segment or _Segment(names, header, log)
            if not log.summary.finished and len(record) < segment.width:
                log.cut_off()
            else:
                yield segment.board(record)


def _text(cell: str) -> str:
    """A delimiter or a line break in a name is written as its code."""
    return clean_name(_ESCAPE.sub(lambda code: chr(int(code[1], 16)), cell))
