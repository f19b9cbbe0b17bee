"""Teradyne Spectrum logs: a run of the program is a report, and a page is a test.

The text nests, as "(KEY: ...)", but free text holds brackets of its own. So keys are taken in the
order they come, and the brackets serve only to tell whether the last step is whole.
"""

import re
from collections.abc import Iterator

from tailwatch.formats.boards import Board, check_board_size, clean_name
from tailwatch.formats.file import File
from tailwatch.formats.testers.fields import LOT_NOTE, limit, number, time_of
from tailwatch.formats.testers.steps import NO_READING, Step, add_unit

_SIGNATURE = re.compile(r'(?:^|[\r\n])\s{0,80}\((?:PROGRAM_NAME: *"|STEP:\s+\(TYPE:)')
_KEY = re.compile(r'\(([A-Z_]+):[ \t]*(?:"([^"\n]*)"|([^()\n]*))')
_QUOTED = re.compile(r'"[^"\n]*"')
_SERIAL = re.compile(r"(?i)(?:serial[ _]?(?:number|no\.?)?|s/?n|barcode) *[:=](.*)")
_STATUS = re.compile(r"(?i)status *:.*(pass|fail|abort)")
_POWERS = {"": 0, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "k": 3, "K": 3, "M": 6, "G": 9}
_UNITS = {"O": "ohm", "HZ": "Hz"}
_FIGURES = ("LOLIM", "HILIM", "MEASVAL")
# The keys at which a measurement is over.
_ENDS = {"ANA", "INTC", "PAGE", "STEP"}

# VAL, SCALE and UNIT
Figure = dict[str, str]


class _Run:
    def __init__(self, product: str, line: int, file: File) -> None:
        self._file = file
        self.board = Board(product=clean_name(product), first=line)
        self.steps: list[Step] = []
        self.serial = self._page = ""
        # The site's own word on the board, which not all sites write; and the steps' statuses.
        self.stated = ""
        self._statuses: set[str] = set()
        self._figures: dict[str, Figure] = {}
        self._figure: Figure = {}
        self._line = line

    def take(self, key: str, text: str, line: int) -> None:
        if key in ("VAL", "SCALE", "UNIT"):
            self._figure[key] = text
            return
        self._figure = {}
        if key in _FIGURES:
            if key == "MEASVAL" and key in self._figures:
                self._measure()
            self._figures[key], self._line = self._figure, line
        elif key in _ENDS:
            self._measure()
            self._figures = {}
        elif key == "STAT":
            self._statuses.add(text[:4])
        elif key in ("SNAME", "PAGE_NAME"):
            self._page = text or self._page
        elif key == "TIME" and self.board.time is None:
            order = self._file.options.date_order
            self.board.time = time_of(text, line, self._file.summary, order, "mdy")
        elif key == "USER":
            self._note(text)

    def finished(self, line: int) -> Board:
        self._measure()
        passed = None
        if self.stated:
            passed = {"pass": True, "fail": False}.get(self.stated)
        elif self._statuses & {"PASS", "FAIL"}:
            passed = "FAIL" not in self._statuses
        add_unit(self.board, "", self.serial, passed, self.steps, self._file.summary)
        self.board.last = line
        return self.board

    def _note(self, text: str) -> None:
        if serial := _SERIAL.match(text):
            self.serial = self.serial or serial[1]
        elif lot := LOT_NOTE.match(text):
            self.board.lot = self.board.lot or clean_name(lot[1])
        elif status := _STATUS.match(text):
            self.stated = status[1].lower()

    def _measure(self) -> None:
        if not self._figures:
            return
        low, high, measured = (self._figures.get(key, {}) for key in _FIGURES)
        if "VAL" not in measured:
            step = Step(self._page, self._line, None, why=NO_READING)
        else:
            unit = measured.get("UNIT", "")
            lower, upper = limit(*_scaled(low)), limit(*_scaled(high))
            value = number(*_scaled(measured))
            step = Step(self._page, self._line, value, lower, upper, _UNITS.get(unit, unit))
        self.steps.append(step)
        check_board_size(len(self.steps))


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head[:4096]))


def read(file: File) -> Iterator[Board]:
    summary = file.summary
    summary.format = "Spectrum"
    run, depth, line = _Run("", 1, file), 0, 0
    for line, text in enumerate(file.text, 1):
        for key, in_quotes, bare in _KEY.findall(text):
            if key == "PROGRAM_NAME":
                yield run.finished(line - 1)
                run = _Run(in_quotes or bare, line, file)
            elif key == "USER" and run.stated and run.serial and _SERIAL.match(bare.strip()):
                yield run.finished(line - 1)
                run = _Run(run.board.product, line, file)
            depth = 0 if key in ("STEP", "USER") else depth
            run.take(key, (in_quotes or bare).strip(), line)
        bare = _QUOTED.sub("", text) if '"' in text else text
        depth += bare.count("(") - bare.count(")")
    if not run.stated and (depth > 0 or file.content.cut):
        summary.cut_off(run.board.first, sum(step.value is not None for step in run.steps))
        return
    summary.finished &= bool(run.stated)
    yield run.finished(line)


def _scaled(figure: Figure) -> tuple[str, int]:
    """A scale that is not known makes the figure no number."""
    power = _POWERS.get(figure.get("SCALE", "").replace("\xb5", "u"))
    return ("", 0) if power is None else (figure.get("VAL", ""), power)
