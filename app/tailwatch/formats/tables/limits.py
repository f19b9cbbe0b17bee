"""A table's limits, which may be written as tolerances round a nominal value."""

import math
import re
from collections.abc import Iterable

from tailwatch.formats.errors import quoted
from tailwatch.formats.summary import Summary
from tailwatch.formats.tables.headers import key
from tailwatch.formats.text.numerals import Numerals
from tailwatch.formats.tolerances import PERCENT, around

_NO_LIMIT = {"", "na", "none", "null", "nil"}
_EITHER_SIDE = re.compile(r"^\s*(?:\xb1|\+/?-)\s*")
_MOST_KEPT = 50_000


# The cells that give one test's limits: lower, upper and nominal; and its unit.
Written = tuple[str, ...]


class Limits:
    """`titles` has the header or the label of each role that the table has.

    Whether a pair is absolute is decided once for the table, by `settle`, since a small nominal
    lies between its own tolerances.
    """

    def __init__(self, titles: dict[str, str], numerals: Numerals, summary: Summary) -> None:
        self._number, self._summary = numerals.read, summary
        sides = [("lower", "upper"), ("minus", "plus"), ("tolerance", "tolerance")]
        self.roles = next((pair for pair in sides if titles.keys() & {*pair}), sides[0])
        self._are_relative = self._are_called_tolerances = self.roles != sides[0]
        title = "".join(titles.get(role, "") for role in self.roles)
        self._is_percent = self._are_relative and "%" in title
        # Under a title such as -Tol, a number is how far below, whatever its sign.
        self._may_be_signed = not re.search(r"(?i)-(?![a-z]{4})|minus|neg", titles.get("minus", ""))
        # Calypso's column is always signed. Any other shows it by a sign.
        self._is_signed, self._line = titles.get("minus") == "lowertol", 0
        self._known: dict[Written, tuple[float, float]] = {}

    def settle(self, sample: Iterable[tuple[int, Written, str]]) -> None:
        """From the first tests, each with its line and a value."""
        votes = 0
        for self._line, (*cells, unit), cell in sample:
            if not cells[2].strip() and not self._are_called_tolerances:
                continue
            low, high, nominal, value = (self._figure(one, unit) for one in (*cells, cell))
            self._is_signed |= self._may_be_signed and (low < 0 or cells[0].strip()[:1] == "+")
            ends = [end for end in (low, high) if end == end]
            if not ends or not nominal or low == high == 0:
                continue
            middle = sum(ends) / len(ends)
            if (
                len(ends) == 2
                and low < high
                and low <= (value if math.isnan(nominal) else nominal) <= high
            ):
                votes -= 1
            elif abs(middle) < abs(middle - nominal) and abs(value - nominal) < abs(value) / 2:
                votes += len(ends) == 2 or abs(middle) < abs(nominal) / 10
        if votes and self.roles[0] != "tolerance" and not self._is_percent:
            self._are_relative = votes > 0
        if self._are_relative and not self._are_called_tolerances:
            self._summary.warn(
                "the limits are taken for tolerances, and added to the nominal value"
            )

    def read(self, written: Written, line: int) -> tuple[float, float]:
        limits = self._known.get(written)
        if limits is None:
            if len(self._known) > _MOST_KEPT:
                self._known.clear()
            limits = self._known[written] = self._absolute(written, line)
        return limits

    def _absolute(self, written: Written, line: int) -> tuple[float, float]:
        (lower, upper, nominal, unit), self._line = written, line
        # A limit of 5% is a tolerance, unless the value is a percentage too.
        is_percent = self._is_percent or ("%" in lower + upper and unit != "%")
        middle = self._figure(nominal, unit) if is_percent or self._are_relative else math.nan
        if math.isnan(middle):
            if self._are_relative and key(lower + upper) not in _NO_LIMIT:
                self._summary.warn("a tolerance has no nominal value, and gives no limits", line)
                return math.nan, math.nan
            return self._limit(lower, unit, line), self._limit(upper, unit, line)
        low, high = (
            self._limit(_EITHER_SIDE.sub("", cell), "%" if is_percent else unit, line)
            for cell in (lower, upper)
        )
        if self._may_be_signed and not self._is_signed and 0 < low < high:
            warning = "a lower tolerance has no sign, and is taken off the nominal value"
            self._summary.warn(warning, line, quoted(lower))
        if not self._is_signed or low >= high:
            low = -abs(low)
        return around(middle, low, abs(high) if lower == upper else high, PERCENT * is_percent)

    def _limit(self, cell: str, unit: str, line: int) -> float:
        limit = None if "%" in cell and unit != "%" else self._number(cell, line, unit)
        if limit is None and key(cell) not in _NO_LIMIT:
            self._summary.warn("a limit is not a number and is not used", line, quoted(cell))
        return math.nan if limit is None else limit

    def _figure(self, cell: str, unit: str) -> float:
        number = self._number(cell, self._line, unit) if cell else None
        return math.nan if number is None else number
