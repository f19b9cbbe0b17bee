"""Keeps a file that was sent to version 0.1 from counting again, now that it is read better.

An id comes from what was read, so a corrected report has a new one. It also carries the id that
version 0.1 gave to the same lines of the file, and the service drops a report if it knows either.
It stores only the new id. So two boards that version 0.1 could not tell apart both count now.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from tailwatch.formats.errors import FormatError
from tailwatch.formats.identity import DERIVED, FORMERLY, IF_RELEASED, Placed
from tailwatch.formats.report import Report
from tailwatch.formats.summary import Summary

_MOST_HELD = 1000


def with_former_ids(
    reports: Iterable[Placed], summary: Summary, as_released: Callable[[], Iterator[Placed]]
) -> Iterator[Report]:
    """`as_released` reads the file again, and is called only once something has been corrected."""
    released: _Released | None = None
    # Version 0.1 made no report of a verdict alone. The report after it shows whether it was sent.
    held: list[Report] = []
    former = None
    for first, last, report in reports:
        held.append(report)
        if not len(report) and len(held) < _MOST_HELD:
            continue
        if len(report) and summary.corrected:
            released = released or _Released(as_released())
            former = released.id_of(first, last)
        elif len(report):
            former = report.id
        yield from (
            _known_as(one, former, FORMERLY if len(report) else IF_RELEASED) for one in held
        )
        held = []
    # With none after them, the one before has to serve, which this version has just sent too.
    yield from (_known_as(one, former, IF_RELEASED) for one in held)


class _Released:
    def __init__(self, reports: Iterator[Placed]) -> None:
        self._reports = (placed for placed in reports if len(placed.report))
        self._current: Placed | None = None
        self._next = self._advance()

    def id_of(self, first: int, last: int) -> str | None:
        """Of the last report on these lines, or else the next: if that was sent, so were they."""
        while self._next and self._next.first <= last:
            self._current, self._next = self._next, self._advance()
        found = self._current if self._current and self._current.last >= first else self._next
        return found.report.id if found else None

    def _advance(self) -> Placed | None:
        try:
            return next(self._reports, None)
        except FormatError:  # It refused the file, and so has none of it.
            return None


def _known_as(report: Report, former: str | None, sign: str) -> Report:
    own = report.id or ""
    if former in (None, own) or not own.startswith(DERIVED) or not str(former).startswith(DERIVED):
        return report
    return replace(report, id=f"{own}{sign}{former}")
