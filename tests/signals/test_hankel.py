import numpy as np
import pytest
from scipy.signal import lfilter

from tailwatch.signals import subspace
from tailwatch.signals.hankel import HankelTest
from tailwatch.signals.monitor import CaptureError
from tailwatch.simulation import chain


def scores(monitor, records):
    return np.array([verdict.score for verdict in monitor.run(records)])


@pytest.fixture(scope="module")
def records():
    rng = np.random.default_rng(0)
    reference = [chain.record(rng) for _ in range(5)]
    return reference, [[chain.record(rng, damage=d) for _ in range(8)] for d in (0, 0.05, 0.1)]


@pytest.fixture(scope="module")
def monitor(records):
    return HankelTest(sample_rate=50).fit(records[0])


def test_the_normalised_residual_separates_the_damage_levels(monitor, records):
    healthy, light, heavy = (scores(monitor, group) for group in records[1])
    assert healthy.max() < monitor.threshold < light.min()
    assert light.max() < heavy.min()


def test_the_plain_residual_mixes_them_when_the_forces_change(records):
    plain = HankelTest(residual="plain", sensitivity="modes").fit(records[0])
    healthy, light, heavy = (scores(plain, group) for group in records[1])
    assert healthy.max() > light.min()
    assert light.max() > heavy.min()


def test_the_order_and_the_modes_are_found(monitor):
    found = monitor.describe()
    assert found["order"] == 12
    assert found["frequencies"] == pytest.approx(chain.modes()[0] / (2 * np.pi), rel=0.005)
    assert found["damping"] == pytest.approx([0.03] * 6, rel=0.15)


def test_a_verdict_tells_how_far_each_frequency_moved(monitor, records):
    details = monitor.step(records[1][2][0]).details
    healthy, damaged = (chain.modes(damage)[0] / (2 * np.pi) for damage in (0, 0.1))
    assert details["frequencies"] == pytest.approx(healthy, abs=0.04)
    assert details["shifts"] == pytest.approx(damaged - healthy, abs=0.05)


@pytest.mark.parametrize("baseline", [1, 10])
def test_healthy_records_keep_to_the_risk_even_with_an_uncertain_reference(baseline):
    rng, chances = np.random.default_rng(1), []
    for _ in range(12 // baseline + 2):
        monitor = HankelTest(order=12).fit(chain.record(rng, 8000) for _ in range(baseline))
        fresh = (chain.record(rng, 8000) for _ in range(5 + 3 * baseline))
        chances += [verdict.probability for verdict in monitor.run(fresh)]
    assert np.mean(np.less(chances, 0.01)) <= 0.03
    assert 0.1 < np.mean(np.less(chances, 0.3)) < 0.45


def test_only_testing_the_shapes_sees_a_sensor_gain_drift(records):
    drifted = records[1][0][0] * (1, 1.02, 1)
    assert HankelTest(sensitivity="modes").fit(records[0][:2]).step(drifted).alarm
    assert not HankelTest().fit(records[0][:2]).step(drifted).alarm


def test_one_sensor_on_one_mode_is_enough():
    rng = np.random.default_rng(2)

    def ringing(angle):
        motion = lfilter([1], [1, -1.9 * np.cos(angle), 0.95**2], rng.normal(size=10_000))
        return motion * rng.uniform(0.3, 3) + 0.2 * rng.normal(size=10_000)

    monitor = HankelTest().fit(ringing(0.8) for _ in range(8))
    assert monitor.describe()["order"] == 2
    assert [monitor.step(ringing(angle)).alarm for angle in (0.8, 0.82)] == [False, True]


def test_white_noise_keeps_it_calibrating():
    verdicts = HankelTest(baseline_size=3).run(np.random.default_rng(3).normal(size=(4, 5000, 2)))
    assert "white noise" in verdicts[-1].details["waiting"]


@pytest.mark.parametrize("parameters", [{"lags": 4, "order": 12}, {"lags": 13}, {"order": 35}])
def test_lags_and_order_must_suit_the_channels(records, parameters):
    with pytest.raises(CaptureError, match="lags x channels"):
        HankelTest(**parameters).check(records[0][0])


def test_the_blocks_average_to_the_hankel_matrix_of_covariances():
    signal = chain.record(np.random.default_rng(4), 20_000)
    hankel = subspace.hankel_blocks(signal, 3, 50)[0].mean(axis=0)
    lagged = [signal[lag:].T @ signal[:-lag] / len(signal) for lag in range(1, 6)]
    expected = np.block([lagged[row : row + 3] for row in range(3)])
    assert hankel == pytest.approx(expected, abs=0.01 * signal.var())


def test_the_sensitivity_is_the_derivative_by_the_poles():
    def basis(damping, frequency):
        history = np.outer(np.exp((damping + 1j * frequency) * np.arange(5)), [1, 0.5j]).ravel()
        return np.stack([history.real, history.imag], axis=1)

    steps = [basis(-0.1 + 1e-7, 0.7), basis(-0.1, 0.7 + 1e-7)] - basis(-0.1, 0.7)
    assert subspace.Modes.of(basis(-0.1, 0.7), 2).by_poles() == pytest.approx(
        steps / 1e-7, abs=1e-5
    )
