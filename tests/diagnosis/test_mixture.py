import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from tailwatch.diagnosis.clusters import change_point, sort
from tailwatch.diagnosis.em import entropy, fit
from tailwatch.diagnosis.mixture import choose_mixture, component_price
from tailwatch.diagnosis.starts import k_means


def groups(seed, centres, size=120):
    rng = np.random.default_rng(seed)
    return np.sort(rng.normal(np.resize(centres, size), 1.0))


@pytest.mark.slow
@pytest.mark.parametrize("centres", [[0], [0, 3], [0, 0, 5], [0, 6, 12], [0, 7, 14, 21, 30]])
def test_em_reaches_the_likelihood_that_scikit_learn_does(centres):
    from sklearn.mixture import GaussianMixture

    values, components = groups(1, centres), len(set(centres))
    peer = GaussianMixture(components, tol=1e-10, max_iter=2000, reg_covar=0, random_state=0)
    peer.fit(values[:, None])
    mixture, likelihood = fit(values, k_means(values, components), 1e-9, 1e-10, -math.inf)
    assert likelihood == pytest.approx(len(values) * peer.score(values[:, None]), abs=1e-4)
    assert mixture[:, 1] == pytest.approx(np.sort(peer.means_.ravel()), abs=1e-2)


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(5, 400))
def test_likelihood_shares_and_entropy_are_those_of_the_mixture_returned(seed, components, size):
    values = groups(seed, [0, 4, 50], size)
    shares = k_means(values, components)
    mixture, likelihood = fit(values, shares, 0.01, 1e-3, -math.inf)
    weights, means, variances = mixture.T[:, :, None]
    joint = np.log(weights) + stats.norm.logpdf(values, means, np.sqrt(variances))
    assert likelihood == pytest.approx(special.logsumexp(joint, axis=0).sum(), abs=1e-6)
    assert shares == pytest.approx(special.softmax(joint, axis=0), abs=1e-8)
    assert entropy(shares) == pytest.approx(special.entr(shares).sum(), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("centres", [[0], [0, 8], [0, 0, 0, 9]])
def test_nec_finds_the_number_of_groups(centres):
    price = component_price(120)
    found = [len(choose_mixture(groups(seed, centres), 0.01, price)[0]) for seed in range(100)]
    assert found.count(len(set(centres))) >= 96


def test_a_change_of_spread_is_placed_where_it_happened():
    rng = np.random.default_rng(0)
    cut, gain = change_point(np.r_[rng.normal(0, 0.05, 70), rng.normal(0, 0.4, 30)], 1e-6)
    assert abs(cut - 70) <= 2
    assert gain > 30


@given(st.lists(st.floats(allow_nan=False), max_size=200))
def test_sort_orders_values_and_says_where_they_came_from(values):
    ordered, order = sort(np.array(values, dtype=float))
    assert ordered.tolist() == sorted(values) == [values[i] for i in order]
    assert sorted(order) == list(range(len(values)))
