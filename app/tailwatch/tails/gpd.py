"""The generalised Pareto distribution, and its fit to peaks of which some may be censored.

    P(excess > y) = (1 + shape * y / scale) ** (-1 / shape)

With theta = shape / scale, k exact peaks, S the sum of log(1 + theta y) over all peaks and Su the
same over the exact ones, the likelihood is greatest at shape = S / k. What is left to maximise is
one smooth function of theta:

    -k log(S / (k theta)) - Su - penalty(S / k)

The search runs over bend = log(1 + theta * largest peak), which has no unit and no forbidden
values. A censored peak, one known only to be at least y, is stored as -y.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailwatch.compiled import compiled, expm1, inner, log, log1p, vectorised

Peaks = NDArray[np.floating[Any]]

# The search's bracket, in round numbers. Below about -37, expm1(bend) rounds to -1.
_LEAST_BEND, _GREATEST_BEND = -25.0, 60.0
# The slope is a difference of two terms that both grow without bound as the bend nears zero.
# The search keeps this far away; tests/tails/test_gpd.py holds the fit of an exponential tail.
_FLAT = 2e-4
# Peaks that share one logarithm. Their product stays in range while each factor is between
# 1 / 13 and 13, which is about 1e290 ** (1 / 256).
_CHUNK = 256
# A product outside these is too near the ends of float64, 1e-308 and 1e308, to be trusted.
_LEAST_PRODUCT, _GREATEST_PRODUCT = 1e-290, 1e290
# A shape this small is taken as 0, where the formulas are 0 / 0. The relative error is about
# shape * depth / 2.
_EXPONENTIAL_SHAPE = 1e-12
# `fit` stops at a step of this much bend; tests/tails/test_gpd.py holds the result to scipy's.
_FIT_TOLERANCE = 1e-7
# A search that cannot end on a Newton step ends on a step or a bracket of this share of the
# tolerance: one more digit.
_BRACKET_SHARE = 0.1
# A safeguard: bisection alone narrows the bracket to 1e-8 in 33 steps.
_MOST_STEPS = 100
# The least shape is -1, less this for each unit of pseudo-count. Tuned against the bounded
# distributions of benchmarks/false_alarms.py.
_PSEUDO_COUNT_SLACK = 0.5


def fit(excesses: ArrayLike, penalty: float = 0.0) -> tuple[float, float]:
    """The (shape, scale) of greatest likelihood, less `penalty * shape**2`; shape is at least -1.

    >>> shape, scale = fit(np.random.default_rng(0).exponential(2e-12, 50_000))
    >>> round(abs(shape), 1), round(scale * 1e12, 1)
    (0.0, 2.0)
    """
    peaks = np.asarray(excesses, dtype=np.float64)
    if peaks.ndim != 1 or peaks.size < 2:
        raise ValueError(f"excesses: expected a list of at least 2, got shape {peaks.shape}")
    least, largest = peaks.min(), peaks.max()
    if not (least >= 0 and 0 < largest < math.inf):
        raise ValueError(
            f"excesses: expected finite numbers, none negative and not all 0, "
            f"got {least:g} to {largest:g}"
        )
    shape, scale, _ = fit_censored(
        peaks / largest, 1.0, 0.0, float(penalty), 0.0, 0.0, _FIT_TOLERANCE
    )
    return float(shape), float(scale * largest)


def survival(excess: float, shape: float, scale: float) -> float:
    """The probability that a peak exceeds `excess`."""
    return math.exp(-depth_of(max(float(excess), 0.0), float(shape), float(scale)))


def quantile(probability_of_exceeding: float, shape: float, scale: float) -> float:
    """The excess that a peak exceeds with the given probability."""
    depth = -math.log(probability_of_exceeding) if probability_of_exceeding else math.inf
    return float(excess_at(depth, float(shape), float(scale)))


@inner
def depth_of(excess: float, shape: float, scale: float) -> float:
    """Minus the log of the survival probability; infinite past a bounded tail's end."""
    if abs(shape) < _EXPONENTIAL_SHAPE:
        return excess / scale
    stretch = shape * (excess / scale)
    return log1p(stretch) / shape if stretch > -1 else math.inf


@inner
def excess_at(depth: float, shape: float, scale: float) -> float:
    """The inverse of `depth_of`."""
    if abs(shape) < _EXPONENTIAL_SHAPE:
        return scale * depth
    return scale * (expm1(shape * depth) / shape)


@vectorised
def _sums(peaks: Peaks, theta: float) -> tuple[float, float, float, float, float]:
    """The product of 1 + theta y; then y / (1 + theta y) and its square, summed twice.

    The second time is over the exact peaks alone.
    """
    half = peaks.size // 2
    older, newer = peaks[:half], peaks[half:]
    odd = np.float64(peaks[-1]) if peaks.size % 2 else 0.0
    product = 1.0 + theta * abs(odd)
    signed_first = odd / product
    first, second, signed_second = (
        abs(signed_first),
        signed_first**2,
        signed_first * abs(signed_first),
    )
    # Division is the slow step, so two peaks share one.
    for i in range(half):
        one, other = np.float64(older[i]), np.float64(newer[i])
        factor, other_factor = 1.0 + theta * abs(one), 1.0 + theta * abs(other)
        inverse = 1.0 / (factor * other_factor)
        one, other = one * other_factor * inverse, other * factor * inverse
        product *= factor * other_factor
        first += abs(one) + abs(other)
        second += one * one + other * other
        signed_first += one + other
        signed_second += one * abs(one) + other * abs(other)
    return product, first, second, (first + signed_first) / 2, (second + signed_second) / 2


@inner
def _count_exact(peaks: Peaks) -> float:
    exact = np.int32(0)
    for i in range(peaks.size):
        exact = np.int32(exact + (peaks[i] >= 0))
    return max(float(exact), 1.0)


@inner
def _profile(
    peaks: Peaks,
    largest: float,
    exact: float,
    bend: float,
    pseudo_count: float,
    penalty: float,
    fade: float,
) -> tuple[float, float, float, float, float]:
    """The shape and its first two derivatives by the bend, then the objective's two."""
    stretch = expm1(bend)
    theta = stretch / largest
    rise = (1.0 + stretch) / largest  # d theta / d bend
    logs, first, second = pseudo_count * bend, pseudo_count / rise, pseudo_count / rise**2
    exact_first = exact_second = 0.0
    for begin in range(0, peaks.size, _CHUNK):
        chunk = peaks[begin : begin + _CHUNK]
        sums = _sums(chunk, theta)
        if _LEAST_PRODUCT < sums[0] < _GREATEST_PRODUCT:
            logs += log(sums[0])  # one logarithm serves the whole chunk
        else:
            for peak in chunk:
                logs += log1p(theta * abs(peak))
        first += sums[1]
        second += sums[2]
        exact_first += sums[3]
        exact_second += sums[4]
    shape = logs / exact
    faded = 1.0 / (1.0 + fade * shape * shape)
    pull = 2.0 * penalty * shape * faded / exact
    stiffness = 2.0 * penalty * faded * (2.0 * faded - 1.0) / exact**2
    slope = exact * (1.0 / theta - first / logs) - exact_first - pull * first
    curvature = exact * (second / logs + (first / logs) ** 2 - 1.0 / theta**2) + exact_second
    curvature += pull * second - stiffness * first * first
    growth = first * rise / exact
    return (
        shape,
        growth,
        growth - second * rise * rise / exact,
        slope * rise,
        (curvature * rise + slope) * rise,
    )


@compiled
def fit_censored(
    peaks: Peaks,
    largest: float,
    pseudo_count: float,
    penalty: float,
    fade: float,
    bend: float,
    tolerance: float,
) -> tuple[float, float, float]:
    """(shape, scale, bend) by a bracketed Newton search that starts from `bend`.

    `largest` is the greatest magnitude in `peaks`, and `pseudo_count` the weight of one more
    peak censored there. The penalty is `penalty * shape**2` near zero, and grows only as a
    logarithm once `fade * shape**2` passes 1.
    """
    low, high = _LEAST_BEND, _GREATEST_BEND
    # Below this shape the likelihood grows without bound as the tail's end nears the largest peak.
    least_shape = -1.0 - _PSEUDO_COUNT_SLACK * pseudo_count
    shape, target, stride, exact = 0.0, bend, 1.0, _count_exact(peaks)
    for _ in range(_MOST_STEPS):
        bend = target if abs(target) >= _FLAT else math.copysign(_FLAT, target)
        shape, growth, turn, slope, curvature = _profile(
            peaks, largest, exact, bend, pseudo_count, penalty, fade
        )
        if shape < least_shape:
            slope, curvature = 1.0, 0.0
        if slope > 0:
            low = bend
        else:
            high = bend
        move = -slope / curvature if curvature < 0 else math.copysign(math.inf, slope)
        if abs(move) > stride:
            move = math.copysign(stride, move)
            stride *= 2.0
        if abs(move) < tolerance and abs(bend + move) > max(_FLAT, abs(move)):
            # So short a step needs no further pass over the peaks.
            shape += move * (growth + 0.5 * turn * move)
            bend += move
            break
        if min(abs(move), high - low) < _BRACKET_SHARE * tolerance or max(high, -low) <= _FLAT:
            break
        target = bend + move if low < bend + move < high else 0.5 * (low + high)
    return max(shape, least_shape), shape * largest / expm1(bend), bend
