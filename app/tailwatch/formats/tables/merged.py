"""A merged cell fills its range, where the sheet keeps its value only in the first cell."""

from collections.abc import Iterable, Iterator

from tailwatch.formats.tables.header_row import Cells
from tailwatch.formats.text.numerals import Typed, is_unit

# The first and the last cell, each as a row and a column from 0.
Range = tuple[tuple[int, int], tuple[int, int]]


def with_merged(
    rows: Iterable[tuple[int, Cells]], ranges: list[Range], used: set[int]
) -> Iterator[tuple[int, Cells]]:
    """`rows` are numbered from 1. `used` is the columns that have any cell of their own.

    Titles and headers are left as they are, and so is a column that only makes another wider.
    """
    waiting, has_numbers = sorted(ranges, reverse=True), False
    # For each column: the last row to fill, and with what.
    covered: dict[int, tuple[int, str]] = {}
    for number, cells in rows:
        has_numbers = has_numbers or Typed in map(type, cells)
        while waiting and waiting[-1][0][0] < number:
            (top, left), (bottom, right) = waiting.pop()
            if top == number - 1 and left < len(cells) and (cell := cells[left]):
                spreads = type(cell) is Typed or is_unit(cell)
                for at in range(left, min(right, max(used)) + 1 if spreads else left + 1):
                    if at in used:
                        covered[at] = bottom + 1 if has_numbers else number, cell
        for at, (last, cell) in list(covered.items()):
            if last < number:
                del covered[at]
            else:
                cells += [""] * (at + 1 - len(cells))
                cells[at] = cells[at] or cell
        yield number, cells
