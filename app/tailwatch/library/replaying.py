"""`tailwatch.replay`."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

from tailwatch.formats.summary import counted
from tailwatch.library.files import log
from tailwatch.library.inputs import reports_and_settings
from tailwatch.library.record import Record, plain
from tailwatch.offline.compiling import telling
from tailwatch.offline.findings import Findings
from tailwatch.offline.warm_up import both_stages


class Replay:
    """What a replay has found. Each item is a dict with the HTTP API's fields.

    So `pandas.DataFrame(result.alarms)` is a table, and `result.incidents[0].title` works too.
    """

    def __init__(self, found: Findings) -> None:
        self._found = found

    @cached_property
    def incidents(self) -> list[Record]:
        """The most severe first, and then the newest."""
        return list(plain(self._found.incidents))

    @cached_property
    def faults(self) -> list[Record]:
        return list(plain(self._found.faults))

    @cached_property
    def alarms(self) -> list[Record]:
        return list(plain(self._found.alarms))

    @cached_property
    def streams(self) -> list[Record]:
        return list(plain(self._found.streams))

    @cached_property
    def parts(self) -> list[Record]:
        """Those that failed or were outliers, at any try."""
        return list(plain(self._found.unlike))

    @cached_property
    def yields(self) -> Record:
        """How many parts passed at first and in the end, in all and by lot."""
        return Record(plain(self._found.totals))

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """One HTML page with every incident, its plots and its parts."""
        Path(path).write_text(self._found.page(Path(path).stem), encoding="utf-8")

    def __repr__(self) -> str:
        found = self._found
        counts = len(found.incidents), len(found.faults), len(found.streams)
        return f"<Replay: {', '.join(map(counted, counts, ('incident', 'fault', 'stream')))}>"


def replay(path_or_columns: Any, **settings: Any) -> Replay:
    """Find the incidents in test values, with no server. The results are a service's.

    Args:
        path_or_columns: What `read` takes, or what it gives. Columns may also be a DataFrame or a
            list of rows, and may have one column for each test.
        **settings: A source's settings, as in `risk=1e-4`, and the options of `read`.

    >>> import numpy as np
    >>> values = np.random.default_rng(0).normal(100, 0.1, 600)
    >>> values[500:] += 2
    >>> result = replay({"test": "R1", "value": values, "lower": 90, "upper": 110})
    >>> [(incident.severity, incident.tests) for incident in result.incidents]
    [('warning', ['R1'])]
    """
    notes = list[str]()
    reports, chosen = reports_and_settings(path_or_columns, settings, notes)
    with telling(log.warning):
        both_stages()
        found = Findings("replay", reports, chosen)
    for note in notes + found.warnings:
        log.warning(note)
    return Replay(found)
