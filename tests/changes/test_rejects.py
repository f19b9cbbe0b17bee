import numpy as np
import pytest

from tailwatch.changes.rejects import BEGAN, ENDED, RATE, observe


def told(chances, seed=0):
    """Uncompiled, as it is a part of the loop and no kernel of its own."""
    rate = np.zeros(1, RATE).view(RATE if RATE.type is not np.void else np.recarray)[0]
    failed = np.random.default_rng(seed).random(len(chances)) < chances
    seen = [(at, observe(rate, bool(one), at, 1e5)) for at, one in enumerate(failed)]
    return [one for one in seen if one[1]]


@pytest.mark.parametrize("rate", [0, 0.003, 0.03, 0.3, 0.55])
def test_a_steady_rate_is_no_change(rate):
    assert told(np.full(5000, rate)) == []


@pytest.mark.uncompiled
@pytest.mark.parametrize(("before", "after"), [(0, 0.2), (0.01, 0.3), (0.2, 0.7)])
def test_a_rise_is_told_soon_and_ends_when_the_rate_is_back(before, after):
    (began, first), (ended, last) = told(np.repeat([before, after, before], [600, 200, 300]))
    assert (first, 600 < began < 660, last, 800 < ended < 1000) == (BEGAN, True, ENDED, True)


def test_four_bad_parts_are_no_change():
    assert told(np.repeat([0, 1, 0], [2000, 4, 100])) == []


@pytest.mark.uncompiled
def test_a_product_that_fails_nearly_every_part_from_its_first_is_told():
    assert [kind for _, kind in told(np.repeat([0.97, 0], [100, 100]))] == [BEGAN, ENDED]
