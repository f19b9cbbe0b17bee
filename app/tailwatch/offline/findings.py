"""All that a replay of one source finds, for the command and for the library."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tailwatch.faults.cases import Alarm
from tailwatch.formats.errors import FormatError
from tailwatch.formats.report import Report
from tailwatch.formats.summary import counted
from tailwatch.offline.replay import OfflineService
from tailwatch.printouts.incident import replay_page
from tailwatch.source import part_views
from tailwatch.source.mistakes import Mistake
from tailwatch.source.settings import Settings
from tailwatch.streams import views
from tailwatch.times import time_text


class Findings:
    """`unlike` are the parts that failed or stood out, at any try."""

    def __init__(self, source: str, reports: Iterable[Report], settings: Settings) -> None:
        self._source, self._settings, self._values = source, settings, 0
        self._service = service = OfflineService(settings)
        self._alarms: list[Sequence[Alarm]] = []
        # Of each report with no time: the one it was given, its serial, and the values before it.
        self._untimed: list[tuple[float, str, int]] = []
        mistakes = Counter[Mistake]()
        for run, outcome in service.take_all(source, reports):
            self._alarms += [outcome.listed.without_windows()] if outcome.listed else []
            mistakes.update(outcome.mistakes)
            for report, sent in run:
                if report.time is None:
                    self._untimed.append((sent.time, "".join(report.serials[:1]), self._values))
                self._values += len(report.tests)
        if source not in service.states:
            raise FormatError("no usable values")
        self.warnings = [
            f"warning, on {counted(n, 'report')}: {m.value}" for m, n in mistakes.items()
        ]
        if service.repeated:
            self.warnings.append(
                f"{service.repeated:,} values had been read before, and count once"
            )
        table, parts = service.states[source].table, service.states[source].parts
        self.incidents, self.faults = service.incidents, service.faults
        self.totals = part_views.yield_of(parts, part_views.PartFilter(), "lot")
        results = parts.records["result"] | parts.records["first_result"]
        self.unlike = part_views.described(parts, np.flatnonzero(results))
        self.streams = views.streams(table, np.arange(len(table)))

    @cached_property
    def alarms(self) -> list[Alarm]:
        return [alarm for some in self._alarms for alarm in some]

    def board_at(self, time: str) -> str | None:
        """Where a report is in files that state no times. When it was replayed says nothing."""
        at = bisect_left(
            self._untimed, _sortable(time), key=lambda one: _sortable(time_text(one[0]))
        )
        for given, serial, values in self._untimed[at : at + 1]:
            if time_text(given) == time:
                return f"at serial {serial}" if serial else f"near value {values + 1:,}"
        return None

    def page(self, title: str) -> str:
        files = list(map(self._service.file_of, self.incidents))
        return replay_page(title, files, self.totals, self._values)

    def document(self) -> dict[str, Any]:
        return {
            "source": self._source,
            "settings": self._settings.document,
            "incidents": self.incidents,
            "yield": self.totals,
            "parts": self.unlike,
            "alarms": self.alarms,
            "faults": self.faults,
            "streams": self.streams,
        }


def _sortable(time: str) -> str:
    return time.removesuffix("Z")
