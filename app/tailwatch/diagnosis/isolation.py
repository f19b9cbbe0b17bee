"""Name the cause of a fault by asking whether other positions and other sources show it too.

Being above the target does not make a window sound. It may be a value short of a verdict of its
own, or better only by chance. So each is compared directly with the faulty one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from tailwatch.arrays import Floats, Ints
from tailwatch.diagnosis.clusters import mean_and_std
from tailwatch.diagnosis.limits import cpk
from tailwatch.diagnosis.result import Cause, Cluster
from tailwatch.diagnosis.window import Criteria, Window

# These are tuned against benchmarks/isolation.py, which counts the causes that are named rightly.

# Windows line up at their ends to within this many values.
_SLACK = 2
# Standard errors by which a Cpk must beat the faulty one to count as different.
_CLEARLY = 2.5
# Multiples of the target. A level that arrives with the fault must be ample to count as sound,
# and a position that is barely sound is outvoted by others that are affected.
_AMPLE, _BARELY = 1.5, 1.25
# Fewer values than this say nothing about a spread.
_FEW = 5
# A window moved with the fault if it left its level by _CHANCE_SIGMAS + _CHANCE_WIDENING / sqrt(n)
# of its own standard deviations, and by this share of the distance that the faulty one moved.
_CHANCE_SIGMAS, _CHANCE_WIDENING = 1.15, 2.6
_SHARE_OF_MOVE = 0.4
# A small cluster resembles the faulty one within this many of the latter's standard deviations.
_RESEMBLES_WITHIN = 2.5
# Traces count if there is one for every so many faulty values.
_FAULTY_PER_TRACE = 3
# Two groups are alike if their means are this close and their spreads within this range, both in
# the faulty one's standard deviations, and it holds this many times the least cluster size.
_ALIKE_WITHIN = 0.5
_ALIKE_NARROWEST, _ALIKE_WIDEST = 0.7, 1.4
_ALIKE_SIZES = 2

# A peer's traces can lie anywhere in its window, so up to this many are taken for stray boards
# unless they touch an end of it. A judgement: the benchmark has no peers.
_PEER_STRAYS = 2


class Witness(Enum):
    SOUND = auto()
    AFFECTED = auto()
    SILENT = auto()


class Ground(Enum):
    """What a cause rests on."""

    OTHER_POSITION_SOUND = auto()
    PEER_SOUND = auto()
    PEER_AFFECTED = auto()
    ALL_POSITIONS = auto()
    PEER_OUT_OF_STEP = auto()
    ALONE = auto()


@dataclass(frozen=True)
class Attribution:
    """`names` are the positions or sources that the ground refers to."""

    cause: Cause
    ground: Ground
    names: list[str]


def _shape(values: Floats) -> tuple[float, float]:
    return mean_and_std(values, np.ones(len(values)))


def worst_fault(window: Window) -> Cluster:
    """The faulty cluster that says most: the one that fails most often, then the least capable."""
    return min(window.faults, key=lambda c: (-c.outside, math.inf if c.cpk is None else c.cpk))


class Symptom:
    """A window's fault: how bad it is, and on which panels, counted back from the newest."""

    def __init__(self, window: Window, criteria: Criteria) -> None:
        self.window, self.criteria = window, criteria
        self.cluster = worst_fault(window)
        places = window.places_of(window.faults)
        self.ages: Ints = len(window.values) - 1 - places
        self.departure = _departure(window, places)

    def clearly_beaten_by(self, index: float, size: int) -> bool:
        """Compare two Cpk on the scale where Bissell's standard error is constant."""
        if index < self.criteria.cpk_target:
            return False
        if self.cluster.cpk is None or self.cluster.size < self.criteria.min_cluster_size:
            return True
        slope = 3 / math.sqrt(2)
        error = math.sqrt(0.5 / max(size - 1, 1) + 0.5 / max(self.cluster.size - 1, 1))
        return math.asinh(slope * index) - math.asinh(slope * self.cluster.cpk) > _CLEARLY * error

    def at_window_edge(self) -> bool:
        """Whether the fault has only just begun, or is about to leave the window."""
        size, edge = len(self.window.values), self.criteria.min_cluster_size
        if len(self.ages) == size:
            return False
        return bool(self.ages[0] + 1 < edge or size - self.ages[-1] < edge + 2 * _SLACK)


def _departure(window: Window, places: Ints) -> tuple[float, float]:
    """How far these values lie from the window's others (rms), and the others' own spread."""
    usual = np.ones(len(window.values), dtype=bool)
    usual[places] = False
    # Without the stray boards, which would pass for spread.
    usual &= np.bincount(window.labels)[window.labels] >= _FEW
    if np.count_nonzero(usual) < _FEW:
        return math.nan, math.nan
    centre, spread = _shape(window.values[usual])
    mean, std = _shape(window.values[places])
    return math.hypot(mean - centre, std * math.sqrt(1 - 1 / len(places))), spread


def _moved_too(symptom: Symptom, other: Window, places: Ints) -> bool:
    """Whether the other window left its usual level on the faulty panels, and by as much."""
    distance, spread = _departure(other, places)
    beyond_chance = distance > spread * (_CHANCE_SIGMAS + _CHANCE_WIDENING / math.sqrt(len(places)))
    return beyond_chance and distance > _SHARE_OF_MOVE * symptom.departure[0]


def _resembles(symptom: Symptom, cluster: Cluster) -> bool:
    """Whether a cluster too small to convict looks like the first or last of the same fault."""
    fault = symptom.cluster
    if cluster.outside or (cluster.cpk is not None and cluster.cpk < symptom.criteria.cpk_target):
        return True
    return fault.cpk is not None and abs(cluster.mean - fault.mean) < _RESEMBLES_WITHIN * fault.std


def _shows_traces(symptom: Symptom, other: Window, anywhere: bool) -> bool:
    """Whether the other window has a few values like the faulty ones, at about the same time."""
    small = symptom.criteria.min_cluster_size
    if len(other.clusters) == 1:
        return False
    traces = [c for c in other.clusters if c.size < small and _resembles(symptom, c)]
    if not traces:
        return False
    ages = len(other.values) - 1 - other.places_of(traces)
    if anywhere:
        return len(ages) > _PEER_STRAYS or bool(ages[-1] == 0 or ages[0] == len(other.values) - 1)
    during = (ages >= symptom.ages[-1] - _SLACK) & (ages <= symptom.ages[0] + _SLACK)
    if len(symptom.ages) <= 2 * _SLACK:
        during = np.abs(ages[:, None] - symptom.ages).min(axis=1) <= _SLACK
    return bool(np.count_nonzero(during) >= max(1, len(symptom.ages) // _FAULTY_PER_TRACE))


def _testimony(symptom: Symptom, other: Window, is_peer: bool) -> Witness:
    criteria, count = symptom.criteria, len(other.values)
    if math.isnan(other.lower) and math.isnan(other.upper):
        return Witness.SILENT
    if other.faults:
        return Witness.AFFECTED
    places = count - 1 - symptom.ages[symptom.ages < count]
    if is_peer and len(places) < len(symptom.ages):
        # A source keeps its own pace, so all that it has seen of the lot counts.
        places = np.arange(count)
    if count < min(criteria.min_cluster_size, len(symptom.window.values)) or len(places) < min(
        len(symptom.ages), criteria.min_cluster_size // 2 + 1
    ):
        return Witness.SILENT
    if _shows_traces(symptom, other, is_peer):
        return Witness.AFFECTED
    return Witness.SOUND if _is_better(symptom, other, places) else Witness.AFFECTED


def _is_better(symptom: Symptom, other: Window, places: Ints) -> bool:
    """Whether the other window is clearly more capable on the faulty panels."""
    target, fault = symptom.criteria.cpk_target, symptom.cluster
    mean, std = _shape(other.values[places])
    index = cpk(mean, std, other.lower, other.upper)
    if _moved_too(symptom, other, places):
        ample = len(places) >= _FEW and index > (_AMPLE + _FEW / len(places)) * target
        return ample and symptom.clearly_beaten_by(index, len(places))
    # Chance can divide one incapable group into two that look capable.
    alike = (
        abs(mean - fault.mean) < _ALIKE_WITHIN * fault.std
        and _ALIKE_NARROWEST * fault.std < std < _ALIKE_WIDEST * fault.std
    )
    if alike and index < target and fault.size >= _ALIKE_SIZES * symptom.criteria.min_cluster_size:
        return False
    usual = other.clusters[np.bincount(other.labels[places]).argmax()]
    return usual.cpk is None or symptom.clearly_beaten_by(usual.cpk, usual.size)


def _peer_testimony(symptom: Symptom, windows: list[Window]) -> Witness:
    """A bad batch reaches every position, so one sound position clears it, as it does at home."""
    heard = [_testimony(symptom, window, is_peer=True) for window in windows]
    if Witness.AFFECTED in heard and heard.count(Witness.AFFECTED) >= heard.count(Witness.SOUND):
        return Witness.AFFECTED
    return Witness.SOUND if Witness.SOUND in heard else Witness.SILENT


def _barely_sound(symptom: Symptom, other: Window) -> bool:
    """Whether the fault is slight, and the other window not much above the target."""
    target, fault = symptom.criteria.cpk_target, symptom.cluster
    slight = fault.cpk is not None and fault.cpk > target / _AMPLE
    lowest = min((c.cpk for c in other.clusters if c.cpk and c.size >= _FEW), default=math.inf)
    return slight and lowest < _BARELY * target


def isolate(
    windows: list[Window], faulty: Window, peers: Mapping[str, list[Window]], criteria: Criteria
) -> Attribution:
    """The cause of the fault in `faulty`, which is one of `windows`."""
    symptom = Symptom(faulty, criteria)
    heard = {w.position: _testimony(symptom, w, False) for w in windows if w is not faulty}
    sound = [name for name, witness in heard.items() if witness is Witness.SOUND]
    if any(not _barely_sound(symptom, w) for w in windows if w.position in sound):
        return Attribution("equipment", Ground.OTHER_POSITION_SOUND, sound)
    abroad = {name: _peer_testimony(symptom, theirs) for name, theirs in peers.items()}
    if sound and Witness.AFFECTED not in (*heard.values(), *abroad.values()):
        return Attribution("equipment", Ground.OTHER_POSITION_SOUND, sound)
    if affected := [name for name, witness in abroad.items() if witness is Witness.AFFECTED]:
        return Attribution("batch", Ground.PEER_AFFECTED, affected)
    if sound := [name for name, witness in abroad.items() if witness is Witness.SOUND]:
        if symptom.at_window_edge():
            return Attribution("undetermined", Ground.PEER_OUT_OF_STEP, sound)
        return Attribution("equipment", Ground.PEER_SOUND, sound)
    if affected := [name for name, witness in heard.items() if witness is Witness.AFFECTED]:
        return Attribution("batch", Ground.ALL_POSITIONS, affected)
    return Attribution("undetermined", Ground.ALONE, [])
