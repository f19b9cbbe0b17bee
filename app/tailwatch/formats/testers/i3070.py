"""Keysight i3070 in-circuit test logs: a panel is a report, and a board number a position."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from tailwatch.formats.boards import RETRIED, Board, check_board_size, clean_name, numbered
from tailwatch.formats.errors import quoted
from tailwatch.formats.file import File
from tailwatch.formats.summary import Summary
from tailwatch.formats.testers.i3070_records import Record, Records
from tailwatch.formats.text.dates import short_stamp

_SIGNATURE = re.compile(r"^[ \t]*\{@(?:BATCH|BTEST|BLOCK)[|~]", re.MULTILINE)

_UNITS = dict.fromkeys(("RES", "POT", "JUM", "FUS", "SWI"), "ohm")
_UNITS |= {"CAP": "F", "IND": "H", "DIO": "V", "ZEN": "V"}
_PASSED, _MEASURED = 0, (0, 1, 7)
# A board's status when it is not given, and when its test was aborted with Stop or with Break.
_NO_VERDICT = (None, 81, 82)
_BOARD_PREFIX = re.compile(r"^\d+%")


@dataclass(slots=True)
class _Step:
    record: Record
    lower: float = math.nan
    upper: float = math.nan

    @property
    def status(self) -> float | None:
        return _number(self.record.field(1))


@dataclass
class _Run:
    """One board's BTEST record, and its measurements by stream name."""

    batch: Record
    test: Record
    steps: dict[str, _Step] = field(default_factory=dict)
    _repeats: Counter[str] = field(default_factory=Counter)
    _block: str = ""
    # The (test, stream) pairs of this block, and of the last one if this is its second try.
    _in_block: list[tuple[str, str]] = field(default_factory=list)
    _tried: dict[str, list[str]] = field(default_factory=dict)

    @property
    def position(self) -> str:
        return clean_name(self.test.field(12)).lstrip("0") or "1"

    def start_block(self, name: str) -> None:
        self._tried = {}
        if name == self._block and any(self._failed(stream) for _, stream in self._in_block):
            for test, stream in reversed(self._in_block):
                self._tried.setdefault(test, []).append(stream)
        self._block, self._in_block = name, []

    def add(self, test: str, step: _Step, summary: Summary) -> None:
        last_test, stream = self._in_block[-1] if self._in_block else ("", "")
        if test != last_test or not self._failed(stream):
            stream = self._tried[test].pop() if self._tried.get(test) else self._new_stream(test)
            self._in_block.append((test, stream))
        if stream in self.steps:
            summary.leave_out(RETRIED, self.steps[stream].record.line)
        self.steps[stream] = step
        check_board_size(len(self.steps))

    def void(self, summary: Summary) -> None:
        for step in self.steps.values():
            summary.leave_out("voided by a RETEST record", step.record.line)
        self.steps, self._repeats, self._in_block, self._tried = {}, Counter(), [], {}

    def _failed(self, stream: str) -> bool:
        return self.steps[stream].status != _PASSED

    def _new_stream(self, test: str) -> str:
        self._repeats[test] += 1
        return numbered(test, self._repeats[test])


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def read(file: File) -> Iterator[Board]:
    summary = file.summary
    summary.format = "i3070"
    panel, panel_key, positions = Board(), ("", "", ""), set[str]()
    for run in _runs(Records(file.text), summary):
        key = run.batch.field(1), run.batch.field(7), run.test.field(13) or run.test.field(3)
        if key != panel_key or run.position in positions or not positions:
            yield panel
            start = run.test.field(3)
            panel = Board(short_stamp(start), clean_name(key[0]), clean_name(key[1]))
            panel_key, positions = key, set()
            if start and not panel.time:
                summary.warn("a time cannot be read and is not used", run.test.line, quoted(start))
        positions.add(run.position)
        _take_values(run, panel, summary)
    yield panel


def _runs(records: Records, summary: Summary) -> Iterator[_Run]:
    """Each whole board. One is held until the next begins, since a RETEST may yet void it."""
    batch, block = Record([], 0, True, 0), ""
    run: _Run | None = None
    step: _Step | None = None
    for opens, record in records:
        prefix = record.fields[0]
        if not opens:
            block = "" if prefix == "@BLOCK" else block
            step = None if step and step.record is record else step
        elif prefix.startswith("@A-"):
            test = "/".join(filter(None, (block, clean_name(record.field(3)))))
            if run and test:
                run.add(test, step := _Step(record), summary)
            else:
                summary.leave_out("no test name" if run else "outside any board", record.line)
        elif prefix in ("@LIM2", "@LIM3") and step:
            high = 1 if prefix == "@LIM2" else 2
            step.upper, step.lower = (_limit(record, at, summary) for at in (high, high + 1))
        elif prefix == "@BLOCK" and run:
            block = clean_name(_BOARD_PREFIX.sub("", record.field(1)))
            run.start_block(block)
        elif prefix in ("@BATCH", "@BTEST"):
            if run:
                yield run
            batch, run = (record, None) if prefix == "@BATCH" else (batch, _Run(batch, record))
        elif prefix == "@RETEST" and run:
            run.void(summary)
    if run and any(record is run.test for record in records.open):
        summary.cut_off(run.test.line, len(run.steps))
    elif run:
        yield run
    if records.open:
        summary.cut_off()


def _take_values(run: _Run, panel: Board, summary: Summary) -> None:
    serial, position, status = (
        clean_name(run.test.field(1)),
        run.position,
        _number(run.test.field(2)),
    )
    panel.judge(position, serial, None if status in _NO_VERDICT else status == _PASSED)
    if run.test.field(6).lower().startswith("fail"):
        reason = "the log level is 'failures', and bad values alone would bias every statistic"
        summary.leave_out(reason, run.test.line, len(run.steps))
        return
    for test, step in run.steps.items():
        record, status = step.record, step.status
        value, unit = _number(record.field(2)), _UNITS.get(record.fields[0][3:], "")
        if not record.sound:
            summary.leave_out("the line is cut short", record.line)
        elif status not in _MEASURED:
            summary.leave_out("its status says that nothing was measured", record.line)
        elif value is None:
            summary.leave_out("not a number" if record.field(2) else "no value", record.line)
        elif status == _PASSED and unit == "ohm" and value < 0 < step.lower:
            summary.leave_out("over range: an open circuit that reads negative", record.line)
        else:
            row = test, position, value, step.lower, step.upper, unit, serial
            panel.add(row, record.line, summary)


def _limit(record: Record, number: int, summary: Summary) -> float:
    limit = _number(record.field(number)) if record.is_sound(number) else None
    if limit is None and (record.field(number) or not record.is_sound(number)):
        summary.warn("a limit is cut short or is not a number, and is not used", record.line)
    return math.nan if limit is None else limit


def _number(text: str) -> float | None:
    try:
        return None if "_" in text else float(text)
    except ValueError:
        return None
