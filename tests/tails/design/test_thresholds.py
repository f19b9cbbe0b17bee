import json
import re

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from tailwatch.cli.output.design_page import design_page
from tailwatch.formats.series import Series
from tailwatch.tails.design import design_thresholds
from tailwatch.tails.design.side import Side
from tailwatch.tails.design.thresholds import METHODS

NORMAL = np.random.default_rng(0).normal(size=5000)


def warned(values, risk, **settings):
    return " ".join(design_thresholds(values, risk, **settings).warnings)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_design_ignores_unit_order_and_direction(method):
    plain = design_thresholds(NORMAL, 1e-4, method=method).tails["upper"]
    farads = 1e-10 - 2e-12 * NORMAL[::-1]
    mirrored = design_thresholds(farads, 1e-4, method=method).tails["lower"]
    found = (1e-10 - np.array([mirrored.threshold, *mirrored.interval[::-1]])) / 2e-12
    assert found == pytest.approx([plain.threshold, *plain.interval], rel=1e-4)
    assert mirrored.peaks == plain.peaks


@pytest.mark.parametrize("method", METHODS)
def test_thresholds_widen_from_1e_2_to_1e_9_inside_their_intervals(method):
    rates = design_thresholds(NORMAL, 3e-3, method=method, sides="upper").tails["upper"].rates
    assert [rate.desired for rate in rates] == [
        1e-2,
        3e-3,
        *(float(f"1e-{n}") for n in range(3, 10)),
    ]
    assert np.all(np.diff([rate.threshold for rate in rates]) > 0)
    assert all(rate.interval[0] < rate.threshold < rate.interval[1] for rate in rates)
    assert rates[0].effective == pytest.approx(1e-2, rel=0.3)


def test_a_side_that_is_not_asked_for_is_none():
    design = design_thresholds(NORMAL, sides="lower")
    assert (design.upper, list(design.tails)) == (None, ["lower"])
    assert json.loads(json.dumps(design.to_dict())) == design.to_dict()


def test_a_learning_threshold_applies_to_its_own_side():
    tails = design_thresholds(NORMAL, learning_threshold=[1.5, -2]).tails
    assert (tails["lower"].peaks, tails["upper"].peaks) == (
        (NORMAL < -2).sum(),
        (NORMAL > 1.5).sum(),
    )


def test_rates_above_the_share_of_peaks_come_from_the_values_themselves():
    rate = design_thresholds(NORMAL, 1e-4, level=0.995).tails["upper"].rates[0]
    assert (rate.threshold < NORMAL).sum() == 50


def test_validation_values_are_what_the_effective_rate_is_counted_on():
    fresh = np.random.default_rng(1).normal(0.5, size=20_000)
    design = design_thresholds(NORMAL, 1e-2, validation=fresh)
    assert design.tails["upper"].rates[0].effective == (fresh > design.upper).mean()
    assert design.tails["lower"].rates[0].alarms == (fresh < design.lower).sum()
    assert "Upper side: the fit does not match" in " ".join(design.warnings)


def test_cross_validation_judges_a_value_by_a_fit_without_it():
    values = np.append(NORMAL, 7.0)
    design = design_thresholds(values, 1e-9, method="parzen")
    assert design.upper > 7
    assert design.tails["upper"].rates[-1].alarms == 1


@pytest.mark.parametrize("step", [0.1, 0.5, 1.0])
def test_coarse_readings_alarm_no_more_than_asked_and_are_not_given_up_on(step):
    values = step * np.round(np.random.default_rng(2).normal(size=50_000) / step)
    threshold = design_thresholds(values, 1e-3).upper
    first_to_alarm = step * (np.floor(threshold / step) + 1)
    assert stats.norm.sf(first_to_alarm - step / 2) < 1.5e-3
    assert threshold < stats.norm.isf(1e-3) + step + 0.1


# Readings come in pairs, as from an instrument with uneven steps.
UNEVEN = np.repeat([0.0, 1, 7, 8, 14, 15, 21, 22], [30, 90, 400, 200, 12, 2, 2, 1])
TWO_POPULATIONS = np.append(NORMAL[:700], 40 + NORMAL[700:712])


@pytest.mark.parametrize("values", [UNEVEN, TWO_POPULATIONS], ids=["uneven", "two populations"])
def test_a_gap_before_the_outermost_values_is_not_taken_for_a_heavy_tail(values):
    design, median = design_thresholds(values, 1e-3, sides="upper"), np.median(values)
    assert (design.upper - median) / (values.max() - median) == pytest.approx(1.1, abs=0.25)
    assert re.search("group of their own|far from all the others", " ".join(design.warnings))
    assert "threshold lies far beyond" in warned(values, 1e-3, sides="upper", level=0.93)


@pytest.mark.parametrize("law", [stats.pareto(1), stats.t(2)], ids=["pareto", "t"])
def test_a_tail_that_really_is_heavy_is_left_alone(law):
    samples = law.rvs((100, 2000), random_state=np.random.default_rng(0))
    assert sum(Side("upper", x, "pot", 1e-3, None, None).group > 0 for x in samples) <= 1


def test_sound_values_and_a_supported_risk_raise_no_warning():
    for values in np.random.default_rng(3).gamma(3, size=(10, 3000)):
        assert warned(values, 1e-3) == ""


@pytest.mark.parametrize(
    ("values", "risk", "method", "words"),
    [
        (NORMAL, 1e-9, "pot", "5,000 values cannot support a risk of 1e-9"),
        (NORMAL, 1e-3, "parzen", "that takes about 10,000"),
        (np.exp(NORMAL), 1e-2, "normal", "Upper side: the fit does not match"),
        (np.exp(NORMAL), 1e-2, "normal", "0 of 5,000 checked values alarm where 50 should"),
        (NORMAL + np.linspace(0, 9, 5000), 1e-2, "pot", "resembles the one before"),
        (np.append(NORMAL, [-99, -9.9e37]), 1e-2, "pot", "Lower side: from -99 outwards"),
        (np.clip(NORMAL, None, 1), 1e-2, "pot", "too few different readings (1)"),
        (stats.pareto(1).ppf(stats.norm.cdf(NORMAL)), 1e-2, "pot", "too heavy"),
    ],
)
def test_a_design_that_should_not_be_trusted_says_why(values, risk, method, words):
    assert words in warned(values, risk, method=method)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"risk": 0}, "risk: expected a number from 1e-12 to 0.1, got 0"),
        ({"risk": float("nan")}, "risk: .* got nan"),
        ({"risk": "1e-3"}, "risk: .* got '1e-3'"),
        ({"method": "spot"}, "method: expected one of pot, .* got 'spot'"),
        ({"sides": "left"}, "sides: "),
        ({"confidence": 95}, "confidence: "),
        ({"level": 0.05}, "level: expected a number from 0.5"),
        ({"level": 0.9999}, "level: 0.9999 leaves 0 of 5,000"),
        ({"level": 0.99, "risk": 0.05}, "expected at least 251"),
        ({"level": 0.9, "method": "parzen"}, "level: expected none"),
        ({"level": 0.9, "learning_threshold": 2}, "level: expected none"),
        ({"learning_threshold": 9}, "learning_threshold: 9 leaves 0"),
        ({"learning_threshold": [1, 2]}, "at most one on each"),
        ({"learning_threshold": -2, "sides": "upper"}, "at most one on each"),
        ({"values": NORMAL[:49]}, "values: expected at least 50 values, got 49"),
        ({"values": [2.13] * 100}, "got 2.13 throughout"),
        ({"values": [*NORMAL[:60], np.inf]}, r"values\[60\]: expected a finite"),
        ({"values": ["1"] * 100}, "values: expected real numbers"),
        ({"values": NORMAL.reshape(-1, 2)}, "values: expected one column"),
        ({"validation": [np.nan]}, r"validation\[0\]"),
    ],
)
def test_bad_input_is_refused_by_name(settings, message):
    with pytest.raises(ValueError, match=message):
        design_thresholds(**{"values": NORMAL} | settings)


@pytest.mark.slow
@given(
    st.lists(st.floats(-1e100, 1e100), min_size=2, max_size=60, unique=True),
    st.integers(0, 100),
    st.sampled_from(METHODS),
    st.sampled_from([0.1, 1e-3, 1e-12]),
)
def test_any_values_that_vary_give_a_finite_design_and_a_report(readings, seed, method, risk):
    values = np.random.default_rng(seed).choice(readings, 120)
    assume(np.ptp(values) > max(1e-12 * np.abs(values).max(), 1e-99))
    design = design_thresholds(values, risk, method=method)
    json.dumps(design.to_dict(), allow_nan=False)
    assert design.lower <= design.upper or design.warnings
    assert "nan" not in design_page(design, Series("t", "", values, 1, (readings[0], None)))
