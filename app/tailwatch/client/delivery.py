"""Sends a file's reports, and keeps count of what the service made of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from tailwatch.client.posting import Client
from tailwatch.formats.report import Report


@dataclass
class Delivery:
    accepted: int = 0
    repeated: int = 0
    alarms: int = 0

    def send(
        self,
        reports: Iterable[Report],
        client: Client,
        source: str,
        advance: Callable[[int], None] = lambda values: None,
    ) -> None:
        for report in reports:
            answer = client.send(source, report)
            if answer["duplicate"]:
                self.repeated += len(report)
            else:
                self.accepted += answer["accepted"]
                self.alarms += len(answer["alarms"])
            advance(len(report))


def part(report: Report, start: int, stop: int) -> Report:
    """Some of a report's values, under the id of the whole."""
    columns = ("tests", "positions", "values", "lowers", "uppers", "units", "serials", "parts")
    return replace(report, **{name: getattr(report, name)[start:stop] for name in columns})
