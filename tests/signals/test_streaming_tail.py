"""The SPOT on a path, fed scores directly. The baseline's threshold is Exp(1)'s at 1e-3."""

import numpy as np
import pytest

from tailwatch.signals.spectral_mask import SpectralMask
from tailwatch.signals.streaming_tail import StreamingTail

START = np.log(1000)


def thresholds(scores, risk=1e-3):
    tail, found = StreamingTail(risk), []
    for score in scores.tolist():
        found.append(START * tail.factor(START))
        tail.take(score, score > found[-1], START)
    return np.array(found)


@pytest.mark.parametrize("scale", [0.6, 1.5])
def test_the_threshold_starts_at_the_baselines_and_moves_to_that_of_the_scores(scale):
    found = thresholds(np.random.default_rng(0).exponential(scale, 5000))
    assert np.all(found[:100] == START)
    assert found[-1] == pytest.approx(scale * START, rel=0.2)


def test_damage_that_grows_over_2000_captures_is_not_learned():
    scores = np.random.default_rng(1).exponential(size=2500)
    scores[500:] += np.linspace(0, 1.5 * START, 2000)
    found = thresholds(scores)
    assert np.all(scores[-100:] > found[-100:])
    assert found.max() < 1.6 * START


def test_a_risk_that_no_data_can_confirm_is_not_lowered_on_the_data():
    found = thresholds(np.random.default_rng(2).exponential(0.5, 1000), 1e-9)
    assert found[-1] == pytest.approx(START, rel=1e-4)


def test_a_monitor_refits_its_tail_to_real_peaks_and_the_same_after_a_restore():
    captures = np.random.default_rng(3).normal(size=(190, 64))
    monitor, twin, frozen = SpectralMask(), SpectralMask(), SpectralMask(tail="frozen")
    monitor.run(captures[:140])
    twin._restore(monitor._export())
    assert twin.run(captures[140:]) == monitor.run(captures[140:])
    found = monitor.describe()
    assert found["spot"]["scores"] == 165
    assert 10 <= found["spot"]["upper"]["peaks"] < 60
    assert found["threshold"] != found["baseline_threshold"] == frozen.fit(captures[:25]).threshold
