import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tailwatch.signals.energy_law import EnergyLaw
from tailwatch.signals.error_curves import ErrorCurves
from tailwatch.signals.surprise import SurpriseTail, f_surprise


@settings(max_examples=25)
@given(st.lists(st.floats(0, 1e4), max_size=60), st.floats(1e-15, 0.5))
def test_the_threshold_has_the_risk_asked_for_and_is_never_below_the_noise_laws(surprises, risk):
    tail = SurpriseTail.fit(np.array(surprises))
    threshold = tail.surprise(risk)
    assert tail.risk(threshold * (1 + 1e-9)) <= risk <= tail.risk(threshold * (1 - 1e-9))
    assert threshold >= -math.log(risk) * (1 - 1e-9)


@pytest.mark.parametrize(("stretch", "count"), [(1, 25), (1, 5000), (3, 500), (20, 500)])
def test_the_tail_follows_the_data_when_it_is_heavier_than_noise(stretch, count):
    tail = SurpriseTail.fit(np.random.default_rng(0).exponential(stretch, count))
    assert tail.beyond_noise == (stretch > 1)
    assert tail.surprise(1e-3) == pytest.approx(stretch * math.log(1000), rel=0.2)


def test_surprise_rises_smoothly_past_the_smallest_double():
    assert f_surprise(3.0, 12, 900) == pytest.approx(-stats.f.logsf(3.0, 12, 900))
    steps = np.diff([f_surprise(ratio, 12, 900) for ratio in np.linspace(100, 600, 500)])
    assert np.all(steps > 0)
    assert np.abs(np.diff(steps)).max() < 0.02


def test_the_energy_law_finds_the_tail_of_coloured_noise_from_few_samples():
    rng, rates = np.random.default_rng(1), []
    sizes = np.append([4.0, 2.0], np.ones(80))
    fresh = np.sort(np.sum((rng.normal(size=(40_000, 82)) * sizes) ** 2, axis=1))
    for _ in range(30):
        noise = rng.normal(size=(50, 82)) * sizes
        gram = noise @ noise.T
        law = EnergyLaw.fit(np.array([np.pad(np.diag(gram, -k), (k, 0)) for k in range(13)]).T)
        rates.append(math.exp(-law.surprise(fresh[-40])))
    assert 1e-3 / 3 < np.median(rates) < 3e-3


@settings(max_examples=25)
@given(*[st.lists(st.integers(0, 9), min_size=1, max_size=30)] * 2)
def test_the_roc_area_is_mann_and_whitneys_even_with_ties(healthy, faulty):
    expected = np.mean(np.sign(np.subtract.outer(faulty, healthy)) + 1) / 2
    curves = ErrorCurves.of(np.array(healthy, float), np.array(faulty, float))
    assert curves.area == pytest.approx(expected)
