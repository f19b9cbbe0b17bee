import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailwatch.diagnosis.overall import overall_cpk


def overall(values, lower=-6.0, upper=6.0):
    return overall_cpk(np.array(values, dtype=float), lower, upper)


@pytest.fixture
def values():
    return np.random.default_rng(0).normal(1, 1, 100)


def test_it_is_the_textbook_cpk_of_a_clean_window(values):
    mean, spread = values.mean(), 3 * values.std(ddof=1)
    assert overall(values) == pytest.approx((6 - mean) / spread)
    assert overall(values, upper=math.nan) == pytest.approx((mean + 6) / spread)


@pytest.mark.parametrize("strays", [[40], [9.9e37], [-1e4, 300, 25]])
def test_stray_boards_and_over_range_readings_are_left_out(values, strays):
    assert overall([*strays, *values]) == pytest.approx(overall(values))


@pytest.mark.parametrize("values", [[], range(9), [1] * 50, [1, 2] * 25, [1e30, 2e30, 3e30] * 9])
def test_too_few_values_or_levels_have_none(values):
    assert math.isnan(overall(values))


@pytest.mark.parametrize("limits", [(math.nan, math.nan), (1.0, 1.0)])
def test_absent_or_equal_limits_have_none(values, limits):
    assert math.isnan(overall(values, *limits))


@given(power=st.integers(-100, 100), offset=st.floats(-1e4, 1e4))
def test_the_unit_does_not_matter(power, offset):
    values, scale = np.random.default_rng(0).normal(1, 1, 100), 10.0**power
    moved = overall((values + offset) * scale, (offset - 6) * scale, (offset + 6) * scale)
    assert moved == pytest.approx(overall(values))
