"""Expectation-maximisation for a one-dimensional Gaussian mixture.

A mixture is an array with one row per component and the columns WEIGHT, CENTRE and VARIANCE.
`shares[k, i]` is the posterior probability that value i comes from component k.
"""

import math

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.compiled import compiled, vectorised

WEIGHT, CENTRE, VARIANCE = range(3)

# EM's steps shrink, so a fit that this many more steps of the present size cannot lift to the
# likelihood it needs is abandoned. Most fits to a healthy window end this way within five steps.
# Tuned for the speed in benchmarks/mixture.py and the verdicts in benchmarks/isolation.py.
_STEPS_OF_HOPE = 12
# A backstop for a fit that never meets its tolerance.
_MOST_STEPS = 1000
# exp(-40) is 4e-18, which a double loses beside the likeliest component's 1.
_LEAST_EXPONENT = -40.0
# exp(x) = exp(x / 2^8)^(2^8), and six terms of the series suffice for so small an argument.
_SQUARINGS = 8
_REDUCTION = 2**_SQUARINGS
# A value's total lies between 1 and the number of components, so the product of this many is far
# from overflow (5^128 is 3e89), and one log serves them all.
_TOTALS_PER_LOG = 128
# Spares a component with no values a division by zero, and is lost beside any real weight.
_EMPTY_SIZE = 1e-300
# A smaller share adds under 3e-11 nats to the entropy, and 0 has no log.
_LEAST_SHARE = 1e-12


@vectorised
def _decay(exponent: float) -> float:
    """exp(exponent) for exponent <= 0, to 1e-9. Unlike libm's, a loop over it uses SIMD."""
    x = (exponent if exponent > _LEAST_EXPONENT else _LEAST_EXPONENT) / _REDUCTION
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720)))))
    for _ in range(_SQUARINGS):
        y *= y
    return y if exponent > _LEAST_EXPONENT else 0.0


@vectorised
def _log_densities(values: Floats, mixture: Floats, shares: Floats, peak: Floats) -> None:
    for k in range(len(mixture)):
        height = math.log(mixture[k, WEIGHT] / math.sqrt(2 * math.pi * mixture[k, VARIANCE]))
        centre, curvature = mixture[k, CENTRE], 0.5 / mixture[k, VARIANCE]
        for i in range(len(values)):
            density = height - curvature * (values[i] - centre) ** 2
            shares[k, i] = density
            peak[i] = density if k == 0 or density > peak[i] else peak[i]


@vectorised
def expect(values: Floats, mixture: Floats, shares: Floats, peak: Floats, total: Floats) -> float:
    """Fill `shares` and return the log-likelihood. `peak` and `total` are scratch space."""
    _log_densities(values, mixture, shares, peak)
    likelihood = 0.0
    for i in range(len(values)):
        likelihood += peak[i]
        total[i] = 0.0
    for k in range(len(mixture)):
        for i in range(len(values)):
            shares[k, i] = _decay(shares[k, i] - peak[i])
            total[i] += shares[k, i]
    for start in range(0, len(values), _TOTALS_PER_LOG):
        chunk = total[start : start + _TOTALS_PER_LOG]
        product = 1.0
        for i in range(len(chunk)):
            product *= chunk[i]
            chunk[i] = 1 / chunk[i]
        likelihood += math.log(product)
    for k in range(len(mixture)):
        for i in range(len(values)):
            shares[k, i] *= total[i]
    return likelihood


@vectorised
def moments(values: Floats, weights: Floats) -> tuple[float, float, float]:
    """The sum of the weights, and the weighted mean and variance."""
    size, first, second = _EMPTY_SIZE, 0.0, 0.0
    for i in range(len(values)):
        size += weights[i]
        first += weights[i] * values[i]
    mean = first / size
    for i in range(len(values)):
        second += weights[i] * (values[i] - mean) ** 2
    return size, mean, second / size


@compiled
def fit(
    values: Floats, shares: Floats, floor: float, tolerance: float, needed: float
) -> tuple[Floats, float]:
    """Run EM from `shares`, which it updates. Returns the mixture and its log-likelihood.

    No variance goes below `floor`. EM stops when a step gains less than `tolerance` per value,
    or when the log-likelihood `needed` is out of reach.
    """
    count = len(values)
    mixture, peak, total = np.empty((len(shares), 3)), np.empty(count), np.empty(count)
    likelihood = -math.inf
    for step in range(_MOST_STEPS):
        for k in range(len(shares)):
            size, mean, variance = moments(values, shares[k])
            mixture[k, WEIGHT] = size / count
            mixture[k, CENTRE] = mean
            mixture[k, VARIANCE] = max(variance, floor)
        previous, likelihood = likelihood, expect(values, mixture, shares, peak, total)
        gain = likelihood - previous
        if gain < tolerance * count or (step > 1 and likelihood + _STEPS_OF_HOPE * gain < needed):
            break
    return mixture, likelihood


@compiled
def entropy(shares: Floats) -> float:
    """How unsure the mixture is of which value belongs where, in nats."""
    total = 0.0
    for k in range(shares.shape[0]):
        for i in range(shares.shape[1]):
            if shares[k, i] > _LEAST_SHARE:
                total -= shares[k, i] * math.log(shares[k, i])
    return total
