"""What testers' logs have in common: a unit's steps, their limits, and its verdict."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from tailwatch.formats.boards import Board, check_board_size, clean_name, numbered
from tailwatch.formats.errors import quoted
from tailwatch.formats.report import PartVerdict
from tailwatch.formats.summary import Summary
from tailwatch.formats.text.dates import readings

NO_LIMITS = math.nan, math.nan
NO_READING = "a step with no reading"
NOT_A_NUMBER = "not a number"
NOT_NUMERIC = "a result that is text, pass/fail or a waveform"
LOOP_SUMMARY = "a loop's summary, which repeats one of its passes"

# A test that is stopped, skipped or never begun says nothing about its part.
_OUTCOMES = dict.fromkeys(("pass", "passed", "p"), True)
_OUTCOMES |= dict.fromkeys(("fail", "failed", "f", "error", "e"), False)
_NOT_RUN = {"skipped", "s", "notstarted", "aborted", "terminated", "t"}


class Step(NamedTuple):
    """One result. If it has no `value`, it is left out for the reason `why`."""

    name: str
    line: int
    value: float | None
    lower: float = math.nan
    upper: float = math.nan
    unit: str = ""
    why: str = NOT_A_NUMBER

    def under(self, group: str) -> "Step":
        return Step(path(group, self.name), *self[1:])


def add_unit(
    board: Board,
    position: str,
    serial: str,
    passed: bool | None,
    steps: Iterable[Step],
    summary: Summary,
) -> None:
    """A step that is left out still has its turn in the numbering of a name that comes again."""
    position, serial = clean_name(position), clean_name(serial)
    seen = Counter[str]()
    for name, line, value, lower, upper, unit, why in steps:
        name = clean_name(name) or "value"
        seen[name] = count = seen.get(name, 0) + 1
        if value is None:
            summary.leave_out(why, line)
        else:
            row = numbered(name, count), position, value, lower, upper, clean_name(unit), serial
            board.add(row, line, summary)
    if passed is not None:
        board.verdicts.append(PartVerdict(position, serial, passed))


class Panel:
    """The steps of a run that may cover several positions, and has one verdict for them all."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self.steps: dict[str, list[Step]] = {}
        self._failed: set[str] = set()
        self._count = 0

    def add(self, position: str, step: Step | None, failed: bool) -> None:
        steps = self.steps.setdefault(position, [])
        steps += [step] if step else []
        self._failed.update([position] * failed)
        self._count += 1
        check_board_size(self._count)

    def finished(
        self, serials: dict[str, str], passed: bool | None, line: int, summary: Summary
    ) -> Board:
        """`serials` has the panel's own under "". A failure is of the positions that show one."""
        for position, steps in (self.steps or {"": []}).items():
            is_clear = passed is False and bool(self._failed) and position not in self._failed
            serial = serials.get(position) or serials.get("", "")
            add_unit(self.board, position, serial, is_clear or passed, steps, summary)
        self.board.last = line
        return self.board

    def cut_off(self, summary: Summary) -> None:
        summary.cut_off(self.board.first, self.values)

    def abandon(self, summary: Summary) -> None:
        summary.leave_out("on a board that never finished", self.board.first, self.values)

    @property
    def values(self) -> int:
        return sum(step.value is not None for steps in self.steps.values() for step in steps)


def path(*names: str) -> str:
    return "/".join(filter(None, names))


def outcome(status: str) -> bool | None:
    return _OUTCOMES.get(status.strip().lower())


def was_run(status: str) -> bool:
    return status.strip().lower() not in _NOT_RUN


def compared(comparator: str, low: float | None, high: float | None) -> tuple[float, float]:
    """Limits from TestStand's comparators, which keep a lone limit in `low` whichever side it is.

    LTGT and its kin pass outside their pair, which no two limits can say.
    """
    first, second = (math.nan if limit is None else limit for limit in (low, high))
    comparator = comparator.strip().upper()
    if comparator in ("GELE", "GELT", "GTLE", "GTLT"):
        return first, second
    if comparator in ("LE", "LT"):
        return math.nan, second if low is None else first
    return {"GE": (first, math.nan), "GT": (first, math.nan), "EQ": (first, first)}.get(
        comparator, NO_LIMITS
    )


def number(text: str, power: int = 0) -> float | None:
    """The number times ten to the `power`, rounded once: 4.7 and -9 give just 4.7e-9."""
    if "_" in text or len(text) > 100:
        return None
    text = text.strip().replace(",", ".")
    try:
        value = float(text)
        if not power or not math.isfinite(value):
            return value
        digits, _, exponent = text.lower().partition("e")
        return float(f"{digits}e{int(exponent or 0) + power}")
    except ValueError:
        if re.fullmatch(r"(?i)[+-]?(?:ind|nan\(\w*\)|1\.#\w+)", text):
            return math.nan
        return float(int(text, 0)) if re.fullmatch(r"0x[\da-fA-F]+|0b[01]+", text) else None


def limit(text: str, power: int = 0) -> float:
    found = number(text, power) if text else None
    return math.nan if found is None else found


def socket(index: str) -> str:
    """TestStand numbers its sockets from 0, and writes -1 when there are none."""
    found = number(index)
    return "" if found is None or not 0 <= found < 1e9 else str(int(found))


def time_of(
    text: str, line: int, summary: Summary, order: str | None = None, usual: str = "dmy"
) -> datetime | None:
    """`order` is that of day, month and year, if it is known. `usual` is tried first if not."""
    found = readings(text, order)
    if not found:
        if text.strip():
            summary.warn("a time cannot be read and is not used", line, quoted(text))
        return None
    chosen = usual if usual in found else next(iter(found))
    if len(set(found.values())) > 1:
        warning = f"a date can be read two ways, and is read as {chosen} (see --date-order)"
        summary.warn(warning, line, quoted(text))
    return found[chosen]


def field(cells: Sequence[str], at: int) -> str:
    return cells[at].strip() if 0 <= at < len(cells) else ""


def json_object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def json_objects(value: Any) -> list[dict[str, Any]]:
    return [one for one in value if isinstance(one, dict)] if isinstance(value, list) else []


def json_text(value: Any) -> str:
    return clean_name(str(value)) if isinstance(value, str | int | float) else ""


def json_number(value: Any, power: int = 0) -> float | None:
    """A number, bare or in quotes."""
    return number(str(value), power) if isinstance(value, str | int | float) else None
