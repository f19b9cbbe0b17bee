"""A level that wanders is followed, and one that shifts is told."""

import numpy as np
import pytest

from benchmarks import cases, wander
from tailwatch import Spot


@pytest.mark.parametrize("name", [*wander.WANDERING, *wander.STEADY])
def test_the_rate_of_false_alarms_is_the_risk(name):
    ratios = wander.rate((wander.WANDERING | wander.STEADY)[name], seeds=15)
    assert 0.6 < ratios.mean() < 1.5


@pytest.mark.parametrize("name", wander.STEADY)
def test_a_drift_window_does_not_lock(name):
    assert 0.6 < wander.rate(wander.STEADY[name], seeds=15, drift_window=100).mean() < 1.5


@pytest.mark.parametrize("draw", [cases.lots(3), cases.day(4)])
def test_following_does_not_hide_spikes(draw):
    assert wander.spikes_caught(draw) >= 0.95


@pytest.mark.uncompiled
def test_only_a_stream_that_wanders_follows_and_only_if_it_may():
    rng = np.random.default_rng(0)
    steady, wandering, fixed = Spot(), Spot(), Spot(follow_level=False)
    values = cases.day(3)(rng, 6000)
    steady.run(rng.normal(size=6000))
    alarms = [np.count_nonzero(spot.run(values)) for spot in (wandering, fixed)]
    assert [spot.following for spot in (steady, wandering, fixed)] == [False, True, False]
    assert alarms[1] > 10 * alarms[0]


@pytest.mark.parametrize(("size", "shifted"), [(2, False), (-8, True), (1e9, True)])
@pytest.mark.parametrize("before", [29, 2000])
@pytest.mark.uncompiled
def test_a_step_is_known_within_ten_values_if_it_is_large(before, size, shifted):
    rng, spot = np.random.default_rng(1), Spot()
    spot.run(rng.normal(size=before))
    spot.run(rng.normal(size, 1, 10))
    assert spot.shifted == shifted


def test_real_streams_keep_their_rate(shared_data):
    ratio, anomalies = wander.temperature()
    assert ratio <= 3
    assert anomalies >= 3
