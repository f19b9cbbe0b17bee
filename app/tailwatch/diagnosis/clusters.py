"""Divide a window into clusters: by value with a mixture, or by time where the values changed.

Each clean part is examined again at its own scale. So a wild value cannot hide two lots, and it
does not matter that NEC is as content with two well-parted groups as with three.
"""

import math

import numpy as np

from tailwatch.arrays import Floats, Ints
from tailwatch.compiled import compiled, inlined, inner
from tailwatch.diagnosis.em import moments
from tailwatch.diagnosis.mixture import choose_mixture, component_price, variance_floor

# Bounds the work on a window that keeps dividing, as a long drift does. A round figure.
MAX_CLUSTERS = 24
_LARGEST = float(np.finfo(np.float64).max)
# Gains closer than this differ only by rounding, which must not let the unit move a cut.
_TIED_GAIN = 1e-9
# Each gap of Shell's sort is this many tenths of the last. It affects only speed and the order of
# equal values.
_GAP_TENTHS = 3

# The rest are tuned against benchmarks/isolation.py.

# Fewer values stay one cluster: two Gaussians have five parameters.
_FEWEST_TO_DIVIDE = 6
# Shorter runs stay whole, or a drift would crumble into pieces too small to judge.
_FEWEST_TO_CUT_IN_TIME = 30
# A mixture this clear is taken as it is, without asking whether time explains more.
_CLEAR_NEC = 0.05
# A component that shares more than this part of its values is known only through the mixture.
_OVERLAP = 0.05
# A cut in time is the best of many places, so it must gain this many times a component's price.
_CUT_PRICE = 1.5


@compiled
def standardise(values: Floats) -> tuple[Floats, float, float]:
    """Values mapped onto -1..1, with the centre and half-range that map them back."""
    low, high = math.inf, -math.inf
    for value in values:
        low, high = min(low, value), max(high, value)
    # Halving first keeps the range of any two finite values finite.
    half_range = high / 2 - low / 2
    centre = low + half_range
    scaled = np.zeros(len(values))
    if half_range > 0:
        for i in range(len(values)):
            scaled[i] = (values[i] - centre) / half_range
    return scaled, centre, half_range


@compiled
def mean_and_std(values: Floats, weights: Floats) -> tuple[float, float]:
    """The weighted mean and sample standard deviation, finite for any finite values."""
    scaled, centre, half_range = standardise(values)
    size, mean, variance = moments(scaled, weights)
    std = math.sqrt(variance * size / max(size - 1, 1.0)) * half_range
    mean = max(-_LARGEST, min(centre + mean * half_range, _LARGEST))
    # Uncompiled these are numpy scalars, which would warn of overflow in a Python caller.
    return float(mean), float(min(std, _LARGEST))


@compiled
def change_point(scaled: Floats, floor: float) -> tuple[int, float]:
    """Where one Gaussian most likely gave way to another, and the log-likelihood gained."""
    count = len(scaled)
    total, squares = 0.0, 0.0
    for value in scaled:
        total += value
        squares += value * value
    whole = max(squares / count - (total / count) ** 2, floor)

    best, cut, left_total, left_squares = 0.0, 0, 0.0, 0.0
    for left in range(1, count):
        left_total += scaled[left - 1]
        left_squares += scaled[left - 1] ** 2
        right = count - left
        before = left_squares - left_total**2 / left
        after = squares - left_squares - (total - left_total) ** 2 / right
        # A few values can agree by chance, so the variance of each side leans on the pooled one.
        pooled = (before + after) / count
        gain = -0.5 * left * math.log(max((before + pooled) / (left + 1), floor) / whole)
        gain -= 0.5 * right * math.log(max((after + pooled) / (right + 1), floor) / whole)
        if gain > best + _TIED_GAIN:
            best, cut = gain, left
    return cut, best


@compiled
def sort(values: Floats) -> tuple[Floats, Ints]:
    """The values in order, and where each came from. Shell's sort compiles faster than numpy's."""
    ordered, order = np.empty(len(values)), np.empty(len(values), np.int64)
    for i in range(len(values)):
        ordered[i], order[i] = values[i], i
    gap = len(values)
    while gap > 1:
        gap = max(1, gap * _GAP_TENTHS // 10) | 1
        for i in range(gap, len(values)):
            value, origin, j = ordered[i], order[i], i
            while j >= gap and ordered[j - gap] > value:
                ordered[j], order[j] = ordered[j - gap], order[j - gap]
                j -= gap
            ordered[j], order[j] = value, origin
    return ordered, order


@inner
def _divide(values: Floats, price: float) -> Floats:
    """Each value's share in each part, in the values' order. One row means no division."""
    count = len(values)
    scaled, _, half_range = standardise(values)
    if count < _FEWEST_TO_DIVIDE or half_range == 0:
        return np.ones((1, count))
    ordered, order = sort(scaled)
    floor = variance_floor(ordered, moments(ordered, np.ones(count))[2])
    by_value, gain, nec = choose_mixture(ordered, floor, price)
    if nec > _CLEAR_NEC and count >= _FEWEST_TO_CUT_IN_TIME:
        cut, gain_in_time = change_point(scaled, floor)
        if gain_in_time > max(gain, _CUT_PRICE * max(price, component_price(count))):
            shares = np.zeros((2, count))
            for i in range(count):
                shares[int(i >= cut), i] = 1.0
            return shares
    shares = np.zeros((len(by_value), count))
    for k in range(len(shares)):
        for i in range(count):
            shares[k, order[i]] = by_value[k, i]
    return shares


@inner
def members(values: Floats, labels: Ints, cluster: int) -> tuple[Floats, Ints]:
    """A cluster's values, and their places in the window."""
    found, places, size = np.empty(len(values)), np.empty(len(values), np.int64), 0
    for i in range(len(values)):
        if labels[i] == cluster:
            found[size], places[size] = values[i], i
            size += 1
    return found[:size], places[:size]


@inner
def _assign(shares: Floats, part: int, places: Ints, labels: Ints, cluster: int) -> bool:
    """Label the values that most likely belong to `part`. Says whether the part overlaps others."""
    size, shared = 0, 0.0
    for i in range(len(places)):
        likeliest = 0
        for k in range(1, len(shares)):
            if shares[k, i] > shares[likeliest, i]:
                likeliest = k
        if likeliest == part:
            labels[places[i]] = cluster
            size += 1
        shared += 1 - shares[part, i] if likeliest == part else shares[part, i]
    return shared > _OVERLAP * size


@inlined
def find_clusters(values: Floats, labels: Ints, price: float) -> Floats:
    """Divide the values labelled 0, and return each label's mean and standard deviation.

    Some labels may end with no values. The values likeliest to belong to an overlapping component
    are a biased sample of it, so its mean and spread are the mixture's estimates. `price` is the
    log-likelihood that the first division must gain for each further part.
    """
    shapes = np.zeros((MAX_CLUSTERS, 2))
    final = np.zeros(MAX_CLUSTERS)
    cluster, used = 0, 1
    while cluster < used:
        found, places = members(values, labels, cluster)
        if final[cluster] == 0 and len(found) > 0:
            shares = _divide(found, price if cluster == 0 else component_price(len(found)))
            if len(shares) == 1 or used + len(shares) > MAX_CLUSTERS:
                shapes[cluster, 0], shapes[cluster, 1] = mean_and_std(found, np.ones(len(found)))
            else:
                for part in range(len(shares)):
                    final[used] = _assign(shares, part, places, labels, used)
                    shapes[used, 0], shapes[used, 1] = mean_and_std(found, shares[part])
                    used += 1
        cluster += 1
    return shapes[:used]
