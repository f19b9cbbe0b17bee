import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.isolation import FAULTY, HARDER, HEALTHY, ONCE_FOUND, group, screen_rates
from tailwatch.diagnosis.diagnose import diagnose
from tailwatch.diagnosis.screen import INCAPABLE, SOUND, SUSPECT, is_faulty, screen


def test_nearly_every_faulty_window_is_flagged():
    shapes = [shape for shape, _ in (FAULTY | HARDER | ONCE_FOUND).values()]
    assert screen_rates(shapes, 300, seed=7)[0] >= 0.99


def test_few_healthy_windows_are_flagged_and_fewer_incapable():
    assert screen_rates([HEALTHY["Cpk 2"]], 1000, seed=7)[1] < 0.02
    assert screen_rates(HEALTHY.values(), 300, seed=7)[2] < 0.005


@pytest.mark.parametrize("scale", [1.0, 1e-200, 1e200])
@pytest.mark.parametrize(("lower", "upper"), [(-1.0, 1.0), (math.nan, 1.0)])
def test_grades_follow_the_capability_in_any_unit(scale, lower, upper):
    rng = np.random.default_rng(2)
    sound = group(rng, 100, 3, 0.3)
    expected = [
        (sound, SOUND),
        (np.r_[sound, 1.5, 900], SUSPECT),
        (np.r_[sound, 1.5, 1.6, 1.4], INCAPABLE),
        (np.r_[group(rng, 90, 8), np.linspace(-0.7, 0.7, 10)], SUSPECT),
        (group(rng, 100, 0.8, 0.6), INCAPABLE),
    ]
    for values, grade in expected:
        assert screen(values * scale, lower * scale, upper * scale, 1.3) == grade


@pytest.mark.parametrize(
    ("values", "lower", "upper"),
    [
        ([], 0, 1),
        ([5], 0, 1),
        ([0.1] * 100, 0.1, 1),
        ([1] * 100, 1, 1),
        ([0, 1] * 50, 0, 1),
        ([1, 50, 1e9] * 30, math.nan, math.nan),
        ([2e7, -5.6e7, 9e8, 4e7] * 25, 1e5, math.nan),
    ],
)
def test_constants_codes_and_opens_are_sound(values, lower, upper):
    assert screen(np.array(values, dtype=float), float(lower), float(upper), 1.3) == SOUND


@given(st.lists(st.floats(-1.2, 1.2) | st.floats(allow_nan=False, allow_infinity=False)))
def test_the_compiled_verdict_is_that_of_diagnose(values):
    array = np.array(values, dtype=float)
    assert is_faulty(array, -1.0, 1.0, 1.3, 10) == diagnose({"1": values}, -1, 1).fault
    if np.count_nonzero(np.abs(array) > 1) > 1:
        assert screen(array, -1.0, 1.0, 1.3) != SOUND
