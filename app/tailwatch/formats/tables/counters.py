"""Columns of numbers that say which row this is, or when, and so are not tests."""

import math
import re
from itertools import pairwise

from tailwatch.formats.tables.headers import key

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|#")
_NUMBERING = {"no", "nr", "num", "number", "#", "bin", "sbin", "hbin", "swbin", "hwbin"}
_COUNTING = re.compile(
    "index|idx|count|counter|cnt|scan|sweep|record|rec|line|seq|sequence|step|cycle|shot|frame"
    "|point|run|loop|iteration|trial"
)
_CLOCK = re.compile(
    r"elapsed(?:time)?(?:s|sec|seconds|ms)?|(?:rel|relative|up)time|(?:unixtime|epoch).*"
    "|.*timestamp.*"
)
_CALENDAR = {"year", "month", "day", "week", "weekday", "hour", "minute", "dayofyear"}
# A column of any name is a counter if it goes up by one for so many rows.
_SURE_ROWS = 50


def is_counter(header: str, cells: list[str], is_beside_readings: bool) -> bool:
    """`cells` are the column's first. `is_beside_readings` says that another has fractions."""
    name, words = key(header), _WORD.findall(header[:100].partition("(")[0]) or [""]
    if _CLOCK.fullmatch(name):
        return True
    numbers = [number for number in map(_number, cells) if number is not None]
    if not numbers or not all(number.is_integer() for number in numbers):
        return False
    last, steps = words[-1].lower(), {later - one for one, later in pairwise(numbers)}
    is_id = words[-1] == "ID" or header.endswith("_id")
    if (
        name in _CALENDAR
        or words[0] == "Alarm"
        or is_id
        or (last in _NUMBERING and not header.rstrip()[-1].isdigit())
    ):
        return True
    if _COUNTING.fullmatch(last) and not any(map(str.isdigit, name)):
        return steps == {1} or (len(numbers) > 4 and min(steps) > 0)
    return is_beside_readings and len(numbers) >= _SURE_ROWS and steps == {1}


def _number(cell: str) -> float | None:
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
