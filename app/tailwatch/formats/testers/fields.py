"""The numbers, times and words in a field of a tester's log or of a JSON record."""

import math
import re
from datetime import datetime
from typing import Any

from tailwatch.formats.boards import clean_name
from tailwatch.formats.errors import quoted
from tailwatch.formats.summary import Summary
from tailwatch.formats.text.dates import readings

# How a test program's own line names the lot.
LOT_NOTE = re.compile(r"(?i)(?:lot|batch|(?:work)?order)[ _]?(?:number|no\.?|id)? *[:=](.*)")
# A test that is stopped, skipped or never begun says nothing about its part.
_OUTCOMES = dict.fromkeys(("pass", "passed", "p"), True)
_OUTCOMES |= dict.fromkeys(("fail", "failed", "f", "error", "e"), False)
_NOT_RUN = {"skipped", "s", "notstarted", "aborted", "terminated", "t"}


def outcome(status: str) -> bool | None:
    return _OUTCOMES.get(status.strip().lower())


def was_run(status: str) -> bool:
    return status.strip().lower() not in _NOT_RUN


def overall(verdicts: set[bool | None]) -> bool | None:
    """One failure fails a part."""
    return False if False in verdicts else True if True in verdicts else None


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


def json_object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def json_objects(value: Any) -> list[dict[str, Any]]:
    return [one for one in value if isinstance(one, dict)] if isinstance(value, list) else []


def json_text(value: Any) -> str:
    return clean_name(str(value)) if isinstance(value, str | int | float) else ""


def json_number(value: Any, power: int = 0) -> float | None:
    """A number, bare or in quotes."""
    return number(str(value), power) if isinstance(value, str | int | float) else None
