"""Sends a file's reports, and keeps count of what the service made of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from tailwatch.client.posting import Connection
from tailwatch.formats.failures import Failures
from tailwatch.formats.report import Report

_COLUMNS = "tests", "positions", "values", "lowers", "uppers", "units", "serials", "parts", "times"


@dataclass
class Delivery:
    accepted: int = 0
    repeated: int = 0
    alarms: int = 0
    failures: Failures = field(default_factory=Failures)
    outliers: list[str] = field(default_factory=list)
    warnings: dict[str, None] = field(default_factory=dict)

    def serials(self, result: str) -> list[str]:
        return self.failures.serials if result == "fail" else self.outliers

    def send(
        self,
        reports: Iterable[Report],
        client: Connection,
        source: str,
        advance: Callable[[int], None] = lambda values: None,
    ) -> None:
        for report in reports:
            answer = client.send(source, report)
            self.warnings |= dict.fromkeys(answer.get("warnings", []))
            if answer["duplicate"]:
                self.repeated += len(report)
            else:
                self.accepted += answer["accepted"]
                self.alarms += len(answer["alarms"])
                parts = answer.get("parts", [])
                tries = ((p["position"], p["serial"], p["result"] == "fail") for p in parts)
                self.failures.add(report.product, report.lot, report.results, tries)
                self.outliers += [p["serial"] for p in parts if p["result"] == "outlier"]
            advance(len(report))


def part(report: Report, start: int, stop: int) -> Report:
    """Some of a report's values, under the id of the whole."""
    some = replace(report, **{name: getattr(report, name)[start:stop] for name in _COLUMNS})
    # A verdict goes with its part's last value. Those on parts with no values go with the first.
    places = list(zip(report.positions, report.serials, strict=True)) if report.results else []
    ends = {place: at for at, place in enumerate(places)}
    results = [v for v in report.results if start <= ends.get(v[:2], 0) < max(stop, 1)]
    return replace(some, results=results)
