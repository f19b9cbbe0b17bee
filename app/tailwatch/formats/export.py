"""Plain CSV that is safe to open in a spreadsheet, and reads back as it was."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import repeat
from typing import TextIO

from tailwatch.formats.options import FIELDS
from tailwatch.formats.report import Report

Line = tuple[str, ...]

# Text that already looks guarded is guarded once more, so that reading takes off exactly one.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])")


def text_cell(text: str) -> str:
    """Guard text that a spreadsheet would run as a formula.

    >>> text_cell("=A1"), text_cell("R101")
    ("'=A1", 'R101')
    """
    return "'" + text if _FORMULA.match(text) else text


def cell_text(cell: str) -> str:
    """The inverse of `text_cell`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def number_cell(number: float) -> str:
    """The shortest text that reads back as the same number. NaN, for absent, is empty."""
    return "" if math.isnan(number) else repr(number)


def write_csv(reports: Iterable[Report], out: TextIO, *, verdicts: bool = False) -> None:
    """Write a row per value. The header waits for the first, so a refusal prints nothing.

    With `verdicts` there is a column for the tester's, and a row for a part that has only that.
    """
    writer = csv.writer(out, lineterminator="\n")
    for number, report in enumerate(reports):
        if number == 0:
            writer.writerow([*FIELDS, "result"] if verdicts else FIELDS)
        about = _time_cell(report.time), text_cell(report.product), text_cell(report.lot)
        rows = zip(
            map(_time_cell, report.times) if report.times else repeat(about[0]),
            *map(repeat, about[1:]),
            map(text_cell, report.serials),
            map(text_cell, report.positions),
            map(text_cell, report.tests),
            map(number_cell, report.values.tolist()),
            map(number_cell, report.lowers.tolist()),
            map(number_cell, report.uppers.tolist()),
            map(text_cell, report.units),
            strict=False,
        )
        writer.writerows(_with_verdicts(rows, about, report) if verdicts else rows)


def _time_cell(time: datetime | None) -> str:
    return time.isoformat().replace("+00:00", "Z") if time else ""


def _with_verdicts(rows: Iterable[Line], about: Line, report: Report) -> Iterator[Line]:
    said = {
        (text_cell(one.serial), text_cell(one.position)): "pass" if one.passed else "fail"
        for one in report.results
    }
    unseen = dict(said)
    for row in rows:
        unseen.pop((row[3], row[4]), None)
        yield *row, said.get((row[3], row[4]), "")
    yield from ((*about, *place, *[""] * 5, result) for place, result in unseen.items())
