"""Faults alarm and teach the detector nothing; a lasting change has a way out."""

import numpy as np
import pytest

from tailwatch import Spot

both_variants = pytest.mark.parametrize("drift_window", [0, 50])


def fitted(count=20, **settings):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        yield rng, Spot(**settings).fit(rng.normal(size=1000))


@both_variants
def test_a_burst_alarms_throughout_and_leaves_no_trace(drift_window):
    for rng, spot in fitted(drift_window=drift_window):
        assert np.mean(spot.run(rng.normal(6, 1, 300)) == 1) >= 0.95
        spot.run(rng.normal(size=1000))
        assert (spot.step(4.5), spot.shifts) == (1, 0)


@pytest.mark.parametrize("from_the_start", [False, True])
def test_steady_far_spikes_do_not_hide_nearer_ones(from_the_start):
    for rng, spot in fitted():
        values = rng.normal(size=31_000) + 8 * (rng.random(31_000) < 0.01)
        if from_the_start:
            spot.fit(values[:1000])
        spot.run(values[1000:])
        assert (spot.step(4.5), spot.shifts) == (1, 0)


@both_variants
@pytest.mark.parametrize("outliers", [[1e37], [-1e37, 9.9e37], [1e4] * 40, [1e308], [25.0]])
@pytest.mark.uncompiled
def test_outliers_among_the_calibration_values_do_not_blind(drift_window, outliers):
    rng = np.random.default_rng(0)
    values = rng.normal(size=300)
    values[rng.choice(300, len(outliers), replace=False)] = outliers
    spot = Spot(drift_window=drift_window).fit(values)
    assert -5 < spot.thresholds.lower < -2.5 < 2.5 < spot.thresholds.upper < 5


@pytest.mark.parametrize("opens", [1, 10])
@pytest.mark.uncompiled
def test_an_open_contact_does_not_blind_a_constant(opens):
    assert Spot().fit([5.0] * 290 + [9.9e37] * opens).step(5.1) == 1


@both_variants
@pytest.mark.parametrize(("mean", "sigma"), [(6, 1), (-1000, 1), (0, 4)])
def test_a_lasting_change_alarms_is_recorded_and_is_learned(drift_window, mean, sigma):
    rates = []
    for rng, spot in fitted(drift_window=drift_window):
        assert np.count_nonzero(spot.run(rng.normal(mean, sigma, 2000))) > 50
        rates.append(np.mean(spot.run(rng.normal(mean, sigma, 5000)) != 0))
        assert spot.shifts == 1
    assert np.mean(rates) == pytest.approx(2e-3, rel=0.4)


@pytest.mark.uncompiled
def test_a_constant_that_moves_is_recorded_and_learned():
    spot = Spot().fit(np.full(300, 5.0))
    verdicts = spot.run(np.full(1000, 6.0))
    assert verdicts[:400].all()
    assert not verdicts[600:].any()
    assert (spot.shifts, spot.step(5.0)) == (1, -1)


@both_variants
@pytest.mark.parametrize("faulty_values", [300, 30_000])
def test_thresholds_tighten_after_a_repair_with_no_shift(drift_window, faulty_values):
    for rng, spot in fitted(10, drift_window=drift_window):
        spot.fit(rng.normal(0, 5, faulty_values))
        spot.run(rng.normal(size=2000))
        assert (spot.step(5.0), spot.shifts) == (1, 0)


def test_thresholds_tighten_after_an_intermittent_fault_during_calibration():
    for rng, spot in fitted():
        spot.fit(rng.normal(size=1000) * np.where(rng.random(1000) < 0.1, 10, 1))
        spot.run(rng.normal(size=4000))
        assert (spot.step(5.0), spot.shifts) == (1, 0)


@both_variants
def test_held_thresholds_report_a_step_once_and_keep_alarming(drift_window):
    for rng, spot in fitted(5, drift_window=drift_window, hold_thresholds=True):
        assert np.mean(spot.run(rng.normal(6, 1, 10_000))) > 0.95
        assert np.mean(spot.run(rng.normal(size=2000)) != 0) < 0.01
        assert spot.shifts == 1


@pytest.mark.parametrize("law", ["normal", "uniform", "exponential"])
def test_held_thresholds_keep_the_rate_on_every_stream(law):
    for seed in range(20):
        values = getattr(np.random.default_rng(seed), law)(size=50_000)
        assert np.count_nonzero(Spot(hold_thresholds=True).run(values)) < 1.7 * 100


@pytest.mark.parametrize("length", [2000, 100_000])
def test_slowly_growing_damage_never_becomes_normal_when_held(length):
    for rng, spot in fitted(5, hold_thresholds=True):
        spot.run(rng.normal(size=length) + np.linspace(0, 6, length))
        assert spot.thresholds.upper < 4.5
        assert spot.shifts >= 1


def test_min_deviation_silences_small_differences_and_small_shifts():
    for rng, spot in fitted(5, min_deviation=10):
        assert spot.thresholds == pytest.approx((-10, 10), abs=0.2)
        assert not spot.run(rng.normal(4, 1, 3000)).any()
        assert (spot.shifts, spot.step(15.0)) == (0, 1)


def test_a_real_bearing_alarms_as_it_starts_to_fail(shared_data):
    path = shared_data / "ims-test2-mean-abs.csv"
    verdicts = Spot().run(np.loadtxt(path, delimiter=",", skiprows=1, usecols=1))
    assert np.count_nonzero(verdicts[:500]) <= 2
    assert verdicts[540:].all()
