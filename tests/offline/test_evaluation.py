import dataclasses

import msgspec
import numpy as np
import pytest

from tailwatch.offline.evaluation import FULL, SIX_SIGMA, SPOT_ALONE, evaluate
from tailwatch.offline.replay import OfflineService
from tailwatch.offline.sliding import slide
from tailwatch.offline.truth import reckon
from tailwatch.simulation.line import Line
from tailwatch.source.settings import Settings
from tests.reports import panels

LIMITS = {"lower": -9, "upper": 9}


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def windows_of(*reports, step=100):
    return slide([("a", report) for report in reports], Settings(), step).get(("a", "", "R1", "1"))


def scores_of(*reports):
    result = evaluate([("a", report) for report in reports], Settings(), step=100)
    return result, {score.method: score for score in result.scores}


def test_windows_begin_after_the_calibration_and_hold_their_own_values():
    values = noise(720)
    values[500:600] += 7
    windows = windows_of(panels(values[:450], **LIMITS), panels(values[450:]))
    assert windows.ends.tolist() == [400, 500, 600, 700]
    assert windows.faulty.tolist() == [False, False, True, False]
    assert windows.holding([299, 499, 600, 700]).tolist() == [False, True, False, True]


def test_a_window_with_no_limit_or_a_change_of_limits_is_left_out():
    assert windows_of(panels(noise(700))) is None
    after = panels(noise(250) + 100, lower=91, upper=109)
    windows = windows_of(panels(noise(450), **LIMITS), after)
    assert (windows.ends.tolist(), windows.faulty.any()) == ([400, 600, 700], False)


def test_a_repeated_report_counts_once():
    report = dataclasses.replace(panels(noise(400), **LIMITS), id="same")
    assert windows_of(report, report).ends.tolist() == [400]


def test_on_healthy_values_rwi_follows_from_the_risk():
    result, scores = scores_of(panels(noise(20_300), **LIMITS))
    assert (result.windows, result.faulty_windows, result.mrf) == (200, 0, [])
    for method in (FULL, SPOT_ALONE):
        assert scores[method].rwi == pytest.approx(1 - 0.998**100, abs=0.09)
        assert scores[method].rdf is None
    assert scores[SIX_SIGMA].rwi == 0
    assert 0 < scores[SIX_SIGMA].loss < scores[FULL].loss


def test_only_the_full_triggers_see_a_permanent_fault():
    result, scores = scores_of(panels(noise(5300) + 6.5, **LIMITS))
    assert [share.mrf for share in result.mrf] == [1.0]
    assert scores[FULL].rdf == result.run.rdf == 1
    assert scores[SPOT_ALONE].rdf < 0.4
    assert scores[SIX_SIGMA].rdf == 0
    assert set(scores[FULL].rdf_by_mrf.values()) == {None}


@pytest.fixture(scope="module")
def line():
    return Line(tests=40, panels=1200, faults=8, seed=3)


@pytest.fixture(scope="module")
def faults(line):
    service = OfflineService()
    for source, report in line:
        service.take(source, report)
    return service.faults


@pytest.mark.slow
def test_each_injected_fault_is_reported_once_with_its_cause(line, faults):
    truth = reckon(line, faults, 100)
    assert (truth.found, truth.right_cause, truth.faults_per_problem) == (8, 8, 1)


@pytest.mark.slow
def test_a_wrong_repeated_missing_or_needless_fault_is_counted(line, faults):
    probe, drift = (reckon(line, faults, 100).matches[k].faults[0] for k in (1, 3))
    again = msgspec.structs.replace(probe, id="again", cause="batch")
    early = msgspec.structs.replace(probe, id="early", opened=line.start.isoformat())
    truth = reckon(line, [probe, again, drift, early], 100)
    assert (truth.found, truth.right_cause, truth.faults_per_problem) == (2, 1, 1.5)
    assert truth.false_faults == [early]
