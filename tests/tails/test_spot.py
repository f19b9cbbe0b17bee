"""The library class, and the invariants that every kind of detector keeps."""

import copy
import math
import pickle

import numpy as np
import pytest

from tailwatch import Spot

SETTINGS = {
    "default": {},
    "dspot": {"drift_window": 40},
    "held": {"hold_thresholds": True},
    "small": {"risk": 0.01, "max_peaks": 21, "calibration_size": 30},
    "rare": {"risk": 1e-6, "level": 0.95},
}


@pytest.fixture(params=SETTINGS)
def settings(request):
    return SETTINGS[request.param]


@pytest.fixture(params=["fine", "coarse"])
def eventful(request):
    """Health, a burst, a lasting step and a tightening."""
    rng = np.random.default_rng(3)
    parts = [(0, 1, 3000), (7, 1, 100), (0, 1, 1000), (-9, 2, 1500), (-9, 0.5, 2000)]
    values = np.concatenate([rng.normal(*part) for part in parts])
    return values if request.param == "fine" else np.round(values * 2) / 2


def test_batching_changes_nothing(settings, eventful):
    whole, single = Spot(**settings), Spot(**settings)
    verdicts = whole.run(eventful)
    assert verdicts.any()
    assert verdicts.tolist() == [single.step(value) for value in eventful]
    assert pickle.dumps(whole) == pickle.dumps(single)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
def test_a_saved_detector_carries_on_alone_and_the_same(settings, eventful, clone):
    spot, verdicts = Spot(**settings), []
    for part in np.array_split(eventful, 37):
        original, spot = spot, clone(spot)
        original.run(part + 100)
        verdicts.extend(spot.run(part))
    assert verdicts == Spot(**settings).run(eventful).tolist()


@pytest.mark.parametrize(("unit", "offset"), [(1e-12, 0), (1e9, 0), (2e-12, 1e-10), (1, 1e6)])
def test_the_unit_changes_no_verdict(settings, eventful, unit, offset):
    converted = Spot(**settings).run(eventful * unit + offset)
    assert np.array_equal(converted, Spot(**settings).run(eventful))


def test_the_sides_mirror_each_other(settings, eventful):
    assert np.array_equal(Spot(**settings).run(-eventful), -Spot(**settings).run(eventful))
    upper = Spot(sides="upper", **settings).run(-eventful)
    assert upper.min() == 0 < upper.max()
    assert np.array_equal(Spot(sides="lower", **settings).run(eventful), -upper)


def test_an_alarm_is_a_value_strictly_past_the_threshold_in_force(settings, eventful):
    spot = Spot(**settings)
    for value in eventful[::3]:
        lower, upper = spot.thresholds
        assert spot.step(value) == int(value > upper) - int(value < lower)
    upper = spot.thresholds.upper
    assert (copy.copy(spot).step(upper), spot.step(math.nextafter(upper, math.inf))) == (0, 1)


def test_an_unfitted_detector_calibrates_as_fit_does(eventful):
    spot = Spot()
    assert not spot.run(eventful[:150]).any()
    assert (spot.progress, spot.calibrated) == (0.5, False)
    assert np.isnan(spot.thresholds).all()
    spot.run(eventful[150:300])
    assert (spot.progress, spot.calibrated) == (1, True)
    assert spot.thresholds == Spot().fit(eventful[:300]).thresholds


def test_an_unwatched_side_has_no_threshold():
    spot = Spot(sides="upper").fit(np.random.default_rng(0).normal(size=300))
    assert math.isnan(spot.thresholds.lower)
    assert spot.step(-1e308) == 0


def test_an_alarm_carries_its_tail_probability():
    spot = Spot().fit(np.random.default_rng(0).exponential(size=20_000))
    assert math.isnan(spot.probability)
    spot.step(9.0)
    assert math.log(spot.probability) == pytest.approx(-9, abs=0.7)
    spot.step(1e308)
    assert 0 < spot.probability < 1e-12


@pytest.mark.parametrize("method", ["fit", "run"])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1.0] * 30 + [math.nan], r"values\[30\]: expected a finite number, got nan"),
        ([1.0] * 30 + ["2"], r"values\[30\]: expected a finite number, got '2'"),
        ([1.0] * 30 + [None], r"values\[30\].* got None"),
        ([1.0] * 30 + [10**400], r"values\[30\]"),
        (np.ones(30) * 1j, r"values\[0\]"),
        (np.ones((30, 2)), r"got shape \(30, 2\)"),
        ([[1.0], [1.0, 2.0]], "got nested lists"),
        ("123", "got '123'"),
    ],
)
def test_bad_values_are_named_and_change_nothing(method, values, message):
    spot = Spot().fit(np.arange(100))
    before = pickle.dumps(spot)
    with pytest.raises(ValueError, match=message):
        getattr(spot, method)(values)
    assert pickle.dumps(spot) == before


@pytest.mark.parametrize("value", [math.nan, -math.inf, "1", None, [1.0]])
def test_a_bad_value_is_refused(value):
    with pytest.raises(ValueError, match="value: expected a finite number"):
        Spot().step(value)


def test_too_few_values_cannot_be_fitted():
    with pytest.raises(ValueError, match="values: expected at least 20, got 3"):
        Spot().fit([1, 2, 3])


def test_any_flat_array_will_do():
    values = np.random.default_rng(0).integers(0, 1000, 2000)
    frozen = values.astype(float)
    frozen.flags.writeable = False
    for same in (values, values.astype(">f4"), values.repeat(2)[::2], frozen):
        assert Spot().fit(same).thresholds == Spot().fit(values.tolist()).thresholds
    assert Spot().run([]).size == 0


@pytest.mark.uncompiled
def test_gaps_are_passed_over_only_when_asked():
    values = np.random.default_rng(0).standard_t(4, 900)
    gappy = np.insert(values, [0, 350, 350, 900], np.nan)
    whole, skipping, stepping = Spot(0.01), Spot(0.01, skip_nan=True), Spot(0.01, skip_nan=True)
    verdicts = skipping.run(gappy)
    assert verdicts[~np.isnan(gappy)].tolist() == whole.run(values).tolist()
    assert verdicts.any()
    assert not verdicts[np.isnan(gappy)].any()
    assert [stepping.step(None if math.isnan(x) else x) for x in gappy] == verdicts.tolist()
    assert whole.thresholds == skipping.thresholds == stepping.thresholds
    assert Spot(skip_nan=True).fit(gappy).thresholds == Spot().fit(values).thresholds
    with pytest.raises(ValueError, match="skip_nan=True"):
        whole.run(gappy)
    for bad in (math.inf, "1"):
        with pytest.raises(ValueError, match="finite"):
            skipping.step(bad)
