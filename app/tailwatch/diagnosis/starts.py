"""Where EM starts: hard partitions of sorted values, as shares of 0 and 1. None is random."""

import math

import numpy as np

from tailwatch.arrays import Floats, Ints
from tailwatch.compiled import compiled, inner

# A round bound on the work: k-means is only a start, and EM finishes what it leaves.
_MOST_ITERATIONS = 20
# The core reaches this many interquartile ranges from the median, which is two standard deviations
# of a Gaussian.
_CORE_REACH = 1.5
# Just short of the farthest value, so that the tails hold at least that one.
_SHORT_OF_FARTHEST = 0.99


@inner
def _runs(edges: Ints) -> Floats:
    shares = np.zeros((len(edges) - 1, edges[-1]))
    for k in range(len(shares)):
        for i in range(edges[k], edges[k + 1]):
            shares[k, i] = 1.0
    return shares


@inner
def _cut_best_run(sums: Floats, edges: Ints, runs: int) -> None:
    """Add the one edge that lowers the sum of squares most."""
    best, cut = -1.0, 0
    for k in range(runs):
        start, end = edges[k], edges[k + 1]
        mean = (sums[end] - sums[start]) / (end - start)
        for i in range(start + 1, end):
            drop = (sums[i] - sums[start] - mean * (i - start)) ** 2 * (end - start)
            drop /= (i - start) * (end - i)
            if drop > best:
                best, cut = drop, i
    place = runs + 1
    while edges[place - 1] > cut:
        edges[place] = edges[place - 1]
        place -= 1
    edges[place] = cut


@inner
def _settle(ordered: Floats, sums: Floats, edges: Ints) -> bool:
    """One of Lloyd's iterations. Says whether nothing moved."""
    settled = True
    for k in range(1, len(edges) - 1):
        start, cut, end = edges[k - 1], edges[k], edges[k + 1]
        left = (sums[cut] - sums[start]) / (cut - start)
        middle = (left + (sums[end] - sums[cut]) / (end - cut)) / 2
        while cut > start + 1 and ordered[cut - 1] > middle:
            cut -= 1
        while cut < end - 1 and ordered[cut] < middle:
            cut += 1
        settled &= cut == edges[k]
        edges[k] = cut
    return settled


@compiled
def k_means(ordered: Floats, components: int) -> Floats:
    """k-means, seeded by bisection. There must be at least `components` values."""
    sums = np.zeros(len(ordered) + 1)
    for i in range(len(ordered)):
        sums[i + 1] = sums[i] + ordered[i]
    edges = np.empty(components + 1, np.int64)
    edges[0], edges[1] = 0, len(ordered)
    for runs in range(1, components):
        _cut_best_run(sums, edges, runs)
    for _ in range(_MOST_ITERATIONS):
        if _settle(ordered, sums, edges):
            break
    return _runs(edges)


@compiled
def widest_gap(ordered: Floats) -> Floats:
    """The two sides of the widest gap. k-means would sooner halve the crowd than set one apart."""
    cut = 1
    for i in range(2, len(ordered)):
        if ordered[i] - ordered[i - 1] > ordered[cut] - ordered[cut - 1]:
            cut = i
    edges = np.empty(3, np.int64)
    edges[0], edges[1], edges[2] = 0, cut, len(ordered)
    return _runs(edges)


@compiled
def core_and_tails(ordered: Floats) -> Floats:
    """The middle against both ends: a wide group around a narrow one, which k-means cannot see."""
    count = len(ordered)
    median = ordered[count // 2]
    reach = _CORE_REACH * (ordered[3 * count // 4] - ordered[count // 4])
    reach = min(reach, _SHORT_OF_FARTHEST * max(median - ordered[0], ordered[-1] - median))
    shares = np.zeros((2, count))
    for i in range(count):
        shares[int(math.fabs(ordered[i] - median) > reach), i] = 1.0
    return shares
