import numpy as np
import pytest
from scipy.signal import lfilter, resample

from tailwatch.signals import spectra, subspace
from tailwatch.signals.hankel import HankelTest
from tailwatch.signals.monitor import CaptureError
from tailwatch.simulation import chain


def scores(monitor, records):
    return np.array([verdict.score for verdict in monitor.run(records)])


@pytest.fixture(scope="module")
def records():
    rng = np.random.default_rng(0)
    reference = [chain.record(rng, 40_000) for _ in range(3)]
    return reference, [[chain.record(rng, 40_000, d) for _ in range(3)] for d in (0, 0.05, 0.1)]


@pytest.fixture(scope="module", params=["field", "paper"])
def monitor(records, request):
    return HankelTest(sample_rate=50, variant=request.param).fit(records[0])


@pytest.mark.slow
def test_the_normalised_residual_separates_the_damage_levels(monitor, records):
    healthy, light, heavy = (scores(monitor, group) for group in records[1])
    assert healthy.max() < monitor.threshold < light.min()
    assert light.max() < heavy.min()


def test_the_plain_residual_sees_damage_only_while_the_forces_stay_the_same():
    rng = np.random.default_rng(0)
    steady = [chain.record(rng, 4000, damage, random_forces=False) for damage in [0] * 5 + [0.3]]
    plain = HankelTest(residual="plain", sensitivity="modes").fit(steady[:4])
    verdicts = plain.run([*steady[4:], chain.record(rng, 4000)])
    assert [verdict.alarm for verdict in verdicts] == [False, True, True]


def test_the_order_and_the_modes_are_found(monitor):
    found = monitor.describe()
    assert found["order"] == 12
    assert found["frequencies"] == pytest.approx(chain.modes()[0] / (2 * np.pi), rel=0.005)
    assert found["damping"] == pytest.approx([0.03] * 6, rel=0.15)


def test_a_verdict_tells_how_far_each_frequency_moved(monitor, records):
    details = monitor.step(records[1][2][0]).details
    healthy, damaged = (chain.modes(damage)[0] / (2 * np.pi) for damage in (0, 0.1))
    assert details["frequencies"] == pytest.approx(healthy, abs=0.06)
    assert details["shifts"] == pytest.approx(damaged - healthy, abs=0.07)


@pytest.mark.parametrize("variant", ["field", "paper"])
def test_healthy_scores_follow_their_law_even_with_an_uncertain_reference(variant):
    rng, chances = np.random.default_rng(1), []
    for _ in range(6):
        monitor = HankelTest(order=2, lags=4, variant=variant).fit([ringing(rng, 1.0, 2000)])
        chances += [v.probability for v in monitor.run(ringing(rng, 1.0, 2000) for _ in range(5))]
    assert min(chances) > 0.002
    assert 0.3 < np.mean(chances) < 0.7


def test_only_testing_the_shapes_sees_a_sensor_gain_drift(monitor, records):
    drifted = records[1][0][0] * (1, 1.04, 1)
    assert (
        HankelTest(sensitivity="modes", variant=monitor.variant)
        .fit(records[0][:1])
        .step(drifted)
        .alarm
    )
    assert not monitor.step(drifted).alarm


def ringing(rng, angle, length=10_000):
    motion = lfilter([1], [1, -1.9 * np.cos(angle), 0.95**2], rng.normal(size=length))
    return motion * rng.uniform(0.3, 3) + 0.2 * rng.normal(size=length)


def test_one_sensor_on_one_mode_is_enough():
    rng = np.random.default_rng(2)
    monitor = HankelTest().fit(ringing(rng, 0.8) for _ in range(8))
    assert monitor.describe()["order"] == 2
    assert [monitor.step(ringing(rng, angle)).alarm for angle in (0.8, 0.83)] == [False, True]
    assert all(monitor.step(ringing(rng, angle)).alarm for angle in (0.5, 1.5, 2.8))
    assert monitor.step(rng.normal(size=10_000)).status == "sensor"


def test_damage_is_found_through_heat_a_rotor_and_a_sample_rate_far_above_the_modes():
    rng = np.random.default_rng(3)

    def record(damage=0.0, warmth=None):
        stretch = 0.2 * (rng.uniform(0.985, 1.015) if warmth is None else warmth)
        return chain.record(rng, 16_000, damage, stretch=stretch, rotor_hz=rng.uniform(2.2, 2.4))

    monitor = HankelTest(sample_rate=250).fit(record() for _ in range(5))
    found = monitor.describe()
    assert 4 < found["decimation"] < 6
    assert found["frequencies"] == pytest.approx(chain.modes()[0] / (2 * np.pi), rel=0.015)
    verdicts = monitor.run([record(), record(0.2), record(warmth=0.92)])
    assert [verdict.alarm for verdict in verdicts] == [False, True, False]
    assert verdicts[-1].status == "conditions"
    assert verdicts[-1].details["common_shift"] == pytest.approx(-0.08, abs=0.012)


def test_a_real_grandstand_with_many_modes_gets_the_lags_to_hold_them(shared_data):
    with np.load(shared_data / "qugs-joint1.npz") as data:
        healthy, damaged = (data[name][:28].reshape(14, 2048) for name in ("healthy", "damaged"))
    monitor = HankelTest(sample_rate=1024).fit(healthy[:6])
    assert monitor.describe()["order"] > 27
    assert [v.alarm for v in monitor.run([*healthy[9:11], *damaged[:2]])] == [
        False,
        False,
        True,
        True,
    ]


@pytest.mark.parametrize("decimation", [0.98, 1, 2.5])
def test_covariances_from_spectra_are_those_of_the_resampled_record(decimation):
    signal = chain.record(np.random.default_rng(5), 5000, stretch=0.3)
    slower = resample(signal, round(5000 / decimation))
    expected = np.array([slower[lag:].T @ slower[: len(slower) - lag] for lag in range(6)])
    found = spectra.covariances(spectra.cross_spectra(signal), 5000, decimation, 6)
    assert found == pytest.approx(expected / np.trace(expected[0]) * 3, abs=0.04)


def test_tones_go_and_modes_stay():
    signal = chain.record(np.random.default_rng(6), 8000)
    tones = np.sin(np.outer(np.arange(8000), [0.8123, 1.4567])).sum(axis=1, keepdims=True)
    left = spectra.without_tones(signal + tones * signal.std(axis=0)) - signal
    assert np.all(left.std(axis=0) < 0.05 * signal.std(axis=0))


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
