import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailwatch.joint.lot import judge_lot
from tailwatch.joint.model import distance, fit


def related(rng, parts, tests, factors=3):
    common = rng.normal(size=(parts, factors)) @ rng.normal(size=(factors, tests))
    return common + 0.5 * rng.normal(size=(parts, tests))


def plain_distance(model, values):
    """The twin: the whole covariance of the tests that a part has, and its inverse."""
    has = ~np.isnan(values) & (model.per_scale > 0)
    z = 6 * np.arcsinh((values - model.centre) * model.per_scale / 6)
    z = ((z - model.mean) * model.per_sigma)[has]
    covariance = model.loadings[has] @ model.loadings[has].T + np.diag(1 / model.weight[has])
    return max(z @ np.linalg.solve(covariance, z), (z**2).max()), (z**2).max(), has.sum()


@pytest.mark.uncompiled
@pytest.mark.parametrize("missing", [0, 0.3])
@pytest.mark.parametrize("tests", [2, 12, 150])
def test_the_distance_agrees_with_its_plain_twin(tests, missing):
    rng = np.random.default_rng(tests)
    values = related(rng, 305, tests)
    values[:, 1:][rng.random((305, tests - 1)) < missing] = np.nan
    model = fit(values[:300], np.zeros(tests), 0.001, 64)
    for part in values[300:]:
        found = distance(model, part, np.empty(tests))
        assert found == pytest.approx(plain_distance(model, part), rel=1e-6)


def test_with_few_tests_the_model_is_their_covariance():
    values = related(np.random.default_rng(0), 2000, 6)
    model = fit(values, np.zeros(6), 0.001, 64)
    assert model.loadings @ model.loadings.T == pytest.approx(np.corrcoef(values.T), abs=0.005)


@pytest.mark.parametrize("factors", [0, 5])
def test_with_many_tests_it_keeps_the_factors_that_are_there(factors):
    values = related(np.random.default_rng(0), 200, 1650, factors)
    model = fit(values, np.zeros(1650), 0.001, 64)
    assert np.median(values.var(axis=0) / model.weight) == pytest.approx(0.25, rel=0.2)


def scores(values, positions=None):
    positions = np.zeros(len(values), int) if positions is None else positions
    return judge_lot(values, positions, np.ones(len(values), bool))


@given(st.integers(0, 99), st.integers(-30, 30), st.integers(-9, 9))
def test_the_unit_and_the_offset_of_a_test_change_nothing(seed, power, offset):
    values = related(np.random.default_rng(seed), 40, 3)
    scaled = values * [10.0**power, 1, 1] + [0, 1000 * offset, 0]
    expected = [one.score for one in scores(values)]
    assert [one.score for one in scores(scaled)] == pytest.approx(expected, abs=1e-4)


@given(st.lists(st.floats(allow_infinity=False), min_size=1, max_size=9))
def test_no_values_give_a_score_that_is_not_a_number(wild):
    values = related(np.random.default_rng(0), 40, 4)
    values[:, 2], values[:, 3] = 5.0, np.nan
    values[: len(wild), 0] = wild
    assert np.isfinite([one.score for one in scores(values)]).all()


@pytest.mark.uncompiled
def test_a_lots_first_part_is_judged_too_and_names_the_tests_that_disagree():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(120, 4))
    values[:, 1] = values[:, 0] + 0.1 * values[:, 1]
    values[0, :2] = 2, -2
    first, *others = scores(values)
    assert (first.score > 7 > max(one.score for one in others), {*first.tests}) == (True, {0, 1})


def test_one_far_value_is_found_among_a_thousand_tests():
    values = np.random.default_rng(0).normal(size=(300, 1000))
    values[7, 400] = 9
    found = scores(values)
    assert [(at, one.tests[0]) for at, one in enumerate(found) if one.score > 7] == [(7, 400)]


def test_positions_that_read_differently_hide_no_odd_part():
    values, positions = np.random.default_rng(0).normal(size=(200, 1)), np.arange(200) % 2
    values[:, 0] += 30 * positions
    values[10] = 12
    assert np.argmax([one.score for one in scores(values, positions)]) == 10


def test_a_far_value_in_the_smallest_lot_is_flagged():
    values = np.random.default_rng(0).normal(size=(30, 5))
    values[3, 2] = 15
    assert [at for at, one in enumerate(scores(values)) if one.score > 6.9] == [3]
