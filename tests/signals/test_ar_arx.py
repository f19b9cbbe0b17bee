import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from tailwatch.signals.ar_arx import ArArx, detector
from tailwatch.signals.ar_arx.prediction import ChannelModel, Orders
from tailwatch.signals.monitor import CaptureError
from tailwatch.simulation.bumper_chain import BUMPERS, LEVELS_V, SAMPLE_RATE, record


@pytest.fixture(scope="module")
def rig():
    random = np.random.default_rng(0)
    return ArArx(sample_rate=SAMPLE_RATE).fit(record(random, level) for level in LEVELS_V * 3)


def ringing(random, angle=1.0, samples=1024):
    """One resonance, at `angle` radians per sample."""
    return signal.lfilter([1], [1, -1.9 * np.cos(angle), 0.9025], random.normal(size=samples))


def test_the_two_stages_are_two_least_squares_fits():
    x = ringing(np.random.default_rng(0), samples=9000)

    def lagged(series, lags, start):
        return [series[start - lag : len(series) - lag] for lag in range(lags, 0, -1)]

    past = np.transpose(lagged(x, 8, 8))
    residual = np.append(np.zeros(8), x[8:] - past @ np.linalg.lstsq(past, x[8:])[0])
    regressors = np.transpose(lagged(x, 1, 11) + lagged(residual, 3, 11))
    coefficients = np.linalg.lstsq(regressors, x[11:])[0]
    model = ChannelModel(x, Orders(8, 1, 3))
    assert model.coefficients == pytest.approx(coefficients, abs=1e-6)
    assert model.errors(coefficients, 0.0) == pytest.approx(
        x[11:] - regressors @ coefficients, abs=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("bumper", BUMPERS)
def test_the_highest_count_is_beside_the_bumper_at_every_level(rig, bumper):
    random, settings = np.random.default_rng(bumper), [(3, 2e-4), (7, 0.0)]
    for verdict in rig.run(record(random, v, bumper, clearance_m=gap) for v, gap in settings):
        assert verdict.alarm
        assert verdict.details["worst_channel"] in (bumper, bumper + 1)
        assert verdict.score == max(verdict.details["counts"])


def test_healthy_records_stay_quiet_at_between_and_above_the_learned_levels(rig):
    random = np.random.default_rng(10)
    verdicts = rig.run(record(random, level) for level in (2.5, 3, 4.5, 7, 10))
    assert not any(verdict.alarm for verdict in verdicts)
    assert np.mean([v.details["counts"] for v in verdicts]) == pytest.approx(40.6, rel=0.25)


def test_a_condition_that_varied_in_the_baseline_is_normalised_and_one_beyond_it_is_not():
    random = np.random.default_rng(1)
    baseline = [ringing(random, angle, 4096) for angle in np.linspace(0.8, 1.2, 25)]
    monitor, plain = (ArArx(variant="paper", bottleneck=n).fit(baseline) for n in (2, 0))
    assert monitor.threshold < plain.threshold / 2
    assert not any(monitor.step(ringing(random, angle, 4096)).alarm for angle in (0.8, 1, 1.2))
    shifted = monitor.run(ringing(random, 1.6, 4096) for _ in range(4))
    assert all(verdict.alarm for verdict in shifted)


def test_a_loss_of_stiffness_makes_no_outliers_and_is_found_in_its_channel():
    random = np.random.default_rng(8)

    def pair(angle):
        return np.column_stack([ringing(random, 0.6, 2048), ringing(random, angle, 2048)])

    baseline, softer = [pair(1.0) for _ in range(20)], [pair(0.92) for _ in range(4)]
    field, paper = (ArArx(ar_order=10, variant=name).fit(baseline) for name in ("field", "paper"))
    assert {(v.alarm, v.details["worst_channel"]) for v in field.run(softer)} == {(True, 1)}
    assert not any(verdict.alarm for verdict in paper.run(softer))
    assert field.smallest_change.size < paper.smallest_change.size


def test_a_real_grandstand_with_a_loose_joint(shared_data):
    with np.load(shared_data / "qugs-joint1.npz") as data:
        healthy, damaged = data["healthy"], data["damaged"]
    monitor = ArArx(sample_rate=1024).fit(healthy[:20])
    assert not any(verdict.alarm for verdict in monitor.run(healthy[20:]))
    assert sum(verdict.alarm for verdict in monitor.run(damaged)) >= 28


def test_healthy_captures_alarm_at_about_the_risk():
    random = np.random.default_rng(2)
    verdicts = []
    for _ in range(2):
        monitor = ArArx(risk=0.3, ar_order=8).fit(ringing(random) for _ in range(25))
        verdicts += monitor.run(ringing(random) for _ in range(50))
    assert 0.08 < np.mean([verdict.alarm for verdict in verdicts]) < 0.4
    assert all(verdict.alarm == (verdict.probability <= 0.3) for verdict in verdicts)


def test_each_channel_may_have_its_own_unit_and_offset():
    random = np.random.default_rng(3)
    captures = np.array([ringing(random) for _ in range(21)]).reshape(7, 3, -1).swapaxes(1, 2)
    plain, scaled = (
        ArArx(baseline_size=6, ar_order=8, risk=0.01).run(some)[-1]
        for some in (captures, (captures + 9.81) * np.geomspace(1e-60, 1e60, 3))
    )
    assert scaled.details == plain.details
    assert scaled.threshold == pytest.approx(plain.threshold)


def test_the_worst_error_is_timed_in_seconds(rig):
    capture = record(np.random.default_rng(4), 5.0)
    capture[1024:1224:2, 6] += 30
    details = rig.step(capture).details
    assert details["worst_channel"] == 6
    assert 2.0 <= details["worst_time_s"] < 2.42
    assert rig.describe()["counts"] == details["counts"]


def test_a_baseline_too_small_for_the_risk_waits_for_more_and_says_so():
    random = np.random.default_rng(5)
    monitor = ArArx(baseline_size=3, risk=1e-6, ar_order=4)
    verdicts = monitor.run(random.normal(size=(30, 256)))
    assert "support no threshold at a risk of 1e-06" in verdicts[2].details["waiting"]
    assert verdicts[-1].threshold < 256
    with pytest.raises(CaptureError, match="support no threshold"):
        monitor.fit(random.normal(size=(3, 256)))
    assert monitor.calibrated


def test_the_captures_held_are_bounded_and_dropped_once_learned(monkeypatch):
    monkeypatch.setattr(detector, "MAX_HELD_VALUES", 4 * 256)
    captures = np.random.default_rng(6).normal(size=(12, 256))
    waiting, ready = ArArx(baseline_size=3, risk=1e-15), ArArx(baseline_size=3, risk=0.1)
    waiting.run(captures)
    assert ready.run(captures[:3])[-1].details == {}
    held = [sum(a.shape == (256, 1) for a in each._export().values()) for each in (waiting, ready)]
    assert held == [4, 0]


@pytest.mark.parametrize(
    ("parameters", "shape", "message"),
    [
        ({}, (199,), "a length of at least 200, got 199"),
        ({"ar_order": 100}, (500, 2), "a length of at least 550"),
        ({"baseline_size": 500}, (20_000, 2), "at most 33554 values with a baseline_size of 500"),
    ],
)
def test_a_first_capture_that_cannot_work_is_refused(parameters, shape, message):
    with pytest.raises(CaptureError, match=message):
        ArArx(**parameters).check(np.random.default_rng(7).normal(size=shape))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("baseline_size", 501),
        ("ar_order", 0),
        ("ar_order", "30"),
        ("output_order", 21),
        ("input_order", 2.5),
        ("bottleneck", -1),
        ("outlier_share", 1),
    ],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name}: expected"):
        ArArx(**{name: value})


TIME = np.arange(256)
WAVES = [
    lambda phase: np.sin(0.3 * TIME + phase),
    lambda phase: 1.0 * ((TIME + phase) // 16 % 2),
    lambda phase: 1.0 * (phase == TIME),
    lambda phase: (-1.0) ** TIME + phase,
    lambda phase: TIME + 1e15 * phase,
    lambda phase: np.exp(-1.0 * TIME) + phase,
    lambda phase: np.random.default_rng(phase).standard_cauchy(256),
]


@settings(max_examples=6)
@given(
    st.lists(st.sampled_from(WAVES), min_size=1, max_size=4),
    st.lists(st.sampled_from([1e-4, 1.0, 1e4]), min_size=1, max_size=3),
    st.sampled_from([3, 13]),
    st.sampled_from([1e-4, 0.01, 0.1]),
)
def test_no_checked_capture_raises_however_unlike_vibration_it_is(waves, gains, size, share):
    monitor = ArArx(baseline_size=size, outlier_share=share)
    for phase in range(size + 4):
        first, second = waves[phase % len(waves)](phase), waves[-1](phase + 1)
        capture = np.column_stack([first * gains[phase % len(gains)], second])
        try:
            monitor.check(capture)
        except CaptureError:
            continue
        verdict = monitor.step(capture)
        json.dumps([verdict.score, verdict.probability, verdict.details], allow_nan=False)
        assert verdict.alarm == (verdict.score is not None and verdict.score > verdict.threshold)
    json.dumps(monitor.describe(), allow_nan=False)


def test_real_bearings(shared_data):
    with np.load(shared_data / "cwru.npz") as data:
        healthy, faulty = (
            data[name][: len(data[name]) // 4096 * 4096].reshape(-1, 4096)
            for name in ("healthy", "inner_race")
        )
    monitor = ArArx(sample_rate=48_000).fit(healthy[:25])
    assert all(verdict.alarm for verdict in monitor.run(faulty[::4]))
    assert sum(verdict.alarm for verdict in monitor.run(healthy[25:])) <= 1
