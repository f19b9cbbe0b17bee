"""SoundCheck's saved results: a row for each, and the rows of a serial and time are a unit."""

import re
from collections.abc import Iterator

from tailwatch.formats.boards import NO_LIMITS, Board
from tailwatch.formats.file import File
from tailwatch.formats.testers.fields import limit, number, outcome
from tailwatch.formats.testers.logs import Log, Record, delimiter_in
from tailwatch.formats.testers.steps import Step

_HEADER = re.compile(r'(?m)^.*\bName"?([\t;,])"?Margin"?\1"?Unit"?\1"?Result"?\1"?Tolerance.*')
_LABELS = {"Serial #:", "Time:", "Lot #:", "Operator:", "Name"}
_CURVE = "a point of a curve"


def recognises(head: str) -> bool:
    return bool(_header(head))


def read(file: File) -> Iterator[Board]:
    log, columns, unit = Log(file, "SoundCheck"), dict[str, int](), ("", "", "")
    verdicts: dict[str, bool | None] = {}
    curve_rows = 0
    for record in log.records(delimiter_in(_header(file.text.head())), has_endings=False):
        cells = [cell.strip() for cell in record]
        if "Margin" in cells and "Result" in cells:
            columns, curve_rows = {name: at for at, name in enumerate(cells)}, 0
        elif cells[0] in _LABELS or "x data lin" in cells or "x data dB" in cells:
            curve_rows = 1
        elif columns and _is_result(record, columns):
            said = {name: record(at) for name, at in columns.items()}
            about = said.get("Serial #:", ""), said.get("Time:", ""), said.get("Lot #:", "")
            if about != unit or not log.run or (not about[1] and said["Name"] in verdicts):
                yield from log.end(*verdicts.values())
                usual = "mdy" if about[1].upper().endswith("M") else "dmy"
                log.begin(log.time(about[1], usual), lot=about[2]).serials[""] = about[0]
                unit, verdicts = about, {}
            verdicts[said["Name"]] = verdicts.get(said["Name"], True) and outcome(said["Result"])
            log.add(_step(said, log.line))
        elif curve_rows:
            # The first row under a curve's heading has its frequencies.
            points = sum(number(cell) is not None for cell in cells[columns.get("Name", 0) :])
            log.leave_out(_CURVE, points * (curve_rows > 1))
            curve_rows += 1
        elif columns and not log.summary.finished:
            log.cut_off()
        elif columns:
            log.leave_out("a row that cannot be read")
    yield from log.end(*verdicts.values())


def _header(head: str) -> str:
    found = "Margin" in head and _HEADER.search(head[:8192].replace("\r", "\n"))
    return found[0] if found else ""


def _is_result(record: Record, columns: dict[str, int]) -> bool:
    return record(columns["Result"]).isalpha() and len(record) > max(columns["Result"] + 1, 3)


def _step(said: dict[str, str], line: int) -> Step:
    """Against a curve, the value is the margin that was left, and has no limits of its own."""
    upper, slash, lower = said.get("Limits", "").partition("/")
    limits = (limit(lower), limit(upper)) if slash else NO_LIMITS
    found = Step(said.get("Name", ""), line, number(said["Margin"]), *limits, said.get("Unit", ""))
    return found.judged(said["Result"])
