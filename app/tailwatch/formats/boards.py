"""What every reader produces: the usable values of one panel, part or row."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache, reduce
from operator import gt, iadd
from typing import NamedTuple

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.formats.errors import TooLargeError
from tailwatch.formats.report import PartVerdict
from tailwatch.formats.summary import Summary

# Instruments write 9.9e37 for "off the scale" and 9.91e37 for "no reading". The margin is for
# those that keep it in single precision.
OVER_RANGE = 9.8999e37
OVER_RANGE_REASON = "an over-range marker or NaN"
MAX_BOARD_VALUES = 2_000_000
# A name that comes more often than this in one part is a series of samples, and not so many tests.
MAX_REPEATS = 256
NO_LIMITS = math.nan, math.nan
NOT_RUN = "a step that was not run"
RETRIED = "a try that was repeated"

# test, position, value, lower, upper, unit, serial
Row = tuple[str, str, float, float, float, str, str]

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\0]")
_BLANK = re.compile("[\t-\r\x85\xa0\u2007\u2028\u2029\u202f]+")
_UNPRINTABLE = re.compile("[\x01-\x1f\x7f-\x9f\ud800-\udfff]")


class Columns(NamedTuple):
    """Rows, turned on their side."""

    tests: list[str]
    positions: list[str]
    values: Floats
    lowers: Floats
    uppers: Floats
    units: list[str]
    serials: list[str]

    @classmethod
    def of(cls, rows: list[Row]) -> "Columns":
        tests, positions, values, lowers, uppers, units, serials = (
            zip(*rows, strict=True) if rows else [()] * 7
        )
        numbers = np.array((values, lowers, uppers), np.float64)
        return cls(
            list(tests),
            list(positions),
            numbers[0],
            numbers[1],
            numbers[2],
            list(units),
            [*serials],
        )

    @classmethod
    def joined(cls, pieces: list["Columns"]) -> "Columns":
        return cls._make(
            np.concatenate(same) if isinstance(same[0], np.ndarray) else reduce(iadd, same, [])
            for same in zip(*pieces, strict=True)
        )

    def cut(self, start: int, stop: int) -> "Columns":
        tests, positions, values, lowers, uppers, units, serials = self
        at = slice(start, stop)
        numbers = values[at], lowers[at], uppers[at]
        return Columns(tests[at], positions[at], *numbers, units[at], serials[at])


@dataclass(slots=True)
class Board:
    """Values that share a product and a lot. `time` is that of the first, and may have no zone.

    The values are those of `blocks`, and then those of `rows`. `first` and `last` are the lines or
    records of the file that the board comes from.
    """

    time: datetime | None = None
    product: str = ""
    lot: str = ""
    rows: list[Row] = field(default_factory=list)
    id: str | None = None
    # Which part is at a position under a serial, where the serial does not say.
    parts: dict[tuple[str, str], str] = field(default_factory=dict)
    verdicts: list[PartVerdict] = field(default_factory=list)
    blocks: list[Columns] = field(default_factory=list)
    first: int = 0
    last: int = 0
    # Two short cuts for `identity.py`: no name is too long; version 0.1 never made such a batch.
    names_fit: bool = False
    is_new_batch: bool = False
    # Wherever the time changes: how many values come before, and the new time.
    later: list[tuple[int, datetime]] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(self.rows) + (sum(len(one.tests) for one in self.blocks) if self.blocks else 0)

    def columns(self) -> Columns:
        pieces = self.blocks + ([Columns.of(self.rows)] if self.rows or not self.blocks else [])
        return pieces[0] if len(pieces) == 1 else Columns.joined(pieces)

    def turn_to(self, time: datetime | None) -> None:
        """The values that come next have this time, or with none that of the values before."""
        if time is not None and time != (self.later[-1][1] if self.later else self.time):
            self.later.append((self.size, time))

    def absorb(self, other: "Board") -> None:
        self.turn_to(other.time)
        if other.later:
            size = self.size
            self.later += [(size + start, time) for start, time in other.later]
        if other.blocks:
            self.blocks += [Columns.of(self.rows), *other.blocks] if self.rows else other.blocks
            self.rows = []
        self.rows += other.rows
        self.verdicts += other.verdicts
        self.parts |= other.parts
        self.last, self.names_fit = other.last, self.names_fit and other.names_fit

    def judge(self, position: str, serial: str, passed: bool | None, *tests: str) -> None:
        """Note the tester's verdict, if it gives one. One failure fails the part."""
        if passed is None:
            return
        tests = () if passed else tests
        for at in reversed(range(len(self.verdicts))):
            if (so_far := self.verdicts[at])[:2] == (position, serial):
                if not passed:
                    self.verdicts[at] = so_far._replace(passed=False, tests=so_far.tests + tests)
                return
        self.verdicts.append(PartVerdict(position, serial, passed, "", tests))

    def add(self, row: Row, place: int, summary: Summary) -> None:
        """Take a value that the service can take, and account for one that it cannot."""
        test, position, value, lower, upper, unit, serial = row
        if not -OVER_RANGE < value < OVER_RANGE:
            summary.leave_out(OVER_RANGE_REASON, place)
            return
        if not -OVER_RANGE < lower <= upper < OVER_RANGE:
            lower = lower if abs(lower) < OVER_RANGE else math.nan
            upper = upper if abs(upper) < OVER_RANGE else math.nan
            if lower > upper:
                summary.warn("the lower limit is above the upper, so neither is used", place)
                lower = upper = math.nan
            row = test, position, value, lower, upper, unit, serial
        self.rows.append(row)
        check_board_size(len(self.rows))


@dataclass(slots=True)
class Grid:
    """Consecutive rows of a wide table, each a tiny board with short names, held as one.

    `ends` counts the values before each row, and then all of them.
    """

    time: datetime | None
    product: str
    lot: str
    columns: Columns
    ends: list[int]
    lines: Sequence[int]
    serials: list[str]
    verdicts: list[PartVerdict | None]

    def board(self, start: int, stop: int) -> Board:
        """Some of the rows, as one board."""
        return Board(
            self.time,
            self.product,
            self.lot,
            verdicts=list(filter(None, self.verdicts[start:stop])),
            blocks=[self.columns.cut(self.ends[start], self.ends[stop])],
            first=self.lines[start],
            last=self.lines[stop - 1],
            names_fit=True,
        )


def are_usable(values: Sequence[float], lowers: Sequence[float], uppers: Sequence[float]) -> bool:
    """A quick proof that `Board.add` would take all of these just as they are."""
    # NaN, an absent limit, fails every comparison.
    return sum(map(abs, values)) < OVER_RANGE and not (
        any(map(gt, lowers, uppers)) or any(map(OVER_RANGE.__le__, map(abs, (*lowers, *uppers))))
    )


def numbered(name: str, count: int) -> str:
    """The stream of a test that comes for the `count`th time in one part."""
    return name if count == 1 else f"{name} #{count}"


def check_board_size(values: int) -> None:
    if values > MAX_BOARD_VALUES:
        raise TooLargeError(f"one board has more than {MAX_BOARD_VALUES:,} values")


def clean_name(text: str) -> str:
    """One spelling for names that look the same, with nothing that a terminal would obey."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return _clean_unusual(text) if len(text) < 256 else _clean_unusual.__wrapped__(text)


@lru_cache(maxsize=4096)
def _clean_unusual(text: str) -> str:
    text = _BLANK.sub(" ", _INVISIBLE.sub("", text))
    text = _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)
    return unicodedata.normalize("NFC", text).strip()
