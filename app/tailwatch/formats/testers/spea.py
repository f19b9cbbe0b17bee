"""SPEA in-circuit testers: a run from START to END is a report, and its site a position."""

import math
import re
from collections.abc import Iterator

from tailwatch.formats.boards import NOT_RUN, Board, clean_name
from tailwatch.formats.errors import quoted
from tailwatch.formats.file import File
from tailwatch.formats.testers.steps import (
    NO_LIMITS,
    Panel,
    Step,
    field,
    limit,
    number,
    outcome,
    time_of,
)
from tailwatch.formats.text.lines import cells_of

_START = re.compile(r'^"?START"?([;,\t]).*\n(?:.*\n){0,20}?"?(?:ANL|FUNC|LOT)"?\1', re.MULTILINE)
_RESULT = re.compile(r"PASS|FAIL|NONE|SKIP")
_RESULT_AT = 7
_DATE_ORDERS = {"mmdd": "mdy", "ddmm": "dmy"}
_ACTION = "an action or a pass/fail step, with no reading"


def recognises(head: str) -> bool:
    return bool(_start(head))


def read(file: File) -> Iterator[Board]:
    summary, order = file.summary, file.options.date_order
    summary.format = "SPEA"
    delimiter = start[1] if (start := _start(file.text.head())) else ";"
    run: Panel | None = None
    serials: dict[str, str] = {}
    passed: bool | None = None
    for line, text in enumerate(file.text, 1):
        cells = cells_of(text, delimiter)
        kind = cells[0].strip().upper()
        if kind in ("ANL", "FUNC"):
            if run is None:
                summary.leave_out("outside any board", line)
                continue
            # A remark may hold the delimiter, which moves all that follows.
            places = (at for at in range(_RESULT_AT, len(cells)) if _RESULT.match(field(cells, at)))
            at = next(places, _RESULT_AT)
            run.add(field(cells, 1), _step(cells, at, line), field(cells, at).startswith("FAIL"))
        elif kind == "FORMAT":
            order = file.options.date_order or _DATE_ORDERS.get(field(cells, 1).lower())
        elif kind == "START":
            if run:
                run.abandon(summary)
            time = time_of(f"{field(cells, 6)} {field(cells, 7)}", line, summary, order, "mdy")
            run = Panel(Board(time, clean_name(field(cells, 2)), first=line))
            serials, passed = {}, None
        elif run and kind == "LOT":
            run.board.lot = clean_name(field(cells, 1))
        elif run and kind == "SN":
            _note_serial(cells, serials, list(run.steps))
        elif run and kind in ("BOARDRESULT", "END"):
            results = {outcome(cell[:4]) for cell in map(str.strip, cells[1:3])} | {passed}
            passed = False if False in results else True if True in results else None
            if kind == "END":
                yield run.finished(serials, passed, line, summary)
                run = None
        elif len(cells) > _RESULT_AT + 1 and number(cells[_RESULT_AT + 1]) is not None:
            summary.leave_out("a record of a kind that is not read", line, example=quoted(kind))
    if run:
        run.cut_off(summary)


def _start(head: str) -> re.Match[str] | None:
    return _START.search(head[:4096].replace("\r\n", "\n").replace("\r", "\n"))


def _step(cells: list[str], at: int, line: int) -> Step:
    """A part alone is not unique, but with its task and test numbers it is."""
    name = f"{field(cells, 2)} {field(cells, 3)}.{field(cells, 4)}"
    result, written, low, high, unit = (field(cells, at + more) for more in range(5))
    if result.startswith(("NONE", "SKIP")):
        return Step(name, line, None, why=NOT_RUN)
    value, lower, upper = number(written), limit(low), limit(high)
    if value is None:
        return Step(name, line, None, why=_ACTION) if written.isalpha() else Step(name, line, None)
    if not unit and upper == 0 and (value == lower == 0 or cells[0].strip() == "FUNC"):
        return Step(name, line, None, why=_ACTION)
    if upper == 0 <= lower:
        lower, upper = (lower, math.nan) if lower else NO_LIMITS
    return Step(name, line, value, lower, upper, unit)


def _note_serial(cells: list[str], serials: dict[str, str], sites: list[str]) -> None:
    """The first serial is the panel's. If more follow, they are those of its sites in turn."""
    if field(cells, 2) and field(cells, 1) in sites:
        serials[field(cells, 1)] = field(cells, 2)
        return
    serials.setdefault("", field(cells, 1))
    if free := [site for site in sites if site not in serials]:
        serials[free[0]] = field(cells, 1)
