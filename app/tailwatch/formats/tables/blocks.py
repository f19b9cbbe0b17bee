"""Reads many rows of a wide table at once, when nothing among them needs a closer look."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import accumulate, groupby, zip_longest

import numpy as np

from tailwatch.arrays import Floats, Records
from tailwatch.formats.boards import OVER_RANGE, OVER_RANGE_REASON, Columns, Grid
from tailwatch.formats.report import MAX_NAME_LENGTH, PartVerdict
from tailwatch.formats.summary import MAX_PLACES
from tailwatch.formats.tables.cells import EMPTY, Table, Uncomputed
from tailwatch.formats.tables.header_row import Cells
from tailwatch.formats.tables.headers import (
    VERDICTS,
    further_label,
    is_not_run,
    key,
    row_label,
    tolerance_role,
)
from tailwatch.formats.tables.summaries import is_figure_of_summary, is_title_of_summary, is_total

# A label has no digits, unless in brackets.
_WORDS = re.compile(r"\n([^\d\n]+)(?=\n)")

Column = Sequence[str]
# Each test's lower limit, upper limit and unit.
Described = list[tuple[float, float, str]]


class Block:
    """`values` has a row for each of the table's, with NaN for a value that is left out."""

    def __init__(
        self, table: Table, lines: Sequence[int], columns: list[Column], values: Floats
    ) -> None:
        self._table, self._lines, self._columns = table, lines, columns
        self.values = values

    def names_fit(self, tests: list[str], described: Described) -> bool:
        units = [unit for _, _, unit in described]
        return max(map(len, tests + units + self._serials)) <= MAX_NAME_LENGTH

    @cached_property
    def _serials(self) -> list[str]:
        return self._names("serial", self._table.preamble.serial)

    def grids(self, tests: list[str], described: Described) -> Iterator[Grid]:
        """For a table with no time or position in its rows: a grid for each product and lot."""
        preamble, count, serials = self._table.preamble, len(self._lines), self._serials
        verdicts: list[PartVerdict | None] = [None] * count
        if self._table.verdict_at >= 0:
            said = map(self._table.passed, self._columns[self._table.verdict_at])
            verdicts = [
                None if passed is None else PartVerdict("", serial, passed)
                for serial, passed in zip(serials, said, strict=True)
            ]
        taken = self.values == self.values
        which, counts = taken.nonzero()[1], taken.sum(axis=1)
        lowers, uppers, units = zip(*described, strict=True)
        columns = Columns(
            np.array(tests, object)[which].tolist(),
            [""] * len(which),
            self.values[taken],
            np.array(lowers)[which],
            np.array(uppers)[which],
            np.array(units, object)[which].tolist() if any(units) else [""] * len(which),
            np.array(serials, object).repeat(counts).tolist(),
        )
        ends, start = list(accumulate(counts.tolist(), initial=0)), 0
        products, lots = self._names("product", preamble.product), self._names("lot", preamble.lot)
        for (product, lot), run in groupby(zip(products, lots, strict=True)):
            stop = start + len(list(run))
            rows = self._lines[start:stop], serials[start:stop], verdicts[start:stop]
            yield Grid(preamble.time, product, lot, columns, ends[start : stop + 1], *rows)
            start = stop

    def _names(self, field: str, default: str) -> list[str]:
        at = self._table.layout.fields.get(field)
        if at is None:
            return [default] * len(self._lines)
        text = "".join(self._columns[at])
        is_plain = text.isascii() and text.isprintable() and "'" not in text and "=" not in text
        return list(map(str.strip if is_plain else self._table.name, self._columns[at]))


def block_of(table: Table, chunk: list[tuple[int, Cells]], described: Described) -> Block | None:
    """None unless every row is plainly a part with a value. Accounts for what it leaves out."""
    lines, rows = zip(*chunk, strict=True)
    columns: list[Column] = list(zip_longest(*rows, fillvalue=""))
    tests, header = table.layout.tests, table.layout.header
    if any("".join(column).strip() for column in columns[table.width :]):
        return None
    columns += [("",) * len(rows)] * (table.width - len(columns))
    if header[0] in columns[0] or not table.preamble.starts.isdisjoint(columns[0]):
        return None
    values = np.empty((len(tests), len(rows)))
    unread = [n for n, at in enumerate(tests) if not _fill(values[n], columns[at], table)]
    others = {*range(table.width)} - {*tests} | {tests[n] for n in unread}
    if any(_may_be_label(word, table) for at in others for word in _words(columns[at])):
        return None
    for n in unread:
        cells = zip(columns[tests[n]], lines, strict=True)
        values[n] = [table.number(cell, line, described[n][2]) for cell, line in cells]
    values = values.T
    left_out = ~(np.abs(values) < OVER_RANGE)
    if left_out.any():
        if left_out.all(axis=1).any():
            return None
        values[left_out] = math.nan
        _account(table, left_out, [columns[at] for at in tests], lines, described)
    return Block(table, lines, columns, values)


def _fill(values: Floats, column: Column, table: Table) -> bool:
    """Whether the column holds only plain numbers and empty cells."""
    plain = table.numerals.plain(column)
    if plain is None:
        return False
    for cells in plain, (cell or "nan" for cell in plain):
        with suppress(ValueError):
            values[:] = np.fromiter(map(float, cells), np.float64, len(plain))
            return True
    return False


def _words(column: Column) -> set[str]:
    text = "\n".join(("", *column, ""))
    if "(" in text or "[" in text or text.count("\n") != len(column) + 1:
        return set(column)
    return set(_WORDS.findall(text))


def _may_be_label(word: str, table: Table) -> bool:
    is_label = row_label(word) or further_label(word) or tolerance_role(word) or is_not_run(word)
    is_of_summary = is_title_of_summary(word) or is_figure_of_summary(word) or is_total(word)
    return (
        bool(is_label or (is_of_summary and key(word) not in VERDICTS))
        or key(word) in table.header_names
    )


def _account(
    table: Table,
    left_out: Records,
    columns: list[Column],
    lines: Sequence[int],
    described: Described,
) -> None:
    empty = []
    for at, n in zip(*(index.tolist() for index in left_out.nonzero()), strict=True):
        cell, line = columns[n][at], lines[at]
        if not cell and type(cell) is not Uncomputed:
            empty.append(line)
        elif table.number(cell, line, described[n][2]) is None:
            table.leave_out(cell, line)
        else:
            table.summary.leave_out(OVER_RANGE_REASON, line)
    first = list(dict.fromkeys(empty))[: MAX_PLACES + 1]
    for line in first:
        table.summary.leave_out(EMPTY, line, len(empty) - len(first) + 1 if line == first[0] else 1)
