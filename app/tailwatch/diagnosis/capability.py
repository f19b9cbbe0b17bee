"""Judge one position's window: its clusters, their Cpk, and which of them are faulty."""

import math

import numpy as np

from tailwatch.arrays import Floats, Ints
from tailwatch.compiled import compiled, inner
from tailwatch.diagnosis.clusters import find_clusters, mean_and_std, members, sort
from tailwatch.diagnosis.limits import (
    CLEAR_OPEN,
    checks_for_open,
    cpk,
    half_margin,
    is_outside,
    is_over_range,
)
from tailwatch.diagnosis.lots import sound_lots
from tailwatch.diagnosis.mixture import component_price, smallest_step

# The columns of the table that `assess` returns.
SIZE, MEAN, STD, CPK, REASON, OUTSIDE, FAULTY = range(7)
_COLUMNS = FAULTY + 1
# Why a cluster has no Cpk.
HAS_CPK, NO_LIMITS, OVER_RANGE, NO_SPREAD, EQUAL_LIMITS, TOO_COARSE = range(6)

# A Cpk of 1.3 allows one failure in 20,000. More than this share, a hundred times that,
# refutes a cluster's Gaussian.
_MOST_FAILURES = 0.005
# Fewer values than this may show two levels by chance, and are not called coarse. A judgement.
_FEWEST_FOR_RESOLUTION = 5
# Keeps a sum of squares positive when one value holds all of it. Any tiny value serves.
_LEAST_SQUARES = 1e-6
# A small cluster is compared with a process this many times as capable as the target, at the
# normal quantile of one in a thousand. The margin is a judgement: it lowers the bar below about
# 22 values, and to a Cpk of 1.1 at 10.
_SOUND_MARGIN, _ONE_IN_A_THOUSAND = 1.5, 3.09

# The rest are tuned against benchmarks/isolation.py, whose healthy windows must not be faults.

# Rounding may be to blame for a low Cpk when its step is above this many standard deviations,
# and for at most this share of the variance.
_COARSE_STEP, _MOST_ROUNDING = 0.5, 0.5
# A stray lies _STRAY_SIGMAS + _STRAY_WIDENING / size of the others' standard deviations from them.
_STRAY_SIGMAS, _STRAY_WIDENING = 3.5, 8
# A pooled Cpk above this part of the target may be that of two sound lots that overlap.
_MARGINAL = 0.85
# In a window whose pooled Cpk is this many times the target, a fault needs stronger evidence.
_COMFORTABLE = 1.25
# That evidence is a price for each component that is higher by this share.
_DEARER = 0.6
# A shorter window is never excused as two lots.
_FEWEST_FOR_LOTS = 40
# Clusters follow one another in time if the window changes cluster at most this often for each.
_CHANGES_IN_SEQUENCE = 2
# The log-likelihood that two sound lots must gain on a faulty group. One that lies farther from
# the limits than the rest is faulty only by its spread, which a second lot and a tail can fake.
_LOTS_OVER_ONE_GROUP, _LOTS_OVER_NEAR_GROUP, _LOTS_OVER_FAR_GROUP = 0.5, -0.75, -2.5


@inner
def _reason(ordered: Floats, row: Floats, lower: float, upper: float, cpk_target: float) -> int:
    low, high = ordered[0], ordered[-1]
    if math.isnan(lower) and math.isnan(upper):
        return NO_LIMITS
    if low == high or math.isnan(row[CPK]):
        return NO_SPREAD
    if lower == upper:
        return EQUAL_LIMITS
    if row[CPK] >= cpk_target:
        return HAS_CPK
    if checks_for_open(lower, upper) and low > CLEAR_OPEN * lower:
        return OVER_RANGE
    if len(ordered) < _FEWEST_FOR_RESOLUTION:
        return HAS_CPK
    step = smallest_step(ordered)
    # Two levels are a code or a flickering last digit. Their spread is the step, not the process.
    if step == high - low:
        return TOO_COARSE
    # Rounding adds step^2 / 12 to the variance (Sheppard), and may be all that lowers the Cpk.
    rounding = min((step / row[STD]) ** 2 / 12, _MOST_ROUNDING)
    blurred = step > _COARSE_STEP * row[STD] and row[CPK] >= cpk_target * math.sqrt(1 - rounding)
    return TOO_COARSE if blurred else HAS_CPK


@inner
def _cpk_without_stray(ordered: Floats, row: Floats, lower: float, upper: float) -> float:
    """The cluster's Cpk, less its farthest value if that is too far out to belong.

    A stray board in a short window may not gain enough to be a cluster of its own.
    """
    size, mean, std = row[SIZE], row[MEAN], row[STD]
    low, high = (ordered[0] / 2 - mean / 2) / std * 2, (ordered[-1] / 2 - mean / 2) / std * 2
    score = high if high > -low else low
    squares = max(size - 1 - score * score * size / (size - 1), _LEAST_SQUARES)
    kept = math.sqrt(squares / max(size - 2, 1.0))
    if abs(score) * size / (size - 1) < (_STRAY_SIGMAS + _STRAY_WIDENING / size) * kept:
        return float(row[CPK])
    return max(float(row[CPK]), cpk(mean - score / (size - 1) * std, std * kept, lower, upper))


@inner
def _is_incapable(
    ordered: Floats, row: Floats, lower: float, upper: float, cpk_target: float
) -> bool:
    """Whether the Cpk is below target and, in a cluster of under about 22, not by chance.

    A sound lot's first values can scatter widely. So a small cluster must be worse than a process
    half again as good as the target is once in a thousand (by Wilson and Hilferty's chi-square).
    """
    if row[OUTSIDE] > 1:
        return bool(row[CPK] < cpk_target)
    spread = 2 / (9 * (row[SIZE] - 1))
    widening = math.pow(1 - spread + _ONE_IN_A_THOUSAND * math.sqrt(spread), 1.5)
    doubt = min(1.0, _SOUND_MARGIN / widening)
    return _cpk_without_stray(ordered, row, lower, upper) < doubt * cpk_target


@inner
def _count_failures(table: Floats) -> None:
    """Clusters that Cpk does not convict are faulty if they fail more than once between them."""
    failures = 0.0
    for k in range(len(table)):
        if table[k, FAULTY] == 0 and table[k, OUTSIDE] > _MOST_FAILURES * table[k, SIZE]:
            failures += table[k, OUTSIDE]
    for k in range(len(table)):
        if failures > 1 and table[k, OUTSIDE] > _MOST_FAILURES * table[k, SIZE]:
            table[k, FAULTY] = 1.0


@inner
def _tabulate(
    values: Floats,
    labels: Ints,
    shapes: Floats,
    lower: float,
    upper: float,
    cpk_target: float,
    min_cluster_size: int,
) -> tuple[Floats, Ints]:
    """Label -1 is the over-range readings. Each label is struck out once it has its row."""
    table, rows, used = np.zeros((len(shapes) + 1, _COLUMNS)), np.empty(len(values), np.int64), 0
    for first in range(len(values)):
        label = labels[first]
        if label < -1:
            continue
        found, places = members(values, labels, label)
        row = table[used]
        row[SIZE] = len(found)
        for place in places:
            row[OUTSIDE] += is_outside(values[place], lower, upper)
            rows[place], labels[place] = used, -2
        if label < 0:
            row[MEAN], row[STD] = mean_and_std(found, np.ones(len(found)))
            row[REASON] = OVER_RANGE
        else:
            row[MEAN], row[STD] = shapes[label, 0], shapes[label, 1]
            row[CPK] = cpk(row[MEAN], row[STD], lower, upper)
            ordered = sort(found)[0]
            row[REASON] = _reason(ordered, row, lower, upper, cpk_target)
            if row[REASON] == HAS_CPK and row[SIZE] >= min_cluster_size:
                row[FAULTY] = _is_incapable(ordered, row, lower, upper, cpk_target)
        used += 1
    _count_failures(table[:used])
    return table[:used], rows


@compiled
def any_faulty(table: Floats) -> bool:
    faulty = 0.0
    for k in range(len(table)):
        faulty += table[k, FAULTY]
    return bool(faulty > 0)


@inner
def _gain_for_lots(
    table: Floats, rows: Ints, mean: float, lower: float, upper: float, marginal: bool
) -> float:
    """What two sound lots must gain on a faulty clustering to replace it, or NaN if they cannot.

    Failures rule them out, and so do clusters that follow one another in time.
    """
    changes, needed = 0, _LOTS_OVER_FAR_GROUP
    for i in range(1, len(rows)):
        changes += rows[i] != rows[i - 1]
    for k in range(len(table)):
        if table[k, OUTSIDE] or table[k, REASON] == OVER_RANGE:
            return math.nan
        nearer = half_margin(table[k, MEAN], lower, upper) < half_margin(mean, lower, upper)
        if table[k, FAULTY] and nearer:
            needed = _LOTS_OVER_NEAR_GROUP
    if len(rows) < _FEWEST_FOR_LOTS or 0 < changes <= _CHANGES_IN_SEQUENCE * len(table):
        return math.nan
    return needed if changes else _LOTS_OVER_ONE_GROUP if marginal else math.nan


@inner
def _label_pair(values: Floats, shares: Floats, labels: Ints) -> Floats:
    """Give each of two groups as many values as its shares add up to, and return their shapes."""
    shapes, first = np.empty((2, 2)), 0.0
    for k in range(2):
        shapes[k, 0], shapes[k, 1] = mean_and_std(values, shares[k])
    for share in shares[0]:
        first += share
    ranked, order = sort(shares[1])
    # Equal readings stay together.
    cut = ranked[min(int(first), len(values) - 1)]
    for i in range(len(values)):
        labels[order[i]] = ranked[i] >= cut
    return shapes


@compiled
def assess(
    values: Floats, lower: float, upper: float, cpk_target: float, min_cluster_size: int
) -> tuple[Floats, Ints]:
    """A table with a row per cluster, in order of first appearance, and each value's row.

    A comfortable window may owe its fault to a chance division, so it is clustered again at a
    higher price. A fault may also be two sound lots. Each stands only if it finds no fault.
    """
    labels = np.empty(len(values), np.int64)
    table, rows, price = np.empty((0, _COLUMNS)), labels, component_price(len(values))
    if len(values) == 0:
        return table, rows
    mean, std = mean_and_std(values, np.ones(len(values)))
    pooled = cpk(mean, std, lower, upper)
    for attempt in range(2):
        for i in range(len(values)):
            labels[i] = -1 if is_over_range(values[i], lower, upper) else 0
        shapes = find_clusters(values, labels, price * (1 + _DEARER * attempt))
        result = _tabulate(values, labels, shapes, lower, upper, cpk_target, min_cluster_size)
        if attempt == 0 or not any_faulty(result[0]):
            table, rows = result
        if not (any_faulty(table) and len(table) > 1 and pooled > _COMFORTABLE * cpk_target):
            break
    if not any_faulty(table):
        return table, rows
    gain = _gain_for_lots(table, rows, mean, lower, upper, pooled > _MARGINAL * cpk_target)
    if not math.isnan(gain):
        shares = sound_lots(values, lower, upper, cpk_target, len(table) > 1, gain)
        if len(shares):
            shapes = _label_pair(values, shares, labels)
            result = _tabulate(values, labels, shapes, lower, upper, cpk_target, min_cluster_size)
            if not any_faulty(result[0]):
                return result
    return table, rows
