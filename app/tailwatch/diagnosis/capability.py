"""Judge one position's window: its clusters, their Cpk, and which of them are faulty."""

import math

import numpy as np

from tailwatch.arrays import Floats, Ints
from tailwatch.compiled import compiled
from tailwatch.diagnosis.clusters import find_clusters, mean_and_std, members
from tailwatch.diagnosis.limits import (
    CLEAR_OPEN,
    checks_for_open,
    cpk,
    is_outside,
    is_over_range,
)

# The columns of the table that `assess` returns.
SIZE, MEAN, STD, CPK, REASON, OUTSIDE, FAULTY = range(7)
# Why a cluster has no Cpk.
HAS_CPK, NO_LIMITS, OVER_RANGE, NO_SPREAD, EQUAL_LIMITS, TOO_COARSE = range(6)


@compiled
def _reason(found: Floats, index: float, lower: float, upper: float, cpk_target: float) -> int:
    if math.isnan(lower) and math.isnan(upper):
        return NO_LIMITS
    low, high = math.inf, -math.inf
    for value in found:
        low, high = min(low, value), max(high, value)
    if low == high or math.isnan(index):
        return NO_SPREAD
    if lower == upper:
        return EQUAL_LIMITS
    if index >= cpk_target:
        return HAS_CPK
    if checks_for_open(lower, upper) and low > CLEAR_OPEN * lower:
        return OVER_RANGE
    # Two levels are a code or a flickering last digit. Their spread is the step, not the process.
    between = 0
    for value in found:
        between += low < value < high
    return TOO_COARSE if between == 0 and len(found) > 2 else HAS_CPK


@compiled
def convicting_cpk(size: float, cpk_target: float) -> float:
    """The Cpk below which a cluster is faulty: the target, or less for under about 22 values.

    A sound lot's first ten values can scatter widely by chance. A process half again as good as
    the target falls below this once in a thousand clusters (Wilson and Hilferty's chi-square).
    """
    spread = 2 / (9 * max(size - 1, 1.0))
    return cpk_target * min(1.0, 1.5 / math.pow(1 - spread + 3.09 * math.sqrt(spread), 1.5))


@compiled
def _convict(table: Floats, cpk_target: float, min_cluster_size: int) -> None:
    """Cpk judges the clusters that it can. The rest are faulty if they fail twice between them."""
    failures = 0.0
    for row in table:
        if row[REASON] == HAS_CPK and row[SIZE] >= max(min_cluster_size, 2):
            row[FAULTY] = row[CPK] < convicting_cpk(row[SIZE], cpk_target) or (
                row[CPK] < cpk_target and row[OUTSIDE] > 1
            )
        else:
            failures += row[OUTSIDE]
            row[FAULTY] = -1.0
    for row in table:
        if row[FAULTY] < 0:
            row[FAULTY] = failures > 1 and row[OUTSIDE] > 0


@compiled
def assess(
    values: Floats, lower: float, upper: float, cpk_target: float, min_cluster_size: int
) -> tuple[Floats, Ints]:
    """A table with a row per cluster, in order of first appearance, and each value's row."""
    labels = np.empty(len(values), np.int64)
    for i in range(len(values)):
        labels[i] = -1 if is_over_range(values[i], lower, upper) else 0
    shapes = find_clusters(values, labels)
    table, rows, used = np.zeros((len(shapes) + 1, 7)), np.empty(len(values), np.int64), 0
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
            row[REASON] = _reason(found, row[CPK], lower, upper, cpk_target)
        used += 1
    _convict(table[:used], cpk_target, min_cluster_size)
    return table[:used], rows
