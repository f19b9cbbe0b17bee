import numpy as np
import pytest
from scipy import optimize, stats

from tailwatch.tails.design import design_thresholds
from tailwatch.tails.design.pot import ParetoTail


def draw(law, count, seed=0):
    return law.rvs(count, random_state=np.random.default_rng(seed))


def upper(values, risk, **settings):
    return design_thresholds(values, risk, sides="upper", **settings).tails["upper"]


def test_pot_is_scipys_maximum_likelihood_fit_inverted():
    values = draw(stats.gamma(3), 20_000)
    tail = upper(values, 1e-7, learning_threshold=6.0)
    excesses = values[values > 6] - 6
    shape, _, scale = stats.genpareto.fit(excesses, floc=0)
    expected = 6 + stats.genpareto.isf(1e-7 * len(values) / len(excesses), shape, scale=scale)
    assert (tail.learning_threshold, tail.peaks) == (6.0, len(excesses))
    assert tail.threshold == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.4])
def test_pot_intervals_hold_the_truth_as_often_as_they_say(shape):
    law, risks = stats.genpareto(shape), np.array([1e-2, 1e-6])
    held = []
    for values in -np.sort(-draw(law, (100, 2000))):
        low, high = ParetoTail(values, 200, values[200]).intervals(risks, 0.8)
        held.append((low < law.isf(risks)) & (law.isf(risks) < high))
    assert np.mean(held, axis=0) == pytest.approx(0.8, abs=0.12)


@pytest.mark.parametrize("risk", [1e-2, 1e-5, 1e-9])
def test_parzen_leaves_the_risk_under_kernels_of_silvermans_width(risk):
    values = draw(stats.lognorm(0.5), 20_000)
    width = values.std(ddof=1) * (4 / 3 / len(values)) ** (1 / 5)
    tail = upper(values, risk, method="parzen")
    assert tail.parameters == {"bandwidth": pytest.approx(width)}
    assert stats.norm.sf(tail.threshold, values, width).mean() / risk == pytest.approx(1, rel=1e-3)


def test_the_normal_baseline_is_the_textbook_one_even_on_coarse_values():
    values = draw(stats.norm(5, 2), 1000).round()
    design = design_thresholds(values, 1e-9, method="normal")
    expected = stats.norm(values.mean(), values.std(ddof=1)).interval(1 - 2e-9)
    assert (design.lower, design.upper) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "law", "parameters"),
    [
        ("gumbel", stats.gumbel_r(10, 2), {"location": 10, "scale": 2}),
        ("weibull", stats.weibull_max(3, 10, 2), {"location": 10, "scale": 2, "shape": 3}),
        ("frechet", stats.invweibull(3, 10, 2), {"location": 10, "scale": 2, "shape": 3}),
    ],
)
def test_each_family_recovers_its_own_parameters_in_either_tail(method, law, parameters):
    values = draw(law, 100_000)
    maxima = upper(values, 1e-4, method=method, level=0.5)
    minima = design_thresholds(-values, 1e-4, method=method, level=0.5, sides="lower")
    assert maxima.parameters == pytest.approx(parameters, rel=0.1)
    assert minima.tails["lower"].parameters["location"] == -maxima.parameters["location"]
    assert maxima.interval[0] < law.isf(1e-4) < maxima.interval[1]


def test_the_gumbel_fit_nearly_minimises_the_return_periods_relative_error():
    values = np.sort(draw(stats.gumbel_r(), 20_000))[::-1]
    chances = (np.arange(1, 2001) - 0.44) / 20_000.12
    best = optimize.least_squares(
        lambda fit: stats.gumbel_r.sf(values[:2000], *fit) / chances - 1, [0, 1]
    ).x
    found = upper(values, 1e-3, method="gumbel", level=0.9).threshold
    assert found == pytest.approx(stats.gumbel_r.isf(1e-3, *best), rel=0.01)


def test_peaks_start_past_a_bend_in_the_mean_excess_curve():
    straight = draw(stats.expon(), 200_000, seed=1)
    bent = np.where(straight > 5.5, 5.5 + 4 * (straight - 5.5), straight)
    tail = upper(bent, 1e-5)
    assert tail.learning_threshold > 5.2
    assert tail.threshold == pytest.approx(5.5 + 4 * (np.log(1e5) - 5.5), rel=0.15)


def test_the_mean_excess_curve_is_the_mean_of_the_excesses():
    values = draw(stats.norm(), 500)
    curve = design_thresholds(values, 1e-2).tails["lower"].mean_excess
    expected = [(at - values[values < at]).mean() for at, _, _ in curve]
    assert [mean for _, mean, _ in curve] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("law", "normal_leaves"),
    [(stats.norm(), 100), (stats.lognorm(0.5, scale=np.e), 230), (stats.gamma(3, scale=5), 200)],
)
def test_wordens_tables(law, normal_leaves):
    values = draw(law, 10_000)

    def outside(**settings):
        design = design_thresholds(values, 0.005, **settings)
        return ((values < design.lower) | (values > design.upper)).sum()

    assert outside(method="gumbel", level=0.9) == pytest.approx(100, abs=20)
    assert outside(method="gumbel") == pytest.approx(100, abs=20)
    assert outside(method="normal") == pytest.approx(normal_leaves, rel=0.2)


def test_pot_nears_the_desired_rate_as_fewer_values_are_retained_and_parzen_cannot_extrapolate():
    law = stats.chi(60)
    values = draw(law, 200_000)
    broad, narrow = (law.sf(upper(values, 1e-5, level=q).threshold) / 1e-5 for q in (0.8, 0.99))
    assert broad > 2.5 > narrow > 0.4
    parzen = upper(values, 1e-9, method="parzen").threshold
    assert parzen < upper(values, 1e-9).threshold
    assert law.sf(parzen) > 100e-9
