"""What a file would be read as, for a person to check before any of it is stored."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from itertools import islice
from typing import Any

from msgspec import Struct

from tailwatch.formats.advice import without_flags
from tailwatch.formats.errors import FormatError
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.report import Report
from tailwatch.formats.summary import Summary
from tailwatch.service.intake import reports_in
from tailwatch.source.entries import Identity, Measurements, identity_of

_MOST_TESTS, _MOST_COLUMNS, _MOST_NAMES = 200, 200, 8


class PreviewedTest(Struct):
    """The limits and the unit are the last that the file gives. `outside` counts values."""

    name: str
    least: float
    most: float
    values: int = 0
    lower: float | None = None
    upper: float | None = None
    unit: str = ""
    outside: int = 0


class PreviewedColumn(Struct):
    """`role` is a FIELD of the parameter `column`."""

    header: str
    role: str
    examples: list[str]


class Names(Struct):
    """How many different ones there are, and the first few."""

    count: int
    first: list[str]


class LeftOut(Struct):
    reason: str
    count: int
    lines: list[int]


class Preview(Struct):
    """A file that cannot be read has a `problem`, and its `columns` if it is a table.

    `tests` and `columns` are the first 200. `choices` are those in force, the saved ones included.
    `was_taken` says that sending the file would add nothing to what the source has.
    """

    format: str
    problem: str | None
    values: int
    test_count: int
    tests: list[PreviewedTest]
    serials: Names
    positions: Names
    products: Names
    lots: Names
    first_time: datetime | None
    last_time: datetime | None
    left_out: list[LeftOut]
    warnings: list[str]
    columns: list[PreviewedColumn]
    sheets: list[str]
    sheet: str
    choices: dict[str, str | list[str]]
    was_taken: bool = False


class _Seen:
    def __init__(self) -> None:
        self.tests: dict[str, PreviewedTest] = {}
        self.names = {kind: Counter[str]() for kind in ("serials", "positions", "products", "lots")}
        self.times: list[datetime] = []

    def add(self, report: Report) -> None:
        about = report.serials, report.positions, [report.product], [report.lot]
        for known, own in zip(self.names.values(), about, strict=True):
            known.update(own)
        self.names["serials"].update(one.serial for one in report.results)
        if times := self.times + (report.times or ([report.time] if report.time else [])):
            self.times = [min(times), max(times)]
        numbers = (one.tolist() for one in (report.values, report.lowers, report.uppers))
        for name, unit, value, lower, upper in zip(
            report.tests, report.units, *numbers, strict=True
        ):
            test = self.tests.get(name) or self.tests.setdefault(
                name, PreviewedTest(name, value, value)
            )
            test.values, test.unit = test.values + 1, unit or test.unit
            test.least, test.most = min(test.least, value), max(test.most, value)
            test.lower = lower if lower == lower else test.lower
            test.upper = upper if upper == upper else test.upper
            test.outside += value < lower or value > upper


def preview(data: bytes, options: ReadOptions) -> tuple[Preview, list[Identity]]:
    """And what the source would know the file's reports by."""
    summary, seen, problem, identities = Summary(), _Seen(), None, list[Identity]()
    try:
        for report in reports_in(data, options, summary):
            seen.add(report)
            identities.append(identity_of(Measurements.of(report, 0.0)))
    except FormatError as error:
        seen, problem, identities = _Seen(), without_flags(str(error)), []
    account = summary.to_dict()
    names: dict[str, Any] = {kind: _names(own) for kind, own in seen.names.items()}
    found = Preview(
        summary.format,
        problem or (None if identities else "the file holds no values that can be used"),
        0 if problem else summary.taken,
        len(seen.tests),
        list(islice(seen.tests.values(), _MOST_TESTS)),
        **names,
        first_time=min(seen.times, default=None),
        last_time=max(seen.times, default=None),
        left_out=[LeftOut(**one) for one in account["left_out"]],
        warnings=list(map(without_flags, account["warnings"])),
        columns=[PreviewedColumn(*one) for one in summary.columns[:_MOST_COLUMNS]],
        sheets=summary.sheets,
        sheet=summary.sheet,
        choices=options.choices,
    )
    return found, identities


def _names(names: Iterable[str]) -> Names:
    given = list(filter(None, names))
    return Names(len(given), given[:_MOST_NAMES])
