"""Teradyne GenRad 228x and TestStation logs: a board runs from its "@" line to its ending."""

import re
from collections.abc import Iterator

from tailwatch.formats.boards import Board, clean_name
from tailwatch.formats.file import File
from tailwatch.formats.testers.steps import NO_READING, Panel, Step, limit, number, time_of

_TIME = r"(\d\d?-[A-Za-z]{3}-\d{2,4} +\d\d?:\d\d:\d\d)"
_PROGRAM = re.compile(rf"(?i)([^\\/:]*)\.obc\[{_TIME}")
_BOARD = re.compile(rf"@{_TIME}(?: +SN\b(.*))?")
_ENDING = re.compile(rf'(["/?&!*\]]){_TIME}')
_FIGURE = r" *(?:([+-]?[\d.]+(?:E[+-]?\d+)?)(MEG|[PNUMKG])?)? *"
_STEP = re.compile(rf"([^=<>%#(]+)([=<>%#]){_FIGURE}(?:\({_FIGURE},{_FIGURE}\) *([A-Z]*)|$)")
_POSITION = re.compile(r"TOP_OF_LOOP-([A-Z])\b")
_SIGNATURE = re.compile(rf"(?:^|[\r\n]) *@{_TIME}(?: +SN\b| *[\r\n])")

# M is milli here, where in a table it is mega.
_POWERS = {"": 0, "P": -12, "N": -9, "U": -6, "M": -3, "K": 3, "MEG": 6, "G": 9}
_UNITS = dict.fromkeys(("R", "RP", "RS", "XP", "XS", "ZM"), "ohm")
_UNITS |= dict.fromkeys(("V", "DC", "AC", "AV", "VS"), "V") | dict.fromkeys(("I", "AI", "IS"), "A")
_UNITS |= {"CP": "F", "CS": "F", "LP": "H", "LS": "H", "HZ": "Hz", "S": "s", "TI": "s"}
# The other endings are a test that was aborted, cancelled or in error.
_VERDICTS = {'"': True, "/": False}
_UNJUDGED = "a stimulus, or a raw reading that the next step repeats"


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def read(file: File) -> Iterator[Board]:
    summary, product, serial, position = file.summary, "", "", ""
    summary.format = "GenRad"
    run: Panel | None = None
    for line, text in enumerate(map(str.strip, file.text), 1):
        if start := _BOARD.match(text):
            if run:
                run.abandon(summary)
            run = Panel(Board(time_of(start[1], line, summary), product, first=line))
            serial, position = start[2] or "", ""
        elif ending := _ENDING.match(text):
            if run:
                yield run.finished({"": serial}, _VERDICTS.get(ending[1]), line, summary)
            run = None
        elif loop := _POSITION.match(text):
            position = str(ord(loop[1]) - ord("A") + 1)
        elif step := _STEP.match(text[:1000]):
            if run is None:
                summary.leave_out("outside any board", line)
            elif step[2] == "#":
                summary.leave_out(_UNJUDGED, line)
            else:
                run.add(position, _step(step, line), step[2] != "=")
        elif "[" in text and (program := _PROGRAM.search(text[-300:])):
            product = clean_name(program[1])
        elif run and position and text.startswith("("):  # The nails of a short or an open.
            run.add(position, None, True)
        elif run and re.match(r"[^=<>%(]+[=<>%] *[-+.\d(]", text):
            summary.leave_out("a step that cannot be read", line)
    if run:
        run.cut_off(summary)


def _step(match: re.Match[str], line: int) -> Step:
    name, _, value, scale, low, low_scale, high, high_scale, kind = match.groups("")
    if not value:
        return Step(name, line, None, why=NO_READING)
    lower, upper = limit(low, _POWERS[low_scale]), limit(high, _POWERS[high_scale])
    return Step(name, line, number(value, _POWERS[scale]), lower, upper, _UNITS.get(kind, ""))
