"""Finds a wide table's header where chip testers put it: under a long preamble, or on two rows."""

from tailwatch.formats.errors import NoTableError
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import V0_2, Summary
from tailwatch.formats.tables.header_row import (
    Cells,
    Labels,
    extent,
    has_units,
    is_unit_row,
    names_the_parts,
    wide_header,
)
from tailwatch.formats.tables.headers import key
from tailwatch.formats.text.numerals import is_numeric

_HEADS_NAMES = ("", "testname", "testnames", "test", "parameter", "name", "testitem", "item")


def wide_heading(
    sample: list[Cells], labels: Labels, options: ReadOptions, summary: Summary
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
        if header and summary.corrects():
            _note_units(at, sample, labels, summary)
            return at, header
        if at == index:
            break
    if index is None:
        raise NoTableError
    if index >= 0 and (wider := _wider_header(index, sample, labels)) and summary.corrects():
        index = wider
    # Of a header's two lines, the second may look the more like one.
    if index > 0 and names_the_parts(above := sample[index - 1]):
        is_as_wide = _filled(above) >= _filled(sample[index]) > 2
        index -= is_as_wide and _note_units(index - 1, sample, labels, summary)
    if index >= 0:
        _note_units(index, sample, labels, summary)
    return index, sample[index] if index >= 0 else []


def _note_units(at: int, sample: list[Cells], labels: Labels, summary: Summary) -> bool:
    """Whether the row is the first of a header's two, as "No.,Time,CH1" is over "No.,Time,V"."""
    rows = sample[at : at + 3]
    if len(rows) < 3 or any(labels.of(row) or is_unit_row(row) for row in rows[:2]):
        return False
    if has_units(*rows) and summary.corrects(V0_2):
        labels.unit_row = rows[1][: extent(rows[1])]
    return bool(labels.unit_row)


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
