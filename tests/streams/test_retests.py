import dataclasses

import numpy as np
import pytest

from benchmarks import cases
from tailwatch.streams import views
from tests.faults.lines import LIMITS, Line
from tests.reports import panels


def measure(line, values, serials):
    report = dataclasses.replace(panels(values, **LIMITS), serials=serials)
    return line.service.take("a", report)


def test_a_bad_board_that_is_tried_three_times_is_no_fault():
    run = cases.retested(np.random.default_rng(0)).replay()
    assert run.faults == []
    stream = views.detail(run.service.states["line"].table, 0)
    assert (stream.count, stream.retests) == (3018, 18)


@pytest.mark.uncompiled
def test_a_retest_is_judged_and_teaches_nothing():
    line = Line(0)
    measure(line, line.rng.normal(size=1000), [f"S{n}" for n in range(1000)])
    before = line.stream
    outcomes = [measure(line, [value], ["S990"]) for value in (2.5, 30, 2.8)]
    assert [len(outcome.alarms) for outcome in outcomes] == [0, 1, 0]
    assert (line.stream.thresholds, line.stream.recent) == (before.thresholds, before.recent)


@pytest.mark.parametrize("serials", [["N/A"], ["golden-1", "golden-2"]])
def test_a_serial_that_never_changes_does_not_stop_the_learning(serials):
    line = Line(0)
    for number, value in enumerate(line.rng.normal(size=400)):
        measure(line, [value], [serials[number % len(serials)]])
    assert line.stream.state == "monitoring"
