"""Two sound lots that overlap and arrive mixed, which can pass for one wide group.

They are a mixture of two Gaussians, fitted under the constraint that both are amply capable.
"""

import math

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.compiled import inlined, inner
from tailwatch.diagnosis.clusters import sort, standardise
from tailwatch.diagnosis.em import CENTRE, VARIANCE, WEIGHT, expect, moments
from tailwatch.diagnosis.limits import half_margin
from tailwatch.diagnosis.mixture import TIE, variance_floor
from tailwatch.diagnosis.starts import core_and_tails, k_means

# Each lot has at least this many times the target Cpk. Tuned against the mixed lots of
# benchmarks/isolation.py; tests/diagnosis/test_lots.py bounds how often it excuses a real fault.
_AMPLE = 1.3
# EM stops after this many steps, or at a step of fewer nats than this. Both are round figures: the
# likelihood is only compared with margins of half a nat or more.
_MOST_STEPS, _TOLERANCE = 60, 0.005


@inner
def _fit_pair(
    ordered: Floats, lower: float, upper: float, floor: float, least_cpk: float
) -> tuple[Floats, float]:
    """The shares and log-likelihood of the likeliest pair. A `least_cpk` of 0 leaves it free."""
    count = len(ordered)
    mixture, peak, total = np.empty((2, 3)), np.empty(count), np.empty(count)
    best, highest = np.empty((0, 0)), -math.inf
    for shares in (k_means(ordered, len(mixture)), core_and_tails(ordered)):
        likelihood = -math.inf
        for _ in range(_MOST_STEPS):
            for k in range(2):
                size, mean, variance = moments(ordered, shares[k])
                if least_cpk > 0:
                    widest = max(half_margin(mean, lower, upper), 0.0) / 1.5 / least_cpk
                    variance = min(variance, widest * widest)
                mixture[k, WEIGHT], mixture[k, CENTRE] = size / count, mean
                mixture[k, VARIANCE] = max(variance, floor)
            previous, likelihood = likelihood, expect(ordered, mixture, shares, peak, total)
            if abs(likelihood - previous) < _TOLERANCE:
                break
        if likelihood > highest + TIE:
            best, highest = shares, likelihood
    return best, highest


@inlined
def sound_lots(
    values: Floats, lower: float, upper: float, cpk_target: float, divided: bool, gain: float
) -> Floats:
    """Each value's share in two sound lots, or no rows if they do not explain the values.

    They must `gain` that much log-likelihood on one Gaussian, or on a free pair if `divided`.
    """
    count = len(values)
    scaled, centre, half_range = standardise(values)
    ordered, order = sort(scaled)
    low, high = (lower - centre) / half_range, (upper - centre) / half_range
    variance = moments(ordered, np.ones(count))[2]
    floor = variance_floor(ordered, variance)
    rival = -0.5 * count * (math.log(2 * math.pi * variance) + 1)
    if divided:
        rival = _fit_pair(ordered, low, high, floor, 0.0)[1]
    shares, likelihood = _fit_pair(ordered, low, high, floor, _AMPLE * cpk_target)
    found = np.empty((len(shares) if likelihood > rival + gain else 0, count))
    for k in range(len(found)):
        for i in range(count):
            found[k, order[i]] = shares[k, i]
    return found
