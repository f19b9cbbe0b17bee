"""Finds a wide table's header where chip testers put it: under a long preamble, or on two rows."""

from collections.abc import Callable

from tailwatch.formats.errors import NoTableError
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.tables.header_row import (
    Cells,
    Labels,
    extent,
    is_unit_row,
    names_the_parts,
    wide_header,
)
from tailwatch.formats.tables.headers import key
from tailwatch.formats.text.numerals import is_numeric

_HEADS_NAMES = ("", "testname", "testnames", "test", "parameter", "name", "testitem", "item")


def wide_heading(
    sample: list[Cells], labels: Labels, options: ReadOptions, corrects: Callable[[], bool]
) -> tuple[int, Cells]:
    """The header's place in the sample and its cells, or -1 and none for bare numbers."""
    try:
        index: int | None = wide_header(sample, labels, options)
    except NoTableError:
        index = None
    for at, row in enumerate(sample[:-1]):
        if not names_the_parts(row):
            continue
        header = _with_names(row, sample[:at])
        if header is None and at != index and _is_first_wide_row(at, sample, labels):
            header = row
        if header and corrects():
            return at, header
        if at == index:
            break
    if index is None:
        raise NoTableError
    if index >= 0 and (wider := _wider_header(index, sample, labels)) and corrects():
        index = wider
    return index, sample[index] if index >= 0 else []


def _with_names(row: Cells, above: list[Cells]) -> Cells | None:
    """A short header such as "Site,Serial,Bin", joined to a row that names the tests beyond it."""
    width = extent(row)
    for names in above if width > 1 else []:
        if key(names[0]) in _HEADS_NAMES and not "".join(names[1:width]).strip():
            rest = [cell for cell in names[width:] if cell.strip()]
            if rest and not all(map(is_numeric, rest)):
                return row[:width] + names[width:]
    return None


def _wider_header(index: int, sample: list[Cells], labels: Labels) -> int | None:
    """A line such as "Lot,K7" passes for the header of a narrow table, but the parts outgrow it."""
    for at in range(index + 1, len(sample) - 1):
        row = sample[at]
        if _filled(row) > 2 and any(map(is_numeric, row)):
            return None
        is_header = not (labels.of(row) or is_unit_row(row) or any(map(is_numeric, row)))
        if is_header and _filled(row) > extent(sample[index]) == 2:
            return at if extent(row) == extent(sample[at + 1]) else None
    return None


def _is_first_wide_row(at: int, sample: list[Cells], labels: Labels) -> bool:
    """Whether all above is narrow, as keys and values are, and parts as wide as the row follow."""
    width = extent(sample[at])
    parts = [row for row in sample[at + 1 : at + 12] if not labels.of(row)]
    return (
        width >= 4
        and all(2 * _filled(row) <= width or labels.of(row) for row in sample[:at])
        and any(2 * _filled(row) > width and any(map(is_numeric, row)) for row in parts)
    )


def _filled(row: Cells) -> int:
    return sum(map(bool, map(str.strip, row)))
