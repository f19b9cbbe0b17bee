"""The detector as the service drives it: modes, forgetting, new settings and hostile values."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailwatch.tails import detector, state
from tailwatch.tails.layout import CALIBRATED, HOLD_LEVEL, JUDGE, LEARN, SHIFTED, UPPER
from tailwatch.tails.relearning import RELEARN
from tailwatch.tails.tuning import Tuning


class Stream:
    def __init__(self, values=(), **settings):
        self.heads, self.cells = state.new_detector(Tuning(**settings))
        self.head = self.heads[0]
        self.feed(values)

    def feed(self, values, mode=LEARN):
        return np.array([detector.step(self.head, self.cells, x, mode) for x in values], int)

    def retune(self, **settings):
        self.cells = state.retune(self.heads, 0, self.cells, Tuning(**settings))

    def describe(self):
        return state.describe(self.heads, 0, self.cells)

    @property
    def upper(self):
        return detector.upper_threshold(self.head)


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def count(flags, flag):
    return np.count_nonzero(flags & flag)


@pytest.mark.slow
@pytest.mark.uncompiled
def test_calibration_ignores_the_mode_and_can_be_restarted(rng):
    stream = Stream()
    assert stream.feed(rng.normal(size=300), JUDGE).tolist() == [0] * 299 + [CALIBRATED]
    detector.restart(stream.head, stream.cells)
    assert math.isnan(stream.upper)
    assert count(stream.feed(rng.normal(50, 1, 300)), CALIBRATED) == 1
    assert (stream.head["count"], round(stream.upper, -1)) == (600, 50)


@pytest.mark.parametrize("drift_window", [0, 30])
@pytest.mark.uncompiled
def test_judging_learns_nothing(rng, drift_window):
    stream = Stream(rng.normal(size=1000), drift_window=drift_window)
    before = stream.describe(), stream.upper
    assert count(stream.feed(rng.normal(0.3, 1.1, 2000), JUDGE), UPPER) > 0
    assert (stream.describe(), stream.upper) == before


@pytest.mark.slow
@pytest.mark.parametrize("mode", [HOLD_LEVEL, JUDGE])
def test_a_shift_is_reported_once_and_learned_only_from_values_seen_while_learning(rng, mode):
    stream = Stream(rng.normal(size=1000))
    flags = stream.feed(rng.normal(30, 1, 2000), mode)
    assert (count(flags, SHIFTED), count(flags, RELEARN), count(flags, UPPER)) == (1, 0, 2000)
    assert np.argmax(flags & SHIFTED) < 10
    assert stream.head["shifts"] == 1
    assert count(stream.feed(rng.normal(10, 1, 500)), SHIFTED) == 1
    assert 12 < stream.upper < 15


@pytest.mark.uncompiled
def test_the_old_fit_serves_again_when_the_old_level_returns(rng):
    stream = Stream(rng.normal(size=2000))
    before = stream.upper
    stream.feed(rng.normal(8, 1, 1000), JUDGE)
    flags = stream.feed(rng.normal(size=1000))
    assert count(flags, SHIFTED | RELEARN) == 0
    assert stream.upper == pytest.approx(before, abs=0.3)


@pytest.mark.parametrize("judged", [0, 60])
def test_forgetting_restores_the_earlier_peaks_and_rate(rng, judged):
    stream = Stream(rng.normal(size=5000), level=0.8, max_peaks=2000)
    before = stream.describe()
    stream.feed(rng.normal(0, 1.3, 100 - judged))
    stream.feed(rng.normal(0, 1.3, judged), JUDGE)
    assert stream.describe() != before
    for _ in range(2):
        detector.forget_recent(stream.head, stream.cells, 100)
        for side in ("lower", "upper"):
            after = stream.describe()[side]
            assert after["excesses"] == before[side]["excesses"]
            assert after["peak_rate"] == before[side]["peak_rate"]


def test_forgetting_everything_leaves_a_working_detector(rng):
    stream = Stream(rng.normal(size=30_000))
    detector.forget_recent(stream.head, stream.cells, 2**62)
    assert 2 < stream.upper < 8


@pytest.mark.parametrize(
    "change",
    [
        {"risk": 0.01},
        {"max_peaks": 120},
        {"max_peaks": 999},
        {"sides": "upper"},
        {"calibration_size": 2000},
        {"hold_thresholds": True},
        {"level": 0.995},
    ],
)
def test_new_settings_keep_what_was_learned(rng, change):
    stream = Stream(rng.normal(size=5000))
    expected = 2.33 if "risk" in change else stream.upper
    stream.retune(**change)
    assert stream.upper == pytest.approx(expected, abs=0.3)
    assert count(stream.feed(rng.normal(size=3000)), CALIBRATED | SHIFTED | RELEARN) == 0


@pytest.mark.uncompiled
def test_the_same_settings_change_nothing_even_in_mid_shift(rng):
    values = np.r_[rng.normal(size=1000), rng.normal(9, 1, 2000)]
    stream, twin = Stream(values[:1300], drift_window=20), Stream(values[:1300], drift_window=20)
    stream.retune(drift_window=20)
    assert stream.feed(values[1300:]).tolist() == twin.feed(values[1300:]).tolist()
    assert stream.describe() == twin.describe()


@pytest.mark.parametrize("change", [{"drift_window": 10}, {"risk": 0.1}, {"level": 0.8}])
def test_settings_that_the_peaks_cannot_serve_calibrate_afresh(rng, change):
    stream = Stream(rng.normal(size=5000))
    stream.retune(**change)
    assert stream.feed(rng.normal(size=300))[-1] == CALIBRATED


@pytest.mark.uncompiled
def test_a_shorter_calibration_uses_the_values_already_collected(rng):
    stream = Stream(rng.normal(size=200))
    stream.retune(calibration_size=100)
    assert stream.feed([0.0]).tolist() == [CALIBRATED]


def test_the_description_gives_the_threshold_in_the_users_unit(rng):
    stream = Stream(rng.normal(1e-9, 1e-12, 20_000))
    tail = stream.describe()["upper"]
    excess = tail["scale"] / tail["shape"] * ((tail["peak_rate"] / 1e-3) ** tail["shape"] - 1)
    assert stream.upper - tail["peak_threshold"] == pytest.approx(excess, rel=0.05, abs=0)
    assert len(tail["excesses"]) == len(tail["censored"]) == tail["peaks"]
    assert 0 < sum(tail["censored"]) < 40


EXTREMES = [0.0, -0.0, 5e-324, 1e-308, 1.0, 1e37, 1e300, 1.7976931348623157e308]
numbers = st.sampled_from(EXTREMES + [-x for x in EXTREMES]) | st.floats(-1e308, 1e308)
tunings = st.fixed_dictionaries(
    {
        "risk": st.sampled_from([1e-12, 1e-3, 0.1]),
        "level": st.sampled_from([None, 0.5, 0.89]),
        "max_peaks": st.sampled_from([20, 21, 400]),
        "sides": st.sampled_from(["both", "upper", "lower"]),
        "drift_window": st.sampled_from([0, 0, 1, 500]),
        "calibration_size": st.sampled_from([20, 300]),
        "min_deviation": st.sampled_from([0, 1e300]),
    }
)
stretches = st.tuples(
    st.lists(numbers, min_size=1, max_size=4),
    st.sampled_from([0, 1]),
    st.sampled_from([LEARN, LEARN, HOLD_LEVEL, JUDGE]),
    st.none() | tunings,
)


@pytest.mark.slow
@given(tunings, st.lists(stretches, min_size=1, max_size=4))
def test_no_finite_value_or_setting_leaves_a_nan(settings, stretches):
    rng, stream = np.random.default_rng(0), Stream(**settings)
    for levels, noise, mode, new_settings in stretches:
        stream.feed(rng.choice(levels, 600) * (1 - noise * rng.random(600)), mode)
        detector.forget_recent(stream.head, stream.cells, 50)
        if new_settings:
            stream.retune(**new_settings)
        assert np.isfinite(stream.cells).all()
        assert np.isfinite(stream.head.tolist()).all()
        json.dumps(stream.describe(), allow_nan=False)
