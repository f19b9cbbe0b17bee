"""How a product's tests vary together, and how far from that one part is.

Each value becomes a robust z-score, whose far end is drawn in so that a skewed test or a wild part
cannot own the model. Their covariance is `loadings @ loadings.T` plus a diagonal. With many tests
there are only a few loadings each, so time and memory grow in proportion to the tests.
"""

import math
from typing import NamedTuple

import numpy as np

from tailwatch.arrays import Floats, Records
from tailwatch.compiled import vectorised

# A test needs so many values to have a part in the model.
FEWEST_VALUES = 24
# A z-score is about itself up to this size, and grows as its logarithm beyond.
_KNEE = 6.0
# The whole covariance is used if there are so many parts for each test.
_PARTS_PER_TEST = 2.5
_MOST_FACTORS, _SPARE_FACTORS, _POWER_STEPS = 24, 8, 2


class Model(NamedTuple):
    """A test with a `per_scale` of 0 is left out. A `weight` is 1 over a test's own variance."""

    centre: Floats
    per_scale: Floats
    mean: Floats
    per_sigma: Floats
    weight: Floats
    precision: Floats  # the diagonal of the inverse covariance
    loadings: Floats
    gram: Floats  # the identity plus loadings.T @ diag(weight) @ loadings
    root: Floats  # its Cholesky factor


def empty_model() -> Model:
    return Model(*np.zeros((6, 0)), *np.zeros((3, 0, 0)))


def fit(values: Records, grains: Floats, ridge: float, widest: int) -> Model:
    """`values` are parts by tests, with NaN for one that is missing.

    `grains` are the steps between each test's readings. No relation counts as tighter than a
    variance of `ridge`. Above `widest` tests, only their strongest common factors are kept.
    """
    values = _complete(values) if values.shape[1] <= widest else values
    present = ~np.isnan(values)
    counts = present.sum(axis=0)
    low, centre, high = _quantiles(values, counts, (0.16, 0.5, 0.84))
    with np.errstate(all="ignore"):
        per_scale = 1.0 / np.maximum(0.5 * (high - low), 0.5 * grains)
        used = (counts >= FEWEST_VALUES) & (per_scale < np.finfo(values.dtype).max)
        centre, per_scale = np.where(used, centre, 0.0), np.where(used, per_scale, 0.0)
        z = (values - centre.astype(values.dtype)) * (per_scale / _KNEE).astype(values.dtype)
        z = np.where(present & used, _KNEE * np.arcsinh(np.clip(z, -1e6, 1e6)), 0)
    counts = np.maximum(counts, 1)
    mean = z.sum(axis=0, dtype=float) / counts
    z = (z - mean.astype(z.dtype)) * present
    # A step between readings is never more than two sigmas.
    least = np.where(used, np.maximum(0.5 * grains * per_scale, 0.1), 1.0)
    per_sigma = 1.0 / np.maximum(np.sqrt(np.einsum("ij,ij->j", z, z) / counts), least)
    z *= per_sigma.astype(z.dtype)
    is_narrow = used.sum() <= min(widest, len(z) / _PARTS_PER_TEST)
    some, own = (_whole if is_narrow else _factors)(z[:, used], present[:, used])
    loadings, weight = np.zeros((len(used), some.shape[1])), np.zeros(len(used))
    loadings[used], weight[used] = some, 1.0 / (own + ridge)
    weighted = loadings * weight[:, None]
    gram = np.eye(some.shape[1]) + loadings.T @ weighted
    root = np.ascontiguousarray(np.linalg.cholesky(gram))
    precision = weight - np.square(weighted @ np.linalg.inv(root).T).sum(axis=1)
    return Model(centre, per_scale, mean, per_sigma, weight, precision, loadings, gram, root)


def _complete(values: Records) -> Records:
    """The parts that have every test, if there are enough. Only those show tight relations."""
    missing = np.isnan(values)
    missing = missing[:, (~missing).sum(axis=0) >= FEWEST_VALUES]
    complete: Records = values[~missing.any(axis=1)]
    is_enough = len(complete) >= max(_PARTS_PER_TEST * missing.shape[1], len(values) / 4, 48)
    return complete if is_enough else values


def _quantiles(values: Records, counts: Records, shares: tuple[float, ...]) -> Floats:
    ordered = np.sort(np.ascontiguousarray(values.T), axis=1)  # NaN comes last.
    places = np.rint(np.outer(np.maximum(counts - 1, 0), shares)).astype(int)
    return np.take_along_axis(ordered, places, axis=1).T.astype(float)


def _whole(z: Records, present: Records) -> tuple[Floats, Floats]:
    """Each pair of tests is correlated over the parts that have both."""
    z, present = z.astype(float), present.astype(float)
    squares = np.square(z).T @ present
    variances = np.diag(squares) / np.maximum(present.sum(axis=0), 1)
    correlation = z.T @ z / np.maximum(np.sqrt(squares * squares.T), 1e-300)
    correlation *= (present.T @ present >= FEWEST_VALUES) * np.sqrt(np.outer(variances, variances))
    sizes, directions = np.linalg.eigh(correlation)
    # Pairs from different parts can contradict each other, which shows how inexact they are.
    error = -sizes.min(initial=0.0)
    return directions * np.sqrt(np.maximum(sizes, 0.0)), np.maximum(1.0 - variances, 0.0) + error


def _factors(z: Records, present: Records) -> tuple[Floats, Floats]:
    """The principal components that stand above noise, by Marchenko and Pastur's bound."""
    parts, tests = z.shape
    z = z / np.sqrt(np.maximum(present.sum(axis=0), 1), dtype=z.dtype)
    most = min(_MOST_FACTORS, tests // 2, parts // 4)
    if not most:
        return np.zeros((tests, 0)), np.ones(tests)
    basis = np.random.default_rng(0).standard_normal((parts, most + _SPARE_FACTORS), z.dtype)
    for _ in range(_POWER_STEPS + 1):
        basis = np.linalg.qr(z @ (z.T @ basis))[0]
    seen = (z.T @ basis).astype(float)
    sizes, turn = (one[..., ::-1][..., :most] for one in np.linalg.eigh(seen.T @ seen))
    noise = (np.einsum("ij,ij", z, z) - np.cumsum(sizes)) / (tests - np.arange(1, most + 1))
    is_real = sizes > np.maximum(noise, 1e-9) * (1.0 + math.sqrt(tests / parts)) ** 2
    count = int(np.flatnonzero(is_real).max(initial=-1)) + 1
    loadings = seen @ turn[:, :count]
    # A component fits a share of each test's own noise too, which is given back to the test.
    leverage = np.minimum(np.square(loadings) @ (1.0 / sizes[:count]) + count / parts, 0.9)
    return loadings, np.maximum(1.0 - np.square(loadings).sum(axis=1), 0.0) / (1.0 - leverage)


@vectorised
def distance(model: Model, values: Floats, shares: Floats) -> tuple[float, float, int]:
    """A part's squared Mahalanobis distance, its largest squared z-score, and its tests' number.

    Missing values are allowed for exactly. `shares` is given each test's squared z-score, alone or
    beside the others, whichever is more; or -1 if the test has no part in the distance.
    """
    loadings, weight = model.loadings, model.weight
    tests, rank = loadings.shape
    z, factors, root = np.zeros(tests), np.zeros(rank), model.root
    total, worst, count, is_whole = 0.0, 0.0, 0, True
    shares[:] = -1.0
    for j in range(tests):
        if not model.per_scale[j]:
            continue
        if np.isnan(values[j]):
            is_whole = False
            continue
        raw = min(max((values[j] - model.centre[j]) * model.per_scale[j] / _KNEE, -1e6), 1e6)
        z[j] = (_KNEE * math.asinh(raw) - model.mean[j]) * model.per_sigma[j]
        shares[j], count = z[j] * z[j], count + 1
        total, worst = total + weight[j] * shares[j], max(worst, shares[j])
        for a in range(rank):
            factors[a] += weight[j] * z[j] * loadings[j, a]
    if not is_whole:
        root = model.gram.copy()
        for j in range(tests):
            for a in range(rank if shares[j] < 0 and weight[j] else 0):
                for b in range(a + 1):
                    root[a, b] -= weight[j] * loadings[j, a] * loadings[j, b]
        for a in range(rank):
            for b in range(a + 1):
                left = root[a, b]
                for c in range(b):
                    left -= root[a, c] * root[b, c]
                root[a, b] = math.sqrt(max(left, 1.0)) if a == b else left / root[b, b]
    for a in range(rank):
        for b in range(a):
            factors[a] -= root[a, b] * factors[b]
        factors[a] /= root[a, a]
        total -= factors[a] * factors[a]
    for a in range(rank - 1, -1, -1):
        factors[a] /= root[a, a]
        for b in range(a):
            factors[b] -= root[a, b] * factors[a]
    for j in range(tests):
        if shares[j] >= 0:
            left = z[j]
            for a in range(rank):
                left -= loadings[j, a] * factors[a]
            shares[j] = max(shares[j], (weight[j] * left) ** 2 / model.precision[j])
    return max(total, worst), worst, count
