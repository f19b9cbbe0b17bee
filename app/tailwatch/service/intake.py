"""From the body of a POST to log entries. A parser's process imports this, and so no numba."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailwatch.formats.boards import OVER_RANGE
from tailwatch.formats.body import MAX_VALUES, BadValueError
from tailwatch.formats.detection import single_report
from tailwatch.formats.errors import TooLargeError
from tailwatch.formats.json_body import BodyError
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.reading import Summary, read_reports
from tailwatch.formats.report import Report
from tailwatch.source.entries import Measurements

MAX_FILE_VALUES = 2_000_000
MAX_UNPACKED_MB = 256


@dataclass
class OwnReport:
    """If it has a null or a NaN, that is an over-range marker here, and `refusal` says where."""

    entry: Measurements
    refusal: tuple[str, str] | None = None

    @property
    def has_bad_values(self) -> bool:
        return bool(np.abs(self.entry.values).max(initial=0.0) >= OVER_RANGE)

    def settled(self, skip_bad_values: bool) -> Measurements:
        values = self.entry.values
        if skip_bad_values:
            return replace(self.entry, values=np.where(np.abs(values) < OVER_RANGE, values, np.nan))
        if self.refusal:
            field, problem = self.refusal
            raise BodyError(field, f"{problem}; set skip_bad_values to leave such values out")
        return self.entry


def read_own(data: bytes, label: str, received: float) -> OwnReport | None:
    """None if the body is a file."""
    try:
        report = single_report(data, label, MAX_UNPACKED_MB * 2**20)
    except BadValueError as error:
        return OwnReport(Measurements.of(error.report, received), (error.field, error.problem))
    return None if report is None else OwnReport(Measurements.of(report, received))


def reports_in(data: bytes, options: ReadOptions, summary: Summary) -> Iterator[Report]:
    """Within the limits of a file that comes in one request."""
    values = 0
    for report in read_reports(io.BytesIO(data), options, summary, former_ids=True):
        values += len(report)
        if len(report) > MAX_VALUES:
            raise TooLargeError(f"expected at most {MAX_VALUES:,} values on one board")
        if values > MAX_FILE_VALUES:
            raise TooLargeError(
                f"expected at most {MAX_FILE_VALUES:,} values in a file; use `tailwatch send`"
            )
        yield report


def read_file(
    data: bytes, options: ReadOptions, received: float
) -> tuple[list[Measurements], dict[str, Any]]:
    """The file's reports, and the account of it."""
    reports = reports_in(data, options, summary := Summary())
    # A microsecond each keeps those with no time of their own in order.
    entries = [Measurements.of(report, received + 1e-6 * at) for at, report in enumerate(reports)]
    if not entries:
        raise BodyError(
            "body", "expected values, got none: " + "; ".join(map(str.strip, summary.lines()))
        )
    return entries, summary.to_dict()
