from dataclasses import replace
from datetime import timedelta

import msgspec
import numpy as np
import pytest

from tailwatch.formats.report import PartVerdict, Report
from tailwatch.offline.replay import OfflineService
from tailwatch.source.settings import Settings
from tests.reports import TIME
from tests.source.test_state import seen


def rows_of_a_table(seed):
    """With a step, failures, retests, lots, gaps in the serials, and rows from long before."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(1500, 3))
    values[700:900, 0] += 8.5
    values[rng.integers(400, 1500, 8), 1] = 12
    for number, row in enumerate(values):
        serial = f"SN{number - 2 * (rng.random() < 0.02):06}" * (rng.random() < 0.95)
        minutes = number - 9000 * (1200 <= number < 1205)
        limits = np.full(3, -9.0), np.full(3, 9.0)
        report = Report(["A", "B", "C"], [""] * 3, row, *limits, ["V"] * 3, [serial] * 3)
        yield replace(
            report,
            id=str(number - (number == 50)),
            time=TIME + timedelta(minutes=minutes),
            lot=f"L{number // 600}",
            results=[PartVerdict("", serial, bool(row[2] < 2.5))] * (seed % 2),
        )


@pytest.mark.parametrize("seed", range(2))
def test_joined_reports_give_just_what_each_gives_alone(seed):
    reports, settings = list(rows_of_a_table(seed)), Settings({"keep_parts": 1000})
    alone, joined = OfflineService(settings), OfflineService(settings)
    singly = list(filter(None, (alone.take("a", report) for report in reports)))
    in_runs = [outcome for _, outcome in joined.take_all("a", reports)]
    assert len(in_runs) < len(singly) / 5

    def results(service, outcomes):
        alarms = [alarm for outcome in outcomes for alarm in outcome.alarms]
        parts = [part for outcome in outcomes for part in outcome.parts]
        found = [alarms, parts, service.faults, service.incidents]
        return msgspec.to_builtins(found), seen(service.states["a"])

    assert alone.faults
    assert results(joined, in_runs) == results(alone, singly)
