"""Tells a table's header from titles, limit rows and data, among its first rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from statistics import median_high

from tailwatch.formats.errors import NoTableError
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import V0_2, Summary
from tailwatch.formats.tables.headers import (
    ABOUT_THE_BOARD,
    NAMES,
    further_label,
    key,
    row_label,
    tolerance_role,
)
from tailwatch.formats.text.dates import readings
from tailwatch.formats.text.numerals import is_numeric, is_unit

SAMPLE_ROWS = 200

Cells = list[str]
# Goes through the rows that are not empty afresh, each with its line number.
Rows = Callable[[], Iterator[tuple[int, Cells]]]

NO_READING = re.compile(r"\s*(?:n/?a|null|none|-+|\?+|#[A-Z/0]+[!?]?|err(?:or)?|fail)\s*", re.I)
_UNIT_WORDS = {
    "degc",
    "degf",
    "deg",
    "vdc",
    "vac",
    "adc",
    "rpm",
    "nm",
    "sec",
    "volts",
    "amps",
    "psi",
}
_UNIT_WORDS |= {"rh", "lux", "kn", "in", "inch"}
_NOT_UNITS = {*ABOUT_THE_BOARD, *NAMES["skip"]}
_SURE_LABEL = re.compile("lim|spec|sl$|unit")


class Labels:
    """In a wide table, "lower", "upper", "unit", "statistic" or "other" for a row that is no board.

    A word such as Low that heads several rows of the sample is data, and not a label.
    """

    def __init__(self, sample: list[Cells], summary: Summary) -> None:
        corrects = summary.corrects
        counts = Counter(key(first_word(row)) for row in sample)
        repeated = {word: n for word, n in counts.items() if n > 1 and not _SURE_LABEL.search(word)}
        # Files that are joined end to end repeat their labels as often as their header.
        rows = Counter(map(tuple, sample)) if any(map(row_label, repeated)) else Counter()
        files = max((n for row, n in rows.items() if n > 1 and names_the_parts(row)), default=1)
        self._data = {
            word for word, n in repeated.items() if n > files + 1 or files == 1 or not corrects()
        }
        self._corrects = corrects
        # A second line of the header, which has the tests' units beside words of other kinds.
        self.unit_row: Cells = []

    def of(self, row: Cells) -> str | None:
        if self.unit_row and row[: extent(row)] == self.unit_row:
            return "unit"
        return self._by_word(row) or (
            "other" if tolerance_label(row) and self._corrects(V0_2) else None
        )

    def _by_word(self, row: Cells) -> str | None:
        word = first_word(row)
        if is_unit(word) and any(key(cell) in NAMES["unit"] for cell in row):
            return "unit"
        if label := row_label(word):
            return None if key(word) in self._data else label
        label = further_label(word)
        # Further along a row, such a word is a remark on a part.
        if label in ("statistic", "other") and "".join(row[: row.index(word)]).strip():
            return None
        return label if label and self._corrects() else None


def names_the_parts(row: Sequence[str]) -> bool:
    """Whether the row could be a header with a column such as Serial or Site."""
    return not ABOUT_THE_BOARD.isdisjoint(map(key, row[:50])) and not any(map(is_numeric, row))


def first_word(row: Cells) -> str:
    """The first cell that starts with a letter, leaving aside those that hold a reading."""
    words = (cell for cell in row if cell.lstrip()[:1].isalpha() and not is_numeric(cell))
    return next((word for word in words if not NO_READING.fullmatch(word)), "")


def tolerance_label(row: Cells) -> str | None:
    title = next(filter(str.strip, row), "")
    return tolerance_role(title) if not title[:1].isdigit() else None


def has_units(header: Cells, row: Cells, first: Cells) -> bool:
    """Whether the row says mostly what the numbers of the `first` row under it are measured in."""
    cells = zip(header, row, first, strict=False)
    own = [cell for title, cell, below in cells if key(cell) != key(title) and is_numeric(below)]
    own = [cell for cell in own if cell.strip() and key(cell) not in _NOT_UNITS]
    units = sum(is_unit(cell) or key(cell) in _UNIT_WORDS for cell in own)
    return 2 * units > len(own) and not any(map(is_numeric, row))


def is_unit_row(row: Cells) -> bool:
    return all(is_unit(cell) for cell in row if cell.strip())


def long_header(sample: list[Cells], options: ReadOptions) -> int | None:
    """The first row that names both a test column and a value column."""
    tests, values = (
        {*NAMES[name], *(key(header) for to, header in options.mapping if to == name)}
        for name in ("test", "value")
    )
    for index, row in enumerate(sample):
        keys = set(map(key, row[:200])) if len(row) > 1 else set()
        if keys & tests and keys & values and len(keys & (tests | values)) > 1:
            return index
    return None


def wide_header(sample: list[Cells], labels: Labels, options: ReadOptions) -> int:
    """The header's place in the sample, or -1 for bare numbers."""
    known = {*ABOUT_THE_BOARD, *NAMES["value"], *(key(header) for _, header in options.mapping)}
    named = [not known.isdisjoint(map(key, row[:50])) for row in sample]
    numeric = [any(map(is_numeric, row)) for row in sample]
    filled = [sum(bool(cell.strip()) for cell in row) for row in sample]
    boards = [i for i, row in enumerate(sample) if numeric[i] and not labels.of(row)]
    if not boards:
        raise NoTableError
    enough = 0.6 * median_high([filled[i] for i in boards])
    full = {i for i in boards if filled[i] >= enough and not named[i]}
    first = min(full, default=boards[0])
    # A title can hold a number too, but three such rows running are data.
    runs = (i for i in sorted(full) if {i + 1, i + 2} <= full)
    start = next(runs, max(full, default=boards[-1]))

    def could_be_header(i: int) -> bool:
        if filled[i] < enough or all(map(NO_READING.fullmatch, filter(str.strip, sample[i]))):
            return False
        return named[i] or (not numeric[i] and (i < first or filled[i] > 1))

    def likelihood(i: int) -> tuple[int, ...]:
        plain = not is_unit_row(sample[i]) and labels.of(sample[i]) != "unit"
        return named[i] and not numeric[i], plain, filled[i], named[i], i < first, i

    candidates = list(filter(could_be_header, range(start)))
    if candidates:
        index = sample.index(sample[max(candidates, key=likelihood)])
    else:
        index = next((i for i in (boards[0], first) if _counts_up(sample[i])), -1)
    body = numeric[index + 1 :]
    if sum(body) < len(body) / 2 or not body:
        raise NoTableError
    return index


def extent(row: Cells) -> int:
    return next((at for at in range(len(row), 0, -1) if row[at - 1].strip()), 0)


def _counts_up(row: Cells) -> bool:
    """A header such as ",0,1,2,3", which a data frame with no column names is saved with."""
    cells = [cell.strip() for cell in row[: extent(row)]]
    numbers = cells if cells[0] == "0" else cells[1:]
    if len(cells) < 2 or is_numeric(cells[0]) != (cells[0] == "0") or readings(cells[0]):
        return False
    return any(numbers == [str(n + first) for n in range(len(numbers))] for first in (0, 1))
