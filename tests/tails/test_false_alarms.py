"""The promise itself: healthy values alarm as often as the risk says."""

import csv
import gzip
from collections import defaultdict

import numpy as np
import pytest
from scipy import signal, stats

from benchmarks.false_alarms import DISTRIBUTIONS, TARGETS, alarms_over_risk, rounded
from tailwatch import Spot

NORMAL = DISTRIBUTIONS["normal"]


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("risk", TARGETS)
def test_both_sides_alarm_at_the_risk(name, risk):
    ratios, shifts = alarms_over_risk(DISTRIBUTIONS[name], risk, seeds=12)
    low, high = TARGETS[risk]
    assert low <= ratios.min() <= ratios.max() <= high
    assert shifts == 0


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_the_rate_is_near_the_risk_straight_after_a_short_calibration(name):
    ratios, shifts = alarms_over_risk(
        DISTRIBUTIONS[name], 1e-3, calibration=300, length=3000, seeds=80
    )
    assert 0.5 <= ratios.min() <= ratios.max() <= 2
    assert shifts == 0


@pytest.mark.parametrize(
    ("risk", "calibration"), [(0.1, 300), (0.05, 30), (0.01, 300), (1e-3, 30), (1e-3, 100)]
)
def test_large_risks_and_tiny_calibrations_hold_too(risk, calibration):
    ratios, shifts = alarms_over_risk(NORMAL, risk, calibration=calibration, length=8000, seeds=20)
    assert ratios == pytest.approx([1, 1], abs=0.3)
    assert shifts == 0


def test_holding_the_thresholds_keeps_the_rate():
    ratios, _ = alarms_over_risk(NORMAL, 1e-3, seeds=12, hold_thresholds=True)
    assert ratios == pytest.approx([1, 1], abs=0.25)


def test_a_tiny_risk_is_not_cut_short_by_a_fitted_end_point():
    for seed in range(10):
        spot = Spot(1e-9)
        spot.run(np.random.default_rng(seed).normal(size=50_000))
        assert stats.norm.isf(1e-7) < spot.thresholds.upper < 12


def test_dspot_keeps_its_rate_on_a_drift():
    def drifting(rng, n):
        return rng.normal(size=n) + np.arange(n) / 1000

    ratios, shifts = alarms_over_risk(drifting, 1e-3, seeds=8, drift_window=50)
    assert ratios == pytest.approx([1, 1], abs=0.2)
    assert shifts == 0


def test_correlated_noise_is_not_a_shift():
    def correlated(rng, n):
        return signal.lfilter([1], [1, -0.8], rng.normal(size=n))

    ratios, shifts = alarms_over_risk(correlated, 1e-3, calibration=300, seeds=12)
    assert ratios == pytest.approx([1, 1], abs=0.3)
    assert shifts == 0


@pytest.mark.parametrize("step", [0.1, 0.5, 1, 2])
def test_coarse_readings_stay_quiet_and_catch_a_far_value(step):
    for seed in range(10):
        spot = Spot()
        verdicts = spot.run(rounded(step)(np.random.default_rng(seed), 20_000))
        assert max(np.mean(verdicts > 0), np.mean(verdicts < 0)) <= 2e-3
        assert (spot.step(10 / step), spot.step(-10 / step), spot.shifts) == (1, -1, 0)


@pytest.mark.parametrize("share", [0, 0.0005, 0.003, 0.02, 0.5, 0.997, 1])
@pytest.mark.parametrize("drift_window", [0, 50])
def test_pass_fail_streams_stay_quiet_and_catch_a_far_value(share, drift_window):
    for seed in range(5):
        spot = Spot(drift_window=drift_window)
        verdicts = spot.run(np.random.default_rng(seed).random(10_000) < share)
        assert np.mean(verdicts != 0) <= 2e-3
        assert (spot.step(5), spot.step(-4), spot.shifts) == (1, -1, 0)


@pytest.mark.parametrize("constant", [0.0, 2.13, -1e-12, 1e9])
def test_a_constant_alarms_on_any_other_reading(constant):
    spot = Spot()
    assert not spot.run(np.full(5000, constant)).any()
    change = 1e-6 * (abs(constant) or 1)
    assert (spot.step(constant + change), spot.step(constant - change)) == (1, -1)


def test_a_real_wafer_lot_calibrates_and_mostly_stays_quiet(shared_data):
    streams = defaultdict(list)
    with gzip.open(shared_data / "wafer-lot2.csv.gz", "rt") as rows:
        for row in csv.DictReader(rows):
            streams[row["test"]].append(float(row["value"]))
    alarms = []
    for values in (values for values in streams.values() if len(values) > 300):
        spot = Spot()
        alarms.append(np.count_nonzero(spot.run(values)))
        assert spot.following or spot.thresholds.lower <= np.median(values) <= spot.thresholds.upper
        assert spot.step(max(values) + 20 * np.ptp(values) + 1e-9) == 1
    assert len(alarms) == 72
    assert np.median(alarms) <= 2  # the risk explains about one in each stream's 430 values
