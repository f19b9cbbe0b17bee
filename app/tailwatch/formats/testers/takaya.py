"""Takaya flying probes, in three layouts: ATD with tabs, ATD with quotes, and ATDX.

A panel is a report, and a group is a position. `takaya_steps.py` reads the rows.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from tailwatch.formats.boards import Board, check_board_size, clean_name
from tailwatch.formats.errors import quoted
from tailwatch.formats.file import File
from tailwatch.formats.summary import Summary
from tailwatch.formats.testers.fields import outcome, overall, time_of
from tailwatch.formats.testers.steps import Step, add_unit
from tailwatch.formats.testers.takaya_steps import Rows
from tailwatch.formats.text.dates import readings

_MODEL = re.compile(r'(?:^|[\r\n])"?Model ?:')
_LAYOUT = re.compile(r'Test\.Base\(Test1\)|Test_Value_1_|[\r\n] *\d{6} +"[^"\r\n]*" +"|D\.T:\d')
_FACT = re.compile(r"(Model|Serial No\.|Serial number|Test Date) ?:(.*)|(DATE) (.*)")
_GROUP = re.compile(r"(?:\* GROUP No\.|Group No\.:) *(\d+)(?: +Side: *(\w+))?[ *]*(\w*)")
_VERDICT = re.compile(r"\* *([A-Za-z-]+) *\*$")


@dataclass
class _Group:
    position: str
    serial: str
    line: int
    side: str = ""
    passed: bool | None = None
    failed_step: bool = False
    steps: list[Step] = field(default_factory=list)


class _Reader:
    def __init__(self, file: File) -> None:
        self._file, self._summary = file, file.summary
        self._rows = Rows(file.summary)
        # What the latest header says.
        self._model = self._date = self._serial = ""
        self._date_line = 0
        self._passed: bool | None = None
        self._group: _Group | None = None
        # The panel so far: what its header said, and its groups.
        self._about = "", "", 0
        self._groups: dict[str, list[_Group]] = {}
        self._values = self._last_steps = 0
        # ATD has an "@" before its header, after it, and at its end.
        self._marks = 0

    def boards(self) -> Iterator[Board]:
        line, broken = 0, False
        for line, text in enumerate(self._file.text, 1):
            if row := self._rows.read(text, line):
                step, broken = row, not row.name
                group = self._group or self._begin("1", line, self._passed)
                if not group.steps:
                    yield from self._join(group, step)
                group.steps.append(step)
                group.failed_step |= step.failed
                self._values += 1
                check_board_size(self._values)
            elif text := text.strip().strip(';,"\t '):
                self._note(text, line)
                broken = False
        if self._is_cut(broken) and self._group:
            group = self._group
            self._summary.cut_off(group.line, sum(one.value is not None for one in group.steps))
            group.steps, group.passed, group.failed_step = [], None, False
        self._end_group()
        yield self._panel(line)

    def _is_cut(self, broken: bool) -> bool:
        if self._group is None:
            return False
        if self._marks and not (broken or self._file.content.cut):
            self._summary.finished = False
            if len(self._group.steps) < self._last_steps:
                return True
            self._summary.warn('the closing "@" is missing, so the last board may not be whole')
        return broken or self._file.content.cut or not self._group.steps

    def _note(self, text: str, line: int) -> None:
        if text == "@":
            self._marks += 1
            self._end_group()
        elif heading := _GROUP.match(text):
            self._begin(heading[1], line, outcome(heading[3])).side = heading[2] or ""
        elif verdict := _VERDICT.match(text):
            passed = False if "NG" in verdict[1] else outcome(verdict[1])
            if self._group and not self._group.steps:
                self._group.passed = passed
            else:
                self._passed = passed
        elif fact := _FACT.match(text):
            name, value = fact[1] or fact[3], (fact[2] or fact[4] or "").strip()
            if name == "Model":
                self._end_group()
                self._model, self._serial = value, ""
            elif not name.startswith("Serial"):
                self._date, self._date_line = value, line
            elif self._group and not self._group.steps:
                self._group.serial = value
            else:
                self._serial = value

    def _begin(self, position: str, line: int, passed: bool | None) -> _Group:
        self._end_group()
        self._group = _Group(position.lstrip("0") or "0", self._serial, line, passed=passed)
        return self._group

    def _end_group(self) -> None:
        if self._group and self._group.steps:
            self._last_steps = len(self._group.steps)
        self._group = None

    def _join(self, group: _Group, first: Step) -> Iterator[Board]:
        """A position that comes again is its other side, unless it begins with the same step."""
        earlier = self._groups.get(group.position, [])
        is_again = any(
            one.serial != group.serial or (one.side, one.steps[0].name) == (group.side, first.name)
            for one in earlier
        )
        if is_again or len(earlier) > 8 or self._about[:2] != (self._model, self._date):
            yield self._panel(group.line - 1)
            self._about = self._model, self._date, self._date_line
        self._groups.setdefault(group.position, []).append(group)

    def _panel(self, last: int) -> Board:
        groups, self._groups, self._values = self._groups, {}, 0
        if not groups:
            return Board()
        model, date, line = self._about
        time = _time(date, line, self._file)
        first = next(iter(groups.values()))[0].line
        board = Board(time, clean_name(model), first=first, last=last)
        firsts: dict[str, _Group] = {}
        for position, sides in groups.items():
            for group in sides:
                if firsts.setdefault(group.side, group) is not group:
                    _renumber(group, firsts[group.side])
            _add_position(board, position, sides, self._summary)
        return board


def recognises(head: str) -> bool:
    return bool(_MODEL.search(head[:4096]) and _LAYOUT.search(head[:8192]))


def read(file: File) -> Iterator[Board]:
    file.summary.format = "Takaya"
    return _Reader(file).boards()


def _time(date: str, line: int, file: File) -> datetime | None:
    """The day comes first before a long year. A short year may stand at either end.

    A log is written today or earlier, so the later of two such readings in the past is taken.
    """
    order = file.options.date_order
    if order is None and re.match(r"\d\d\W\d\d?\W\d\d\b", date):
        tomorrow = datetime.now() + timedelta(days=1)
        both = (
            (t.replace(tzinfo=None), o) for o in ("ymd", "dmy") for t in readings(date, o).values()
        )
        past = {time: one for time, one in both if time < tomorrow}
        order = past[max(past)] if past else None
        if len(past) > 1:
            warning = f"a date can be read two ways, and is read as {order} (see --date-order)"
            file.summary.warn(warning, line, quoted(date))
    return time_of(date, line, file.summary, order or "dmy")


def _renumber(group: _Group, first: _Group) -> None:
    """Step numbers run on from group to group, but a test needs one name at every position."""
    ours, theirs = ([step.name.partition(" ") for step in one.steps] for one in (group, first))
    pairs = list(zip(ours, theirs, strict=False))
    if not all(number.isdecimal() for number, _, _ in ours + theirs):
        return
    offsets = {int(own[0]) - int(other[0]) for own, other in pairs}
    if len(offsets) == 1 and all(own[2] == other[2] for own, other in pairs):
        (offset,) = offsets
        group.steps = [
            step._replace(name=f"{int(number) - offset} {part}")
            for step, (number, _, part) in zip(group.steps, ours, strict=True)
        ]


def _add_position(board: Board, position: str, sides: list[_Group], summary: Summary) -> None:
    verdicts = {
        one.passed if one.passed is not None or not one.failed_step else False for one in sides
    }
    steps = (
        step if one.side in ("", "A") else step.under(one.side)
        for one in sides
        for step in one.steps
    )
    add_unit(board, position, sides[0].serial, overall(verdicts), steps, summary)
