import numpy as np
import pytest

from benchmarks.isolation import group
from tailwatch.diagnosis.diagnose import diagnose


def test_two_overlapping_lots_are_told_apart_though_together_they_are_incapable():
    rng = np.random.default_rng(0)
    windows = [
        rng.permutation(np.r_[group(rng, 50, 2, 0.1), group(rng, 50, 2, 0.42)]) for _ in range(300)
    ]
    assert np.median([(1 - w.mean()) / (3 * w.std()) for w in windows]) < 1.3
    assert sum(diagnose({"1": window}, -1, 1).fault for window in windows) < 30


@pytest.mark.parametrize("mean", [0, 0.6])
def test_one_incapable_group_is_seldom_excused_as_two_lots(mean):
    rng = np.random.default_rng(1)
    assert sum(diagnose({"1": group(rng, 100, 1, mean)}, -1, 1).fault for _ in range(300)) > 280
