"""Refuses a text that has numbers between delimiters, but is not shaped like a table of tests."""

import re
from collections import Counter, defaultdict

from tailwatch.formats.errors import listed, quoted
from tailwatch.formats.tables.header_row import NO_READING, Cells, extent
from tailwatch.formats.tables.headers import NAMES, VERDICTS, is_not_run, key
from tailwatch.formats.tables.summaries import is_figure_of_summary
from tailwatch.formats.text.dates import readings
from tailwatch.formats.text.numerals import has_trailing_minus, is_numeric

_OF_A_STEP = re.compile(r"reference|ref|refvalue.*|nominal|expected|tol|tolerance|[hl]pin|stepno")
_IDENTIFIER = re.compile(r"[A-Za-z]{2}[\w-]*\d{3}[\w-]*")
_SERIAL = re.compile(r"[A-Z]{1,3}[-_]?\d")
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


def further_doubt(header: Cells, tests: list[int], rows: list[Cells], has_ids: bool) -> str | None:
    """As `doubt_of_wide`. `has_ids` says that a column gives each row a serial or a time."""
    if not rows or max(map(len, rows)) < 2:
        return None
    if kinds := _kinds_of_record(rows, tests[:200], bool(header)):
        return f"its rows are records of several kinds, which begin {listed(kinds)}. {_FIX}"
    if not header:
        words = (cell for row in rows for cell in row if _is_word(cell) and not _is_time(cell))
        word = next((cell for cell in words if key(cell) not in VERDICTS), None)
        return word and (
            f"it has no header, so it is not known what {quoted(word)} and the numbers beside it"
            " are. If it is a table, give it a header"
        )
    names = [header[at] for at in tests]
    if _is_data(header, names, rows):
        return (
            f"its tests would be named {listed(names[:4])}, by a row that looks like data. If it is"
            " a table, give it a header"
        )
    if _is_list_of_keys(header, rows):
        return f"it looks like a list of keys and values, which begins {listed(header[:2])}. {_FIX}"
    figures = list(filter(is_figure_of_summary, names))
    if not has_ids and len(figures) > max(len(names) / 2, 1):
        return f"columns such as {listed(figures[:3])} suggest a summary of many parts. {_FIX}"
    return None


def _kinds_of_record(rows: list[Cells], tests: list[int], has_header: bool) -> list[str]:
    """The first cells that each come with a shape of their own, if there are several."""
    by_start = defaultdict[str, list[Cells]](list)
    for row in rows:
        by_start[row[0].strip()].append(row)
    if not 1 < len(by_start) <= 2 * len(rows) / 3:
        return []
    kinds = {start: own for start, own in by_start.items() if start}
    for at in tests:
        cells = {start: [row[at] for row in own] for start, own in kinds.items()}
        of_words = [s for s, own in cells.items() if all(map(_is_name, own)) and len(own) > 1]
        of_numbers = [start for start, own in cells.items() if all(map(is_numeric, own))]
        if of_words and of_numbers:
            return of_words[:2] + of_numbers[:2]
    widths = {start: {*map(extent, own)} for start, own in kinds.items()}
    differ = (
        all(len(own) == 1 for own in widths.values()) and len(set().union(*widths.values())) > 1
    )
    return list(kinds)[:4] if differ and not has_header else []


def _is_data(header: Cells, names: list[str], rows: list[Cells]) -> bool:
    """Tests may be named by numbers, such as frequencies, but those go in order or are whole."""
    numbers = [name for name in names if is_numeric(name)]
    if 2 * len(numbers) <= len(names):
        return False
    comes_again = any(_is_word(one) and one == rows[0][at].strip() for at, one in enumerate(header))
    if comes_again or len({*numbers}) < len(numbers):
        return True
    try:
        plain = [float(one.replace(",", ".")) for one in numbers]
    except ValueError:
        return False
    in_order = plain in (sorted(plain), sorted(plain, reverse=True))
    return not (in_order or all(map(str.isdecimal, numbers)))


def _is_list_of_keys(header: Cells, rows: list[Cells]) -> bool:
    """As "Serial,QX001" over "Vout,5.01", where the value in the first line would name a test."""
    if extent(header) != 2 or not _IDENTIFIER.fullmatch(header[1]):
        return False
    keys = [row[0].strip() for row in rows]
    are_words = all(
        len(one) > 1 and one[0].isalpha() and not re.search(r"\d\d", one) for one in keys
    )
    return are_words and len(set(keys)) == len(keys) and not any(map(_SERIAL.fullmatch, keys[:1]))


def _is_name(cell: str) -> bool:
    return _is_word(cell) and key(cell) not in VERDICTS and not is_not_run(cell)


def _is_time(cell: str) -> bool:
    return ":" in cell or bool(readings(cell))


def _is_word(cell: str) -> bool:
    return (
        bool(cell.strip())
        and not is_numeric(cell)
        and not (NO_READING.fullmatch(cell) or has_trailing_minus(cell))
    )
