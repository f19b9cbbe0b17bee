"""SPEA in-circuit testers: a run from START to END is a report, and its site a position."""

import math
import re
from collections.abc import Iterator

from tailwatch.formats.boards import NO_LIMITS, NOT_RUN, Board, clean_name
from tailwatch.formats.errors import quoted
from tailwatch.formats.file import File
from tailwatch.formats.summary import V0_2
from tailwatch.formats.testers.fields import limit, number, outcome, time_of
from tailwatch.formats.testers.logs import Log, Record, Run
from tailwatch.formats.testers.steps import Step

_START = re.compile(
    r'^"?START"?([;,\t]).*\n(?:.*\n){0,20}?"?(?:ANL|FUNC|LOT|ESCAN)"?\1', re.MULTILINE
)
_RESULT = re.compile(r"PASS|FAIL|NONE|SKIP")
_RESULT_AT = 7
_DATE_ORDERS = {"mmdd": "mdy", "ddmm": "dmy"}
_ACTION = "an action or a pass/fail step, with no reading"


def recognises(head: str) -> bool:
    return bool(_start(head))


def read(file: File) -> Iterator[Board]:
    log, order = Log(file, "SPEA"), file.options.date_order
    results: list[bool | None] = []
    for record in log.records(start[1] if (start := _start(file.text.head())) else ";"):
        kind, run = record(0).upper(), log.run
        if kind == "FORMAT":
            order = file.options.date_order or _DATE_ORDERS.get(record(1).lower())
        elif kind == "START":
            when = f"{record(6)} {record(7)}"
            log.begin(time_of(when, log.line, log.summary, order, "mdy"), record(2))
            results = []
        elif run and kind == "LOT":
            run.board.lot = clean_name(record(1))
        elif run and kind == "SN":
            _note_serial(record, run)
        elif run and kind == "BOARDRESULT":
            results += _note_results(record, run)
        elif kind == "END":
            is_aborted = record(1).upper().startswith(("ABORT", "INTERRUPT", "STOP"))
            yield from log.end(*([] if is_aborted else [*results, outcome(record(1)[:4])]))
        elif kind in ("ANL", "FUNC") or (_result_at(record) and log.summary.corrects(V0_2)):
            log.add(_step(record, log.line), record(1))
        elif number(record(_RESULT_AT + 1)) is not None:
            log.leave_out("a record of a kind that is not read", example=quoted(kind))


def _start(head: str) -> re.Match[str] | None:
    return _START.search(head[:4096].replace("\r\n", "\n").replace("\r", "\n"))


def _result_at(record: Record) -> int | None:
    """A remark may hold the delimiter, which moves all that follows."""
    return next((at for at in range(_RESULT_AT, len(record)) if _RESULT.match(record(at))), None)


def _step(record: Record, line: int) -> Step:
    """A part alone is not unique, but with its task and test numbers it is."""
    name, at = f"{record(2)} {record(3)}.{record(4)}", _result_at(record) or _RESULT_AT
    result, written, low, high, unit = map(record, range(at, at + 5))
    if result.startswith(("NONE", "SKIP")):
        return Step(name, line, None, why=NOT_RUN)
    value, lower, upper, failed = number(written), limit(low), limit(high), result[:4] == "FAIL"
    is_idle = not unit and upper == 0 and (value == lower == 0 or record(0) == "FUNC")
    if written.isalpha() if value is None else is_idle:
        return Step(name, line, None, why=_ACTION, failed=failed)
    if upper == 0 <= lower:
        lower, upper = (lower, math.nan) if lower else NO_LIMITS
    return Step(name, line, value, lower, upper, unit, failed=failed)


def _note_serial(record: Record, run: Run) -> None:
    """The first serial is the panel's. If more follow, they are those of its sites in turn."""
    if record(2) and record(1) in run.steps:
        run.serials[record(1)] = record(2)
        return
    run.serials.setdefault("", record(1))
    if free := [site for site in run.steps if site not in run.serials]:
        run.serials[free[0]] = record(1)


def _note_results(record: Record, run: Run) -> list[bool | None]:
    """It has one for a named site, or for each site in turn, or else for the whole run."""
    said = [cell for cell in map(record, range(1, len(record))) if cell]
    results = [outcome(cell[:4]) for cell in said]
    if len(said) == 2 and said[0] in run.steps:
        run.verdicts[said[0]] = results[1]
    elif len(said) > 1:
        for site, passed in enumerate(results, 1):
            if str(site) in run.steps:
                run.verdicts[str(site)] = passed
    return results
