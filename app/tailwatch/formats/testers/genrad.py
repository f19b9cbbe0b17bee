"""Teradyne GenRad 228x and TestStation logs: a board runs from its "@" line to its ending."""

import re
from collections.abc import Iterator

from tailwatch.formats.boards import Board, clean_name
from tailwatch.formats.errors import quoted
from tailwatch.formats.file import File
from tailwatch.formats.summary import V0_2
from tailwatch.formats.testers.fields import LOT_NOTE, limit, number
from tailwatch.formats.testers.logs import Log
from tailwatch.formats.testers.steps import NO_READING, Step

_TIME = r"(\d\d?-[A-Za-z]{3}-\d{2,4} +\d\d?:\d\d:\d\d)"
_PROGRAM = re.compile(rf"(?i)([^\\/:]*)\.obc\[{_TIME}")
_BOARD = re.compile(rf"@{_TIME}(?: +SN\b(.*))?")
_ENDING = re.compile(rf'(["/?&!*\]]){_TIME}')
_FIGURE = r" *(?:([+-]?[\d.]+(?:E[+-]?\d+)?)(MEG|[PNUMKG])?)? *"
_STEP = re.compile(rf"([^=<>%#(]+)([=<>%#]){_FIGURE}(?:\({_FIGURE},{_FIGURE}\) *([A-Z]*)|$)")
# The tester writes brackets after every reading, even one with no limits.
_NOTE = re.compile(r"([^=<>%#(]+)=[^(]+")
_POSITION = re.compile(r"TOP_OF_LOOP-([A-Z])\b")
_SIGNATURE = re.compile(rf"(?:^|[\r\n]) *@{_TIME}(?: +SN\b| *[\r\n])")

# M is milli here, where in a table it is mega.
_POWERS = {"": 0, "P": -12, "N": -9, "U": -6, "M": -3, "K": 3, "MEG": 6, "G": 9}
_UNITS = dict.fromkeys(("R", "RP", "RS", "XP", "XS", "ZM"), "ohm")
_UNITS |= dict.fromkeys(("V", "DC", "AC", "AV", "VS"), "V") | dict.fromkeys(("I", "AI", "IS"), "A")
_UNITS |= {"CP": "F", "CS": "F", "LP": "H", "LS": "H", "HZ": "Hz", "S": "s", "TI": "s"}
# The other endings are a test that was aborted, cancelled or in error.
_VERDICTS = {'"': True, "/": False}
_OF_THE_USER = "a line that the program wrote, with no limits or type"
_UNJUDGED = "a stimulus, or a raw reading that the next step repeats"


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def read(file: File) -> Iterator[Board]:
    log, product, position = Log(file, "GenRad"), "", ""
    for text in map(str.strip, log.lines()):
        if start := _BOARD.match(text):
            log.begin(log.time(start[1]), product).serials[""] = start[2] or ""
            position = ""
        elif ending := _ENDING.match(text):
            yield from log.end(_VERDICTS.get(ending[1]))
        elif loop := _POSITION.match(text):
            position = str(ord(loop[1]) - ord("A") + 1)
        elif log.run and (note := _NOTE.fullmatch(text[:1000])) and log.summary.corrects(V0_2):
            if lot := LOT_NOTE.match(text):
                log.run.board.lot = clean_name(lot[1])
            else:
                log.leave_out(_OF_THE_USER, example=quoted(note[1]))
        elif step := _STEP.match(text[:1000]):
            if log.run and step[2] == "#":
                log.leave_out(_UNJUDGED)
            else:
                log.add(_step(step, log.line)._replace(failed=step[2] != "="), position)
        elif "[" in text and (program := _PROGRAM.search(text[-300:])):
            product = program[1]
        elif log.run and position and text.startswith("("):  # The nails of a short or an open.
            log.add(None, position)
        elif log.run and re.match(r"[^=<>%(]+[=<>%] *[-+.\d(]", text):
            log.leave_out("a step that cannot be read")


def _step(match: re.Match[str], line: int) -> Step:
    name, _, value, scale, low, low_scale, high, high_scale, kind = match.groups("")
    if not value:
        return Step(name, line, None, why=NO_READING)
    lower, upper = limit(low, _POWERS[low_scale]), limit(high, _POWERS[high_scale])
    return Step(name, line, number(value, _POWERS[scale]), lower, upper, _UNITS.get(kind, ""))
