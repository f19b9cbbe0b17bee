import itertools
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import get_args

import numpy as np
import pytest

from tailwatch.diagnosis.diagnose import diagnose
from tailwatch.simulation.faults import Kind
from tailwatch.simulation.line import Line
from tailwatch.simulation.showcase import BACKFILL_PANELS, staged_line

LINE = Line(tests=60, panels=1200, faults=19, positions=3, stray_rate=0, retest_rate=0, seed=5)


def readings(line):
    """Values as tests x sources x positions x panels."""
    values = np.array([report.values for _, report in line])
    return values.reshape(line.panels, len(line.sources), line.positions, -1).transpose(3, 1, 2, 0)


@pytest.fixture(scope="module")
def values():
    return readings(LINE)


def cpk(values, column):
    catalogue = LINE.catalogue()
    margins = catalogue.uppers[column] - values.mean(), values.mean() - catalogue.lowers[column]
    return np.fmin(*margins) / (3 * values.std())


@pytest.mark.slow
def test_the_seed_decides_every_value(values):
    assert np.array_equal(values, readings(LINE))
    assert not np.array_equal(values, readings(replace(LINE, seed=6)))


def test_testers_take_turns_at_the_pace_asked_for():
    line = Line(panels=3, faults=0, retest_rate=0, lot_panels=2, pace_s=10)
    sources, reports = zip(*line, strict=True)
    assert sources == ("ict-1", "ict-2") * 3
    assert [r.time - line.start for r in reports] == [timedelta(seconds=5 * i) for i in range(6)]
    assert [r.lot for r in reports] == ["L2601"] * 4 + ["L2602"] * 2
    assert len({r.id for r in reports}) == 6
    assert len({serial for r in reports for serial in r.serials}) == 12
    assert len(set(zip(reports[0].tests, reports[0].positions, strict=True))) == 1648


def test_the_board_mixes_units_limits_and_resolutions():
    catalogue = Line().catalogue()
    assert {"ohm", "F", "H", "V", "A", "Hz"} <= set(catalogue.units)
    assert len(set(zip(np.isnan(catalogue.lowers), np.isnan(catalogue.uppers), strict=True))) == 4
    steps = catalogue.steps / catalogue.sigmas
    assert steps.min() < 0.01
    assert steps.max() > 1


@pytest.mark.slow
def test_a_stream_is_capable_except_where_the_truth_says(values):
    faults = {test: f for f in LINE.truth() for test in (f.test, *f.other_tests)}
    checked = 0
    for column, name in enumerate(LINE.catalogue().names):
        for (s, source), p in itertools.product(enumerate(LINE.sources), range(LINE.positions)):
            stream, fault = values[column, s, p], faults.get(name)
            if fault and source in fault.sources and str(p + 1) in fault.positions:
                during = stream[fault.incapable_from : fault.last_panel + 1]
                assert fault.cpk is None or cpk(during, column) < 2
                checked += 1
            else:
                assert not any(cpk(lot, column) < 1.3 for lot in (stream[:500], stream[500:1000]))
    assert checked > len(faults) > 19


def test_every_kind_is_injected_and_diagnosed_with_its_true_cause(values):
    catalogue, truth, right = LINE.catalogue(), LINE.truth(), 0
    assert {fault.kind for fault in truth} == set(get_args(Kind))
    # One window of one test says nothing of a step inside the limits, or of a rail.
    truth = [fault for fault in truth if fault.kind not in ("wrong reel", "rail")]
    for fault in truth:
        column, own = catalogue.names.index(fault.test), LINE.sources.index(fault.sources[0])
        windows = values[column, :, :, fault.last_panel - 99 : fault.last_panel + 1]
        ours, theirs = (dict(zip("123", windows[s], strict=True)) for s in (own, 1 - own))
        limits = catalogue.lowers[column], catalogue.uppers[column]
        right += diagnose(ours, *limits, peers={"other": theirs}).cause == fault.cause
    assert right >= len(truth) - 1


def test_a_stray_board_has_one_wild_value():
    line = Line(tests=30, panels=200, faults=0, stray_rate=0.25, retest_rate=0, seed=1)
    wild = readings(line)
    catalogue = line.catalogue()
    scores = (wild.T - catalogue.nominals) / catalogue.sigmas / catalogue.margins
    per_board = (np.abs(scores) > 1).sum(axis=-1)
    assert per_board.max() == 1
    assert 0.12 < per_board.mean() < 0.25


def test_an_endless_line_keeps_failing_and_starts_soon_after_calibration():
    line = Line(tests=20, panels=None, faults=5, cycle_panels=400)
    firsts = [fault.first_panel for fault in line.truth(before_panel=320 + 4000)]
    assert firsts[:2] == [0, 320]
    assert firsts == sorted(firsts)
    assert len(firsts) == 41
    assert sum(1 for _ in itertools.islice(line, 2000)) == 2000
    with pytest.raises(ValueError, match="before_panel"):
        line.truth()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tests": 0}, "tests: expected at least 1, got 0"),
        ({"tests": 5, "faults": 6}, "faults: expected at most"),
        ({"panels": 100}, "panels: expected at least 360 to leave room for faults, got 100"),
        ({"sources": ("a", "a")}, "sources: expected one or more different names"),
        ({"start": datetime(2026, 1, 1)}, "start: expected a time with a zone"),
    ],
)
def test_a_line_that_cannot_be_built_says_why(arguments, message):
    with pytest.raises(ValueError, match=message):
        Line(**arguments)


def test_only_a_panel_that_fails_is_tested_again():
    reports = [report for _, report in Line(tests=10, panels=200, faults=0, stray_rate=0.2)]
    retried = [one for one, then in itertools.pairwise(reports) if one.serials == then.serials]
    assert len(retried) > 10
    assert all(((r.values < r.lowers) | (r.values > r.uppers)).any() for r in retried)


@pytest.mark.parametrize("tests", [20, 21, 824])
@pytest.mark.parametrize("seed", range(4))
def test_the_demos_backfill_has_one_fault_of_each_kind_on_tests_of_its_own(tests, seed):
    faults = staged_line(datetime.now(UTC), tests, seed).truth(BACKFILL_PANELS)
    assert sorted(fault.kind for fault in faults) == sorted(get_args(Kind))
    names = [name for fault in faults for name in (fault.test, *fault.other_tests)]
    assert len(set(names)) == len(names) == 15
