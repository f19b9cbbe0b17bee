import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tailwatch.tails import gpd


def sample(shape, size, seed=0):
    return stats.genpareto.rvs(shape, scale=2.0, size=size, random_state=seed)


@pytest.mark.parametrize("shape", [-0.7, -0.2, 0.0, 0.3, 1.5])
def test_the_fit_is_scipys(shape):
    excesses = sample(shape, 500)
    expected_shape, _, expected_scale = stats.genpareto.fit(excesses, floc=0)
    assert gpd.fit(excesses) == pytest.approx((expected_shape, expected_scale), abs=2e-3)


@pytest.mark.parametrize("shape", [-0.4, 0.0, 0.5])
@pytest.mark.parametrize("start", [-8.0, 0.0, 9.0])
def test_the_censored_fit_is_scipys_from_any_start(shape, start):
    excesses = sample(shape, 400)
    limits = np.quantile(excesses, np.random.default_rng(1).uniform(0.8, 0.97, 400))
    censored, seen = excesses > limits, np.minimum(excesses, limits)
    data = stats.CensoredData.right_censored(seen, censored)
    expected_shape, _, expected_scale = stats.genpareto.fit(data, floc=0)
    fitted = gpd.fit_censored(
        np.where(censored, -seen, seen), seen.max(), 0.0, 0.0, 0.0, start, 1e-7
    )
    assert fitted[:2] == pytest.approx((expected_shape, expected_scale), abs=2e-3)


@pytest.mark.parametrize("shape", [-0.9, 0.0, 2.0])
def test_half_a_million_excesses_give_the_true_parameters(shape):
    assert gpd.fit(sample(shape, 500_000)) == pytest.approx((shape, 2.0), abs=0.02)


def test_a_penalty_draws_the_shape_towards_zero():
    excesses = sample(0.6, 30)
    assert 0 < gpd.fit(excesses, penalty=12.5)[0] < 0.7 * gpd.fit(excesses)[0]


@given(
    st.lists(st.floats(1e-6, 1e6), min_size=5, max_size=40), st.sampled_from([2.0**-40, 2.0**30])
)
def test_any_excesses_fit_within_the_support_in_any_unit(excesses, unit):
    shape, scale = gpd.fit(excesses)
    assert shape >= -1
    assert gpd.quantile(0.0, shape, scale) >= max(excesses) * (1 - 1e-6)
    assert gpd.fit(np.array(excesses) * unit) == pytest.approx((shape, scale * unit), abs=0)


@given(st.floats(1e-6, 1.0), st.floats(-1, 2, allow_subnormal=False))
def test_quantile_and_survival_are_inverses_and_agree_with_scipy(probability, shape):
    excess = gpd.quantile(probability, shape, 3.0)
    assert gpd.survival(excess, shape, 3.0) == pytest.approx(probability)
    assert stats.genpareto.sf(excess, shape, scale=3.0) == pytest.approx(probability)


def test_nothing_survives_past_a_bounded_tail():
    assert gpd.survival(2.1, -0.5, 1.0) == 0


@pytest.mark.parametrize("excesses", [[], [1], [0, 0], [1, -1], [1, np.nan], [1, np.inf], [[1, 2]]])
def test_impossible_excesses_are_refused(excesses):
    with pytest.raises(ValueError, match="excesses: expected"):
        gpd.fit(excesses)
