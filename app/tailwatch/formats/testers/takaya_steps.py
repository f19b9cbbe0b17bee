"""One row of a Takaya log: a reference, tolerances in percent, and one or two readings."""

import math
import re

from tailwatch.formats.boards import NO_LIMITS, NOT_RUN, RETRIED
from tailwatch.formats.errors import FormatError
from tailwatch.formats.summary import Summary
from tailwatch.formats.testers.fields import limit, number
from tailwatch.formats.testers.logs import Record, delimiter_in
from tailwatch.formats.testers.steps import NO_READING, Step
from tailwatch.formats.text.lines import cells_of
from tailwatch.formats.tolerances import PERCENT, around

_POWERS = {"": 0, "p": -12, "P": -12, "n": -9, "N": -9, "u": -6, "U": -6, "\xb5": -6, "m": -3}
_POWERS |= {"k": 3, "K": 3, "M": 6, "G": 9}
_BASES = {"O": "ohm", "F": "F", "H": "H", "V": "V", "A": "A", "Hz": "Hz"}
_UNITS = {
    prefix + base: (power, unit)
    for prefix, power in _POWERS.items()
    for base, unit in _BASES.items()
}
# Also an impedance, as 2.500[O]|-1.9, of which the magnitude is judged.
_FIGURE = re.compile(r"([+-]?[\d.,]+(?:[eE][+-]?\d+)?) *\[?([^\]|]*)")
_QUOTED_ROW = re.compile(r' *\d{6} +"')
_STEP_NUMBER = re.compile(r"\d{1,9}")
_TOKEN = re.compile(r'"([^"]*)"|(\S+)')
_PASSING = {"PASS", "", "SKIP", "UNTESTED", "JUMP"}
# In ATD an open or a short is judged against these, in ohms, whatever its reference.
_OPEN_ABOVE, _SHORT_BELOW = 100.0, 10.0

# The headers of each column, in ATD and in ATDX. A figure's unit is in the column after it.
_HEADERS = {
    "step": ("Step_number", "Order"),
    "part": ("Parts",),
    "judgement": ("Judgement", "Judge"),
    "function": ("Function", "Func"),
    "plus": ("Tolerance_(+)%", "+%"),
    "minus": ("Tolerance_(-)%", "-%"),
    "reference": ("Ref._Value_(Char)", "Reference"),
    "first": ("Test_Value_1_(Char)", "Test.Base(Test1)"),
    "second": ("Test_Value_2_(Char)", "Test.Base(Test2)"),
}
_FIGURES = ("reference", "first", "second")
_HEADER = re.compile(r"Test\.Base\(Test1\)|Test_Value_1_")

# A number in base units, and that unit.
Figure = tuple[float, str]


class Rows:
    """Columns are found by their headers, since each station chooses which to log."""

    def __init__(self, summary: Summary) -> None:
        self._summary = summary
        self._delimiter = ""
        self._at: dict[str, int] = {}
        self._width = 0
        self._is_atdx = False

    def read(self, text: str, line: int) -> Step | None:
        """None for a line that is not a step. One that is cut short has no name."""
        if _QUOTED_ROW.match(text):
            return self._quoted(text, line)
        cells = Record(cells_of(text, self._delimiter) if self._delimiter else [])
        if not _STEP_NUMBER.fullmatch(cells(self._at.get("step", 0))):
            if _HEADER.search(text):
                self._find_columns(text, line)
            return None
        if len(cells) < self._width and (not text.endswith("\n") or self._lacks_columns(cells)):
            return _broken(line)
        said = {name: cells(at) for name, at in self._at.items()}
        figures = [_figure(said[name], cells(self._at[name] + 1)) for name in _FIGURES]
        return self._judged(said, *figures, line=line)

    def _lacks_columns(self, cells: list[str]) -> bool:
        return len(cells) <= max(self._at.values())

    def _find_columns(self, text: str, line: int) -> None:
        self._delimiter = delimiter_in(text)
        cells = [cell.strip() for cell in cells_of(text, self._delimiter)]
        self._is_atdx, self._width = "Order" in cells, len(cells)
        for name, headers in _HEADERS.items():
            self._at[name] = next((cells.index(one) for one in headers if one in cells), -2)
        for name in "step", "first":
            if self._at[name] < 0:
                missing = _HEADERS[name][self._is_atdx]
                raise FormatError(f"line {line}: a Takaya log needs the column {missing!r}")

    def _quoted(self, text: str, line: int) -> Step:
        tokens = [(in_quotes or bare).strip() for in_quotes, bare in _TOKEN.findall(text)]
        # Counting from the tolerances allows for a comment that holds a quote.
        at = next((at for at in range(7, len(tokens)) if re.fullmatch(r"\+.*%", tokens[at])), 0)
        if not at or len(tokens) < at + 10 or (text.count('"') % 2 and not text.endswith("\n")):
            return _broken(line)
        said = dict(zip(("plus", "minus", "judgement"), tokens[at:], strict=False))
        function = next((one for one in tokens[:-4:-1] if not one.isdecimal()), "")
        said |= {"step": tokens[0], "part": tokens[1], "function": function}
        return self._judged(said, *map(_figure, tokens[at - 3 : at]), line=line)

    def _judged(self, said: dict[str, str], *figures: Figure | None, line: int) -> Step:
        """A second reading is a retry, and decides."""
        reference, first, second = figures
        name = f"{said['step'].lstrip('0') or 0} {said['part']}"
        failed = said["judgement"].strip(".").upper() not in _PASSING
        reading = second or first
        if reading is None:
            return Step(name, line, None, why=NO_READING if failed else NOT_RUN, failed=failed)
        if first and second:
            self._summary.leave_out(RETRIED, line)
        value, unit = reading
        limits = self._limits(said, reference[0]) if reference and reference[1] == unit else None
        return Step(name, line, value, *(limits or NO_LIMITS), unit, failed=failed)

    def _limits(self, said: dict[str, str], reference: float) -> tuple[float, float]:
        function = said["function"].upper()
        if function in ("**", "EQ"):
            return around(reference, -_percent(said["minus"]), _percent(said["plus"]), PERCENT)
        if function in ("OP", "SH") and not self._is_atdx:
            reference = _OPEN_ABOVE if function == "OP" else _SHORT_BELOW
        if function in ("F", "GE", "OP"):
            return reference, math.nan
        return (math.nan, reference) if function in ("E", "LE", "SH") else NO_LIMITS


def _broken(line: int) -> Step:
    return Step("", line, None, why="the line is cut short")


def _figure(text: str, unit: str = "") -> Figure | None:
    """None for the dots or blanks of a reading that was not taken."""
    if not (match := _FIGURE.match(text)):
        return None
    unit = unit or match[2].strip()
    power, unit = _UNITS.get(unit, (0, unit))
    value = number(match[1], power)
    return None if value is None else (value, unit)


def _percent(text: str) -> float:
    return limit(text.strip("+-% "))
