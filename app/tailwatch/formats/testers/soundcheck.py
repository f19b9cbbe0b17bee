"""SoundCheck's saved results: a row for each, and the rows of a serial and time are a unit."""

from collections.abc import Iterator

from tailwatch.formats.boards import NO_LIMITS, Board
from tailwatch.formats.file import File
from tailwatch.formats.tables.headers import key
from tailwatch.formats.testers.fields import limit, number, outcome
from tailwatch.formats.testers.logs import Log, Record, delimiter_in
from tailwatch.formats.testers.steps import Step

_RESULTS = {"name", "margin", "unit", "result", "tolerance"}
_HEADINGS = {"serial", "time", "lot", "operator", "xdatalin", "xdatadb"}
_CURVE = "a point of a curve"


def recognises(head: str) -> bool:
    return bool(_header(head))


def read(file: File) -> Iterator[Board]:
    log, columns, unit = Log(file, "SoundCheck"), dict[str, int](), ("", "", "")
    verdicts: dict[str, bool | None] = {}
    curve_rows = 0
    for record in log.records(delimiter_in(_header(file.text.head())), has_endings=False):
        keys = list(map(key, record[:20]))
        if _RESULTS.issubset(keys):
            columns, curve_rows = {name: at for at, name in enumerate(keys)}, 0
        elif len(_HEADINGS.intersection(keys)) > 1 or "xdatalin" in keys:
            curve_rows = 1
        elif columns and _is_result(record, columns):
            said = {name: record(at) for name, at in columns.items()}
            about = said.get("serial", ""), said.get("time", ""), said.get("lot", "")
            if about != unit or not log.run or (not about[1] and said["name"] in verdicts):
                yield from log.end(*verdicts.values())
                usual = "mdy" if about[1].upper().endswith("M") else "dmy"
                log.begin(log.time(about[1], usual), lot=about[2]).serials[""] = about[0]
                unit, verdicts = about, {}
            verdicts[said["name"]] = verdicts.get(said["name"], True) and outcome(said["result"])
            log.add(_step(said, log.line))
        elif curve_rows:
            # The first row under a curve's heading has its frequencies.
            points = sum(number(cell) is not None for cell in record[columns.get("name", 0) :])
            log.leave_out(_CURVE, points * (curve_rows > 1))
            curve_rows += 1
        elif columns and not log.summary.finished:
            log.cut_off()
        elif columns:
            log.leave_out("a row that cannot be read")
    yield from log.end(*verdicts.values())


def _header(head: str) -> str:
    lines = (line for line in head[:8192].splitlines() if "margin" in line.lower())
    return next(
        (one for one in lines if _RESULTS.issubset(map(key, one.split(delimiter_in(one))))), ""
    )


def _is_result(record: Record, columns: dict[str, int]) -> bool:
    return record(columns["result"]).isalpha() and len(record) > max(
        map(columns.__getitem__, _RESULTS)
    )


def _step(said: dict[str, str], line: int) -> Step:
    """Against a curve, the value is the margin that was left, and has no limits of its own."""
    upper, slash, lower = said.get("limits", "").partition("/")
    limits = (limit(lower), limit(upper)) if slash else NO_LIMITS
    found = Step(said.get("name", ""), line, number(said["margin"]), *limits, said.get("unit", ""))
    return found.judged(said["result"])
