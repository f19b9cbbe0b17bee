"""How sure it is that a test is incapable. One window's Cpk is only an estimate."""

import math

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.compiled import compiled, inlined
from tailwatch.diagnosis.capability import CPK, FAULTY, HAS_CPK, REASON, SIZE, assess
from tailwatch.diagnosis.clusters import mean_and_std, members
from tailwatch.diagnosis.limits import cpk

# A Cpk beyond this says no more, and its square stays finite.
_EXTREME = 1e6
_TRIMMING, _FEWEST_TO_TRIM = 2.1, 8


@compiled
def shortfall(index: float, size: float, true_cpk: float) -> float:
    """By how many standard errors the Cpk of `size` values lies below a true one.

    3 sqrt(n) Cpk has a noncentral t distribution, and this is its normal approximation
    (Abramowitz and Stegun, 26.7.10).
    """
    freedom, scale = max(size - 1.0, 1.0), 3.0 * math.sqrt(size)
    t = scale * min(max(index, -_EXTREME), _EXTREME)
    return (scale * true_cpk - t * (1.0 - 0.25 / freedom)) / math.sqrt(1.0 + t * t / (2 * freedom))


@compiled
def cpk_without_strays(values: Floats, lower: float, upper: float) -> float:
    """A Cpk that two stray boards cannot lower, and that is seldom above the plain one otherwise.

    Leaving out the two farthest of n normal values narrows their spread by less than the share
    2.1 ln(n) / n, nineteen times in twenty. That is a fit to simulated samples of 10 to 100.
    """
    size, weights = len(values), np.ones(len(values))
    if size < _FEWEST_TO_TRIM:
        return -math.inf
    for _ in range(2):
        mean, farthest, most = mean_and_std(values, weights)[0], 0, -1.0
        for i in range(size):
            if weights[i] and abs(values[i] / 2 - mean / 2) > most:
                farthest, most = i, abs(values[i] / 2 - mean / 2)
        weights[farthest] = 0.0
    mean, std = mean_and_std(values, weights)
    index = cpk(mean, std / (1.0 - _TRIMMING * math.log(size) / size), lower, upper)
    return -math.inf if math.isnan(index) else index


@inlined
def weakest_cluster(
    values: Floats, lower: float, upper: float, cpk_target: float, min_cluster_size: int
) -> tuple[float, float]:
    """The Cpk and size of the cluster that is most surely below target. The size is 0 if none is
    large enough to have a Cpk. A cluster that stage two lets pass counts as meeting the target.
    """
    table, rows = assess(values, lower, upper, cpk_target, min_cluster_size)
    weakest, size, most = math.nan, 0.0, -math.inf
    for k, row in enumerate(table):
        if row[REASON] == HAS_CPK and row[SIZE] >= min_cluster_size:
            index = row[CPK] if row[FAULTY] else max(row[CPK], cpk_target)
            index = max(index, cpk_without_strays(members(values, rows, k)[0], lower, upper))
            if shortfall(index, row[SIZE], cpk_target) > most:
                weakest, size, most = index, row[SIZE], shortfall(index, row[SIZE], cpk_target)
    return weakest, size


@compiled
def binding_limits(values: Floats, lower: float, upper: float) -> tuple[float, float]:
    """The limits less a natural bound: a limit of 0 that at most one value crosses."""
    below = above = 0
    if lower == 0 or upper == 0:
        for value in values:
            below += 1 if value < 0 else 0
            above += 1 if value > 0 else 0
    if lower == upper:
        return lower, upper
    return (
        math.nan if lower == 0 and below < 2 else lower,
        math.nan if upper == 0 and above < 2 else upper,
    )
