"""Refuses a text that has numbers between delimiters, but is not shaped like a table of tests."""

import re
from collections import Counter

from tailwatch.formats.errors import listed, quoted
from tailwatch.formats.tables.header_row import NO_READING, Cells, extent
from tailwatch.formats.tables.headers import NAMES, key
from tailwatch.formats.text.numerals import has_trailing_minus, is_numeric

_OF_A_STEP = re.compile(r"reference|ref|refvalue.*|nominal|expected|tol|tolerance|[hl]pin|stepno")
_LIMITS = {*NAMES["lower"], *NAMES["upper"]}
_FIX = "If it is a table, name its columns with --column"


def doubt_of_wide(header: Cells, tests: list[int], rows: list[Cells]) -> str | None:
    """Why these first rows are not parts with a column for each test. `header` may be empty."""
    if not rows or max(map(len, rows)) < 2:
        return None
    words = [row[at] for row in rows for at in tests[:200] if at < len(row) and _is_word(row[at])]
    numbers = sum(is_numeric(row[at]) for row in rows for at in tests[:200] if at < len(row))
    if not header:
        widths = Counter(map(extent, rows))
        has_words = any(_is_word(cell) for row in rows for cell in row)
        if len(words) > numbers / 10 or (has_words and max(widths.values()) < 0.8 * len(rows)):
            return (
                "it has no header, and its rows are records of several kinds, as in another"
                " tester's log. If it is a table, give it a header"
            )
        return None
    keys = [key(cell) for cell in header]
    of_steps = [header[at] for at in tests if keys[at] in _LIMITS or _OF_A_STEP.fullmatch(keys[at])]
    has_units = any(name in NAMES["unit"] and at not in tests for at, name in enumerate(keys))
    has_verdicts = not {"judge", "judgement", "judgment"}.isdisjoint(keys)
    if of_steps and len(tests) > 1 and (has_units or (has_verdicts and len(of_steps) > 1)):
        return (
            f"columns such as {listed(of_steps[:3])} suggest a row for each step, but no column"
            " plainly holds the values. Give --column test=HEADER and --column value=HEADER"
        )
    if len(words) > max(numbers, 3):
        return f"its columns of numbers hold mostly text, such as {quoted(words[0])}. {_FIX}"
    beyond = sum(bool("".join(row[len(header) :]).strip()) for row in rows)
    if beyond > max(len(rows) / 2, 1):
        return f"most rows have more cells than the header, which starts {quoted(header[0])}"
    return None


def _is_word(cell: str) -> bool:
    return (
        bool(cell.strip())
        and not is_numeric(cell)
        and not (NO_READING.fullmatch(cell) or has_trailing_minus(cell))
    )
