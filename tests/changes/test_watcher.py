import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import cases, series
from benchmarks.changes import INDEPENDENT, WANDERING, false_rate
from tailwatch.changes.watcher import observe
from tests.changes import twin

CHANGES = {
    "level": lambda rng, n: rng.normal(-5, 1, n),
    "scatter": lambda rng, n: rng.normal(0, 3, n),
    "population": lambda rng, n: rng.normal(10 * rng.binomial(1, 0.1, n)),
}


def changed(kind, seed, before=400, after=300):
    rng = np.random.default_rng(seed)
    return np.r_[rng.normal(size=before), CHANGES[kind](rng, after)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", CHANGES)
def test_the_kernel_agrees_with_its_plain_twin(kind, seed):
    values, (watch,) = changed(kind, seed), series.new_watches()
    wealths, (at, its_kind, side) = twin.first_change(values, 1e5)
    assert series.told(values, series=10)[0][:3] == (at, its_kind, side)
    assert its_kind == kind
    for place, value in enumerate(values[:400]):
        observe(watch, value, place, 1e5, False)
        if place >= 20:
            assert watch["bets"]["wealth"] == pytest.approx(wealths[place - 20], rel=1e-6)


@given(st.sampled_from([*CHANGES]), st.integers(0, 99), st.integers(-100, 100), st.integers(-9, 9))
def test_the_unit_and_the_offset_of_a_series_change_nothing(kind, seed, power, offset):
    values = changed(kind, seed)
    assert series.told((values + 1000 * offset) * 10.0**power) == series.told(values)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=30))
def test_no_finite_values_leave_it_deaf(wild):
    rng = np.random.default_rng(0)
    values = np.r_[rng.normal(size=300), wild, rng.normal(size=3000), rng.normal(30, 1, 50)]
    (watch,) = watches = series.new_watches()
    series._told(watches, values, 1e4, True)
    assert watch["level"] == pytest.approx(30, abs=1)
    assert watch["sigma"] == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("bad", [1, 2, 3, 4])
def test_a_few_bad_parts_are_no_change(bad):
    values = np.random.default_rng(bad).normal(size=600)
    values[500 : 500 + bad] = 50
    assert series.told(values) == []


def test_one_far_value_of_a_sensor_is_an_excursion_and_a_timed_one_becomes_a_habit():
    values = np.random.default_rng(0).normal(size=3000)
    values[499::500] += 20
    assert series.told(values, lone=True) == [(at, "excursion", 1, at) for at in (499, 999)]


def test_the_recovery_from_a_slow_dip_is_no_step_though_it_overshoots():
    values = np.random.default_rng(0).normal(size=2500)
    values[600:1400] -= np.linspace(0, 40, 800)
    values[1400:] += 2.5
    (watch,) = watches = series.new_watches()
    found = series._told(watches, values, 1e4, False)
    assert (len(found), watch["open"]) == (1, 0)


@pytest.mark.parametrize("rate", [0.002, 0.01, 0.05, 0.1, 0.2, 0.5])
def test_a_ramp_of_any_slope_is_one_change_before_it_has_gone_far(rate):
    for seed in range(5):
        ramp = np.r_[np.zeros(1000), np.arange(0, 40, rate), np.full(500, 40)]
        (one,) = series.told(np.random.default_rng(seed).normal(ramp), series=10)
        assert 2 < ramp[one.at] < 13


@pytest.mark.parametrize(("lasts", "sides"), [(2000, [1]), (6000, [1, -1])])
def test_a_step_back_is_a_change_only_from_a_level_that_has_lasted_long(lasts, sides):
    values = np.random.default_rng(0).normal(np.repeat([0, 9, 0], [500, lasts, 100]))
    assert [one.side for one in series.told(values, series=100)] == sides


def test_far_less_scatter_is_a_change():
    values = np.random.default_rng(0).normal(size=900) * np.repeat([1, 0.1], [600, 300])
    ((at, kind, side, _),) = series.told(values)
    assert (kind, side, 600 < at < 730) == ("scatter", -1, True)


def test_at_one_sigma_a_step_of_one_and_a_half_is_told_within_fifty_values():
    soon = 0
    for seed in range(20):
        values = np.random.default_rng(seed).normal(np.repeat([0, 1.5], [600, 50]))
        soon += [one.at >= 600 for one in series.told(values, 10, shift_sigmas=1)] == [True]
    assert soon >= 18


def test_a_step_between_two_readings_of_a_coarse_test_is_no_change():
    rng = np.random.default_rng(0)
    values = 3.3 + 0.01 * rng.binomial(1, np.repeat([0.05, 0.95], 1000))
    assert series.told(values) == []


def test_a_setting_that_has_never_moved_is_told_when_it_does():
    assert series.told(np.repeat([5.0, 5.5], 200)) == [(204, "level", 1, 200)]


@pytest.mark.parametrize("shape", INDEPENDENT)
def test_healthy_values_of_any_shape_change_about_as_often_as_the_risk(shape):
    assert 0.1 <= false_rate(INDEPENDENT[shape], 4, 1_200_000) <= 2


@pytest.mark.parametrize("habit", WANDERING)
def test_values_that_wander_are_quiet_once_their_habits_are_learned(habit):
    assert false_rate(WANDERING[habit], 20, 100_000, after=10_000) <= 3


def test_lots_that_jump_are_told_at_most_twice():
    for seed in range(10):
        found = series.told(cases.lots(3)(np.random.default_rng(seed), 20_000), series=100)
        assert 1 <= len(found) <= 2
