"""Q-DAS transfer files (.dfq): K-keys describe parts and characteristics, and values follow.

Values come a line for each measured part, or as K0001 keys in any order. Either way the nth value
of each characteristic is of the nth part, so a file is gathered before any board is made.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from tailwatch.formats.boards import Board, check_board_size
from tailwatch.formats.errors import FormatError, TooLargeError
from tailwatch.formats.file import File
from tailwatch.formats.testers.fields import limit, number, time_of
from tailwatch.formats.testers.logs import Log
from tailwatch.formats.testers.steps import NO_READING, NOT_A_NUMBER, NOT_NUMERIC, Step
from tailwatch.formats.tolerances import around

MAX_VALUES = 1_000_000

_KEY = re.compile(r"K(\d{4})(?:/(\d{1,9}))?(?:/(\d{1,9}))?(?:/[\d/]*)?(?:[ \t]+(.*))?")
_START = re.compile(r"\s*K(?:0100|[12]\d{3})[ /\t][^\r\n]*[\r\n]+K\d{4}[ /\t\r\n]")
_BETWEEN_VALUES, _BETWEEN_FIELDS = "\x0f", "\x14"
VALUE, ATTRIBUTE, TIME, BATCH, CAVITY, SERIAL, COUNTED, ORDER = 1, 2, 4, 6, 7, 14, 20, 53
# The fields of a value in a line. K0005 is its events.
_IN_LINE = (VALUE, ATTRIBUTE, TIME, 5, BATCH, CAVITY)
_WANTED = {*_IN_LINE, SERIAL, COUNTED, ORDER}
# Attributes that mark a gap, and those from which on a value is not to be evaluated.
_GAPS, _INVALID = ("255", "256"), 255
# K2004 of characteristics that are counted or graded, and K2120 of a bound that is only natural.
_NOT_MEASURED, _NATURAL = {"1", "3", "4", "5", "6"}, "2"

# By the number of a K-key. A value has its line under 0.
Fields = dict[int, str]


class _Gathered:
    def __init__(self, log: Log) -> None:
        self.log = log
        self.parts: dict[int, Fields] = defaultdict(dict)
        self.tests: dict[int, Fields] = defaultdict(dict)
        self.values: dict[int, list[Fields]] = defaultdict(list)
        self.part_of: dict[int, int] = {}
        self._part, self._count = 1, 0

    def take_key(self, key: int, index: int, place: int, text: str) -> None:
        """An index of 0 stands for all, and `place` numbers a value from 1."""
        if 1000 <= key < 2000:
            self._part = index or self._part
            self.parts[index][key] = text
        elif 2000 <= key < 3000:
            self.part_of.setdefault(index, self._part)
            self.tests[index][key] = text
        elif key in (VALUE, COUNTED) and not place:
            self._add(index, {key: text})
        elif key in _WANTED:
            for own in [index] if index else list(self.values):
                if key == VALUE and place == len(self.values[own]) + 1:
                    self._add(own, {})
                if 0 < (place or 1) <= len(self.values[own]):
                    self.values[own][place - 1][key] = text
                elif key == VALUE:
                    raise FormatError(f"line {self.log.line}: value {place} comes out of its turn")
        check_board_size(len(self.tests) + len(self.parts) + len(self.values))

    def take_line(self, text: str) -> None:
        for index, one in enumerate(text.split(_BETWEEN_VALUES), 1):
            fields = dict(zip(_IN_LINE, map(str.strip, one.split(_BETWEEN_FIELDS)), strict=False))
            if index in self.part_of:
                self._add(index, fields)
            elif fields[VALUE]:
                self.log.leave_out("of a characteristic that is not described")

    def _add(self, index: int, fields: Fields) -> None:
        """A time, a batch or a cavity that is not given again holds on."""
        before = self.values[index][-1] if self.values[index] else {}
        held = {key: before[key] for key in (TIME, BATCH, CAVITY) if key in before}
        self.values[index].append(
            held | {k: v for k, v in fields.items() if v} | {0: str(self.log.line)}
        )
        self._count += 1
        if self._count > MAX_VALUES:
            raise TooLargeError(f"a Q-DAS file has more than {MAX_VALUES:,} values; split it")


def recognises(head: str) -> bool:
    return bool(_START.match(head))


def read(file: File) -> Iterator[Board]:
    log = Log(file, "Q-DAS")
    found = _Gathered(log)
    for text in log.lines(has_endings=False):
        if not (key := _KEY.fullmatch(text.strip(" \t\n"))):
            if not log.summary.finished and _is_short(text, found):
                log.cut_off()
            else:
                found.take_line(text)
        elif key[1] == "0100" and found.values:  # Files that are joined end to end.
            yield from _boards(found)
            found = _Gathered(log)
        else:
            # A key with no index may have a field for each characteristic.
            pieces = (key[4] or "").split(_BETWEEN_VALUES)
            for index, piece in enumerate(pieces, int(key[2] or 1)):
                found.take_key(int(key[1]), index, int(key[3] or 0), piece.strip())
    if not found.values:
        log.summary.warn(
            "the file describes characteristics and has no values; join its .dfx to it"
        )
    yield from _boards(found)


def _is_short(text: str, found: _Gathered) -> bool:
    return text.count(_BETWEEN_VALUES) + 1 < len(found.values)


def _boards(found: _Gathered) -> Iterator[Board]:
    log, line, by_part = found.log, found.log.line, defaultdict[int, list[int]](list)
    for index in sorted(found.values):
        by_part[found.part_of.get(index, 1)].append(index)
    for part, indexes in by_part.items():
        about = found.parts[0] | found.parts[part]
        tests = {index: _test(index, found.tests[0] | found.tests[index]) for index in indexes}
        for turn in range(max(len(found.values[index]) for index in indexes)):
            indexes = [index for index in indexes if turn < len(found.values[index])]
            values = {index: found.values[index][turn] for index in indexes}
            yield from _of_part(log, about.get(1001) or about.get(1002, ""), tests, values)
    log.line = line


def _of_part(
    log: Log, product: str, tests: dict[int, Step], values: dict[int, Fields]
) -> Iterator[Board]:
    """What is said with one value of a part, such as its serial, holds for the others."""
    values = {index: one for index, one in values.items() if one.get(ATTRIBUTE) not in _GAPS}
    measured = [one for index, one in values.items() if tests[index].why != NOT_NUMERIC]
    said = {key: text for one in reversed(measured) for key, text in one.items() if text}
    log.line = int(said.get(0, log.line))
    lot = said.get(BATCH, "").removeprefix("#") or said.get(ORDER, "")
    run = log.begin(_time(said.get(TIME, ""), log), product, lot)
    run.serials[""] = said.get(SERIAL, "")
    for index, one in values.items():
        step = tests[index]._replace(line=int(one[0]))
        if limit(one.get(ATTRIBUTE, "")) > _INVALID:
            step = step._replace(why="marked as not valid")
        elif step.why != NOT_NUMERIC and (text := one.get(VALUE)):
            step = step._replace(value=number(text), why=NOT_A_NUMBER)
        log.add(step, one.get(CAVITY, said.get(CAVITY, "")).lstrip("0") * (step.value is not None))
    yield from log.end()


def _time(text: str, log: Log) -> datetime | None:
    """A slash stands before the time of day. Dots put the day first, and slashes the month."""
    text = re.sub(r"/(?=\d\d?:)", " ", text)
    order = log.file.options.date_order or {"/": "mdy", "-": "ymd"}.get(
        text.lstrip("0123456789")[:1]
    )
    return time_of(text, log.line, log.summary, order)


def _test(index: int, said: Fields) -> Step:
    nominal, lower, upper, below, above = (
        limit(said.get(key, "")) for key in (2101, 2110, 2111, 2112, 2113)
    )
    limits = [
        math.nan if said.get(key) == _NATURAL else worked_out if math.isnan(stated) else stated
        for key, stated, worked_out in zip(
            (2120, 2121), (lower, upper), around(nominal, below, above), strict=True
        )
    ]
    name = said.get(2002) or said.get(2001) or str(index)
    why = NOT_NUMERIC if said.get(2004) in _NOT_MEASURED else NO_READING
    return Step(name, 0, None, limits[0], limits[1], said.get(2142, ""), why)
