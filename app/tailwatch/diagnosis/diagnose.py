"""Stage two: is it a fault, and is the equipment or the batch to blame?"""

import math
from collections.abc import Mapping
from contextlib import suppress
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from tailwatch.arrays import Floats
from tailwatch.diagnosis.evidence import conclusion, describe_no_fault, symptom
from tailwatch.diagnosis.isolation import Attribution, isolate
from tailwatch.diagnosis.result import Cluster, Diagnosis
from tailwatch.diagnosis.window import Criteria, Window

__all__ = ["MAX_WINDOW_SIZE", "Cluster", "Diagnosis", "diagnose"]

# Bounds the time of one call. benchmarks/mixture.py measures it at this size.
MAX_WINDOW_SIZE = 10_000


def diagnose(
    positions: Mapping[str, ArrayLike],
    lower: float | None = None,
    upper: float | None = None,
    *,
    cpk_target: float = 1.3,
    min_cluster_size: int = 10,
    peers: Mapping[str, Mapping[str, ArrayLike]] | None = None,
    limits: Mapping[str, tuple[float | None, float | None]] | None = None,
) -> Diagnosis:
    """Cluster each position's window, judge each cluster, and name the cause of any fault.

        Cpk = min(upper - mean, mean - lower) / (3 std)

    A cluster is faulty when its Cpk is below the target. Clusters that are too small or have no
    Cpk are faulty when they hold more than one value outside the limits. If another position, or
    another source, is sound the cause is the equipment. If all are affected it is the batch.
    The defaults of `cpk_target` and `min_cluster_size` are those of Gaffet et al. (2022).

    Args:
        positions: One test's window for each position on the panel, oldest value first, ending
            at about the same panel. Up to 10,000 finite values each. A DataFrame has a column
            for each.
        lower: The lower design limit, if there is one.
        upper: The upper design limit, if there is one.
        cpk_target: The least Cpk of a sound cluster. 1.3 is about 50 failures in a million.
        min_cluster_size: The fewest values whose Cpk is believed.
        peers: For each other source that runs the same product and lot, its positions' windows.
            They tell a bad batch from a tester that is wrong on every position.
        limits: (lower, upper) for the positions whose limits differ from the rest.

    >>> rng = np.random.default_rng(1)
    >>> worn = np.r_[rng.normal(100, 0.9, 67), rng.normal(94, 1.5, 33)]
    >>> result = diagnose({"1": worn, "2": rng.normal(100, 1.3, 100)}, lower=90, upper=110)
    >>> result.cause, result.faulty_positions
    ('equipment', ('1',))
    >>> [(cluster.position, cluster.size, cluster.faulty) for cluster in result.clusters]
    [('1', 66, False), ('1', 34, True), ('2', 100, False)]
    """
    criteria = _criteria(cpk_target, min_cluster_size)
    return explain(positions, lower, upper, criteria, peers, limits)[0]


def explain(
    positions: Mapping[str, ArrayLike],
    lower: float | None,
    upper: float | None,
    criteria: Criteria,
    peers: Mapping[str, Mapping[str, ArrayLike]] | None,
    limits: Mapping[str, tuple[float | None, float | None]] | None,
) -> tuple[Diagnosis, str, Attribution | None]:
    """A diagnosis, with the two halves of its evidence if it finds a fault."""
    usual = _limits("", lower, upper)
    special = {name: _limits(f"limits[{name!r}].", *pair) for name, pair in (limits or {}).items()}

    def judged(arrays: dict[str, Floats]) -> list[Window]:
        return [Window(name, v, *special.get(name, usual), criteria) for name, v in arrays.items()]

    windows = judged(_arrays("positions", positions))
    abroad = {name: _arrays(f"peers[{name!r}]", theirs) for name, theirs in (peers or {}).items()}
    clusters: list[Cluster] = []
    labels = {}
    for window in windows:
        labels[window.position] = (window.labels + len(clusters)).tolist()
        clusters += window.clusters
    faulty = [window for window in windows if window.faults]
    if not faulty:
        evidence = describe_no_fault(windows, criteria)
        return Diagnosis(False, None, evidence, (), tuple(clusters), labels), "", None
    plainest = max(faulty, key=lambda window: sum(fault.size for fault in window.faults))
    others = {name: judged(theirs) for name, theirs in abroad.items()}
    attribution, found = isolate(windows, plainest, others, criteria), symptom(plainest, criteria)
    evidence, names = f"{found}, {conclusion(attribution)}.", tuple(w.position for w in faulty)
    diagnosis = Diagnosis(True, attribution.cause, evidence, names, tuple(clusters), labels)
    return diagnosis, found, attribution


def _criteria(cpk_target: object, min_cluster_size: object) -> Criteria:
    if not isinstance(cpk_target, Real) or not 0 < float(cpk_target) < math.inf:
        raise ValueError(f"cpk_target: expected a positive number, got {cpk_target!r}")
    if not isinstance(min_cluster_size, Integral) or int(min_cluster_size) < 1:
        raise ValueError(
            f"min_cluster_size: expected a whole number of at least 1, got {min_cluster_size!r}"
        )
    return Criteria(float(cpk_target), min(int(min_cluster_size), MAX_WINDOW_SIZE + 1))


def _limit(key: str, limit: object, unbounded: float) -> float:
    """NaN for a limit that is absent: None, NaN, or infinite on its own side."""
    if limit is None:
        return math.nan
    if isinstance(limit, Real):
        with suppress(OverflowError):
            if (number := float(limit)) != -unbounded:
                return math.nan if number == unbounded else number
    raise ValueError(f"{key}: expected a finite number or None, got {limit!r}")


def _limits(prefix: str, lower: object, upper: object) -> tuple[float, float]:
    low, high = (
        _limit(f"{prefix}lower", lower, -math.inf),
        _limit(f"{prefix}upper", upper, math.inf),
    )
    if low > high:
        raise ValueError(f"{prefix}lower: expected at most the upper limit {high!r}, got {low!r}")
    return low, high


def _arrays(key: str, windows: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    if hasattr(windows, "columns"):
        windows = {name: windows[name] for name in windows.columns}
    if not isinstance(windows, Mapping):
        kind = type(windows).__name__
        raise ValueError(f"{key}: expected a mapping of position to values, got a {kind}")
    return {str(name): _array(f"{key}[{name!r}]", values) for name, values in windows.items()}


def _array(key: str, values: ArrayLike) -> Floats:
    try:
        # Always a copy: a read-only or strided array would be compiled for all over again.
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{key}: expected a list of numbers ({error})") from None
    if array.ndim != 1:
        raise ValueError(f"{key}: expected a list of numbers, got shape {array.shape}")
    if len(array) > MAX_WINDOW_SIZE:
        raise ValueError(f"{key}: expected at most {MAX_WINDOW_SIZE:,} values, got {len(array):,}")
    finite = np.isfinite(array)
    if not finite.all():
        place = finite.argmin()
        raise ValueError(f"{key}[{place}]: expected a finite number, got {array[place]}")
    return array
