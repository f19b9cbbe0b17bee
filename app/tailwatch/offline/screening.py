"""Screening the lots in files or columns, for the command and for the library."""

import time
from collections.abc import Iterable

from tailwatch.formats.report import Report
from tailwatch.screening.gathering import Bounds, Gathering
from tailwatch.screening.ranking import screen_lots
from tailwatch.screening.records import Screening
from tailwatch.source.entries import Measurements
from tailwatch.source.settings import Settings

_MOST = Bounds(parts=1_000_000, values=50_000_000)


def screen_reports(
    reports: Iterable[Report], settings: Settings, top: int, plots: bool = False
) -> Screening:
    """As in a service, a report whose id has been seen counts once."""
    gathering, seen, now = Gathering(_MOST), set[str | None](), time.time()
    for report in reports:
        if report.id is None or report.id not in seen:
            seen.add(report.id)
            gathering.add(Measurements.of(report, now))
    return screen_lots(gathering.lots(), settings, top, plots)
