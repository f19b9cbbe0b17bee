"""The sliding-window method: every stream cut into windows, and stage two's verdict on each."""

import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailwatch.arrays import Floats, Ints
from tailwatch.diagnosis.screen import is_faulty
from tailwatch.formats.report import Report
from tailwatch.source.settings import Settings
from tailwatch.streams.policy import Policy

# A window is left out if a limit moves in it by more than this share of the tolerance.
_SAME_LIMITS = 0.02

Flags = NDArray[np.bool_]
# Source, product, test and position.
StreamKey = tuple[str, str, str, str]


@dataclass(frozen=True, eq=False)
class Windows:
    """One stream's windows. Window k is `values[ends[k] - size : ends[k]]`."""

    values: Floats
    size: int
    step: int
    ends: Ints
    faulty: Flags
    cpu_s: Floats

    def holding(self, places: Iterable[int]) -> Flags:
        """Which windows hold a value at one of these places, given in order."""
        found = np.fromiter(places, np.int64)
        return np.searchsorted(found, self.ends) > np.searchsorted(found, self.ends - self.size)


def slide(
    reports: Iterable[tuple[str, Report]], settings: Settings, step: int | None
) -> dict[StreamKey, Windows]:
    """The windows of every stream that has any. `step` is half a window unless given."""
    # Compiling, or loading what is compiled, is no part of any window's cost.
    is_faulty(np.zeros(10), -1.0, 1.0, 1.3, 10)
    found = {}
    for key, columns in _streams(reports):
        policy = settings.policy(key[2])
        windows = _judge(columns, policy, step or policy.window_size // 2)
        if len(windows.ends):
            found[key] = windows
    return found


def _streams(reports: Iterable[tuple[str, Report]]) -> Iterable[tuple[StreamKey, Floats]]:
    """Each stream's values, lower limits and upper limits, as three rows."""
    numbers: dict[StreamKey, int] = {}
    parts: dict[str, list[tuple[Ints, Floats, Floats, Floats]]] = defaultdict(list)
    latest: dict[str, Report] = {}
    seen = set()
    for source, report in reports:
        if not len(report) or (report.id is not None and (source, report.id) in seen):
            continue
        seen.add((source, report.id))
        before, latest[source] = latest.get(source), report
        lowers, uppers = report.lowers, report.uppers
        if before and _layout(before) == _layout(report):
            rows, _, old_lowers, old_uppers = parts[source][-1]
            lowers, uppers = _shared(old_lowers, lowers), _shared(old_uppers, uppers)
        else:
            names = zip(report.tests, report.positions, strict=True)
            keys = ((source, report.product, *name) for name in names)
            rows = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
        parts[source].append((rows, report.values, lowers, uppers))
    known = list(numbers)
    for source in list(parts):
        rows, *columns = map(np.concatenate, zip(*parts.pop(source), strict=True))
        order = np.argsort(rows, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1):
            yield known[rows[places[0]]], np.array([column[places] for column in columns])


def _layout(report: Report) -> tuple[str, list[str], list[str]]:
    return report.product, report.tests, report.positions


def _shared(old: Floats, new: Floats) -> Floats:
    """Panel after panel has the same limits, which need be kept only once."""
    return old if old.tobytes() == new.tobytes() else new


def _judge(columns: Floats, policy: Policy, step: int) -> Windows:
    values, lowers, uppers = columns[0].copy(), _remembered(columns[1]), _remembered(columns[2])
    size = policy.window_size
    ends = np.arange(policy.calibration_size + size, len(values) + 1, step)
    with np.errstate(over="ignore"):
        allowed = _SAME_LIMITS * (uppers - lowers)[1:]
        changes = np.r_[0, np.cumsum(_moves(lowers, allowed) | _moves(uppers, allowed))]
    limited = ~(np.isnan(lowers) & np.isnan(uppers))
    ends = ends[limited[ends - 1] & (changes[ends - 1] == changes[ends - size])]
    faulty, cpu_s = np.zeros(len(ends), np.bool_), np.zeros(len(ends))
    began = time.process_time()
    for k, end in enumerate(ends.tolist()):
        limits = lowers[end - 1], uppers[end - 1]
        faulty[k] = is_faulty(
            values[end - size : end], *limits, policy.cpk_target, policy.min_cluster_size
        )
        ended = time.process_time()
        cpu_s[k], began = ended - began, ended
    return Windows(values, size, step, ends, faulty, cpu_s)


def _remembered(limits: Floats) -> Floats:
    """A limit holds until a new one arrives."""
    given = np.where(np.isnan(limits), 0, np.arange(len(limits)))
    return limits[np.maximum.accumulate(given)]


def _moves(limits: Floats, allowed: Floats) -> Flags:
    old, new = limits[:-1], limits[1:]
    moved: Flags = ~((old == new) | (np.abs(new - old) <= allowed) | np.isnan(new))
    return moved
