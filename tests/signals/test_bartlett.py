import numpy as np
import pytest

from tailwatch.signals.bartlett import Bartlett


def root_of(rng, channels, floor):
    """Of a filter whose gain falls to `floor` over the upper half of the band."""
    gains = np.where(np.arange(65) < 32, 1.0, floor)[:, None, None]
    return gains * np.fft.rfft(rng.normal(size=(5, channels, channels)), 128, axis=0)


@pytest.mark.parametrize(("channels", "lags"), [(1, 1), (1, 7), (4, 5)])
def test_the_sum_over_lags_is_the_mean_over_frequencies(channels, lags):
    rng = np.random.default_rng(0)
    formula = Bartlett(root_of(rng, channels, 0.5))
    weights = rng.normal(size=(6, lags * channels, lags * channels))
    expected = formula.over_frequencies(formula._by_lag(weights))
    formula.over_frequencies = None
    assert formula.of(weights) == pytest.approx(expected, rel=1e-9)


def test_a_sum_that_hears_only_a_quiet_band_is_not_lost_in_rounding():
    gains = np.append(1e6, np.ones(64))[:, None, None] + 0j
    # R(1) - 2 R(2) + R(3) is deaf to the loud frequency, which is zero.
    weights = np.array([[[1.0, -2.0], [0.0, 1.0]]])
    assert Bartlett(gains).of(weights) == pytest.approx(Bartlett(gains**0).of(weights), rel=1e-6)
