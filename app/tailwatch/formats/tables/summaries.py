"""The blocks of counts and statistics that testers put above and below a table of parts."""

import re
from collections.abc import Iterator

from tailwatch.formats.summary import V0_2, Summary
from tailwatch.formats.tables.header_row import Cells, Rows, extent
from tailwatch.formats.tables.headers import STATISTICS, further_label, key
from tailwatch.formats.text.numerals import is_numeric

IN_SUMMARY = "in a summary of the parts"

_TITLE = re.compile(r"[a-z]{0,12}(?:summary|statistics|bininfo|paraminfo|bincounts?)(?:report)?")
_TOTAL = re.compile(
    "(?:total|parts|units|tested|pass(?:ed)?|fail(?:ed)?|good|rejects?|yield|qty|count){1,3}"
)
_COUNT = re.compile(
    "(?:pass(?:ed)?|fail(?:ed)?|good|bad|tested|rejects?|parts|yield|total)?"
    "(?:count|qty|quantity|rate|percent(?:age)?|pct)?|[hs]?bin|(?:hard|soft)bin|min|max|n"
)


def is_figure_of_summary(header: str) -> bool:
    """Whether a column of this name holds a count or a statistic of many parts."""
    name = key(header)
    if not name:
        return "%" in header
    return (
        name in STATISTICS or further_label(header) == "statistic" or bool(_COUNT.fullmatch(name))
    )


def is_total(cell: str) -> bool:
    """Whether a cell that should name a part says "Total tested", "Passed" or the like."""
    return bool(_TOTAL.fullmatch(key(cell)))


def is_title_of_summary(cell: str) -> bool:
    return bool(_TITLE.fullmatch(key(cell)))


def begins_summary(cells: Cells) -> bool:
    """Whether a row among the parts is the title or the header of a summary."""
    filled = [cell for cell in cells[:50] if cell.strip()]
    if not filled or any(map(is_numeric, filled)):
        return False
    if len(filled) == 1:
        return is_title_of_summary(filled[0])
    # The steps of a part may all say PASS, and a header does not repeat itself.
    figures = {key(cell) for cell in filled[1:] if is_figure_of_summary(cell)} - {"pass", "fail"}
    return 2 * len(figures) >= len(filled) and len(figures) > 1 - is_figure_of_summary(filled[0])


def without_sections(rows: Rows, sample: list[tuple[int, Cells]], summary: Summary) -> Rows:
    """Less each section such as [SUMMARY], up to the next. They may be longer than any sample."""
    found = (line for line, cells in sample if _is_section(cells) and begins_summary(cells))
    first = next(found, None)
    if first is None or not summary.corrects(V0_2):
        return rows
    summary.warn("a summary is skipped", first)

    def kept() -> Iterator[tuple[int, Cells]]:
        is_skipped = False
        for line, cells in rows():
            if _is_section(cells):
                is_skipped = begins_summary(cells)
            elif not is_skipped:
                yield line, cells

    return kept


def _is_section(cells: Cells) -> bool:
    return cells[0].startswith("[") and cells[0].rstrip().endswith("]") and extent(cells) == 1
