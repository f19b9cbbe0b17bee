"""Making a case from a change of a product's joint score, or of its yield."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from tailwatch.arrays import Ints
from tailwatch.changes.layout import RING, TOLD
from tailwatch.changes.news import open_news
from tailwatch.changes.rejects import evidence_of_rise
from tailwatch.faults.cases import WHOLE_TESTS, Case, Subject, WholeChange
from tailwatch.joint.tracking import PLAIN_SHARE
from tailwatch.source.part_views import labelled
from tailwatch.source.parts import FAIL, Parts
from tailwatch.source.whole_loop import (
    JOINT_BEGAN,
    JOINT_NEWS,
    JOINT_TOLD,
    PARTS,
    REJECTS_BEGAN,
    REJECTS_NEWS,
    REJECTS_TOLD,
)
from tailwatch.source.wholes import Whole
from tailwatch.streams.triggers import Trigger

_MOST_NAMED = 50
# A test has moved if its level is so many sigmas from home, which is four standard errors.
_MOVED = 0.5
# Another position shows a change if its last so many scores have risen half as far.
_LATEST = 8
# Rejects are on some positions only if that is e ** this times as likely as on all alike.
_LOCAL = 4.0
# The plot of a yield has so many runs of parts on each side of its onset, of at least this length.
_RUNS, _SHORTEST_RUN = 30, 10


class Sighting(NamedTuple):
    """A change as it stood after one try. `onset` is a part's number, or 0 if the change is over.

    One of the yield is filled in from the parts, once their results are known.
    """

    at: int
    triggers: int
    change: WholeChange
    onset: int = 0
    windows: dict[str, np.ndarray] | None = None


def sightings(whole: Whole, at: int, why: int) -> list[Sighting]:
    found = []
    for told, began, goes_on, look in (
        (JOINT_TOLD, JOINT_BEGAN, JOINT_NEWS, _of_score),
        (REJECTS_TOLD, REJECTS_BEGAN, REJECTS_NEWS, _of_yield),
    ):
        if why & (began | goes_on):
            one = look(whole, at, Trigger.SHIFT if why & began else Trigger.SHIFT_REVIEW)
            if why & began or not one.onset:
                whole.counts[told] = whole.counts[PARTS] * bool(one.onset)
            found.append(one if one.onset else one._replace(triggers=Trigger.RETURN))
    return found


def _of_score(whole: Whole, at: int, triggers: int) -> Sighting:
    names, watches = list(whole.positions), whole.watches
    told = {
        position: [one for one in open_news(watches[position]) if one["known_to"] == TOLD]
        for position in np.flatnonzero(watches["open"]).tolist()
    }
    leads = [position for position, changes in told.items() if changes]
    if not leads:
        return Sighting(at, triggers, WholeChange("joint"))
    # The ring of each position, oldest first.
    places = (watches["count"][:, None] + 1 + np.arange(RING)) % RING
    scores = np.take_along_axis(watches["ring"], places, axis=1)
    rises = np.median(scores[:, -_LATEST:], axis=1)
    shown = sorted({*leads, *np.flatnonzero(rises > max(0.5 * rises[leads].max(), 1.0)).tolist()})
    cells = whole.cells[shown]
    with np.errstate(all="ignore"):
        moves = np.nan_to_num((cells["level"] - cells["home"]) / (1.25 * cells["usual"]))
    moves = np.abs(np.where(cells["known"] > RING, moves, 0.0).mean(axis=0))
    shares = cells["share"].mean(axis=0)
    weights = np.maximum(shares / PLAIN_SHARE, np.minimum(moves / _MOVED, 1.0 + shares))
    order = np.argsort(-weights, kind="stable")[:_MOST_NAMED]
    order = order[: max((weights[order] >= max(1.0, 0.1 * weights.max())).sum(), 2)]
    onset = min(int(one["place"]) for position in leads for one in told[position])
    # Only a test that is plainly out can be dated by itself.
    since = np.where(shares > 2 * PLAIN_SHARE, cells["calm_part"].min(axis=0), 0)
    tests = list(whole.tests)
    change = WholeChange(
        "joint",
        tests=[(max(int(since[j]) + 1, onset), tests[j]) for j in order.tolist()],
        positions=[names[position] for position in shown],
        of_positions=len(names),
        # Such tests are far out beside the others, though not by themselves.
        is_relation=bool(np.median(shares[order]) > PLAIN_SHARE + 4 * np.median(moves[order]) ** 2),
        after=float(rises[leads].max()),
    )
    seen = np.minimum(watches["seen"], RING)
    windows = {names[p]: scores[p, RING - seen[p] :] for p in [*leads, *shown] if seen[p]}
    return Sighting(at, triggers, change, onset, dict(list(windows.items())[:_LATEST]))


def _of_yield(whole: Whole, at: int, triggers: int) -> Sighting:
    rates = whole.rates[whole.rates["is_open"] != 0]
    change = WholeChange("rejects", of_positions=len(whole.positions))
    if not len(rates):
        change.good_from = int(whole.rates["back_place"].max())
        return Sighting(at, triggers, change)
    first = rates[rates["onset"].argmin()]
    change.before = float(1.0 - first["before"]) if first["before"] >= 0 else None
    return Sighting(at, triggers, change, int(first["onset"]))


def case_of(
    one: Sighting, product: str, parts: Parts, part: int, stamp: tuple[int, int, float, str]
) -> Case:
    """`stamp` is the entry's number, an index that no other case has, the time and the lot."""
    change, windows = one.change, one.windows or {}
    if one.onset:
        change.first_part = parts.ref(max(one.onset, parts.first))
        change.lots = parts.lots_since(one.onset, product, part)
        if change.kind == "rejects":
            windows = {"": _count_rejects(change, product, parts, one.onset, part)}
    return Case(subject_of(change, product, one.triggers, part, stamp), windows)


def subject_of(
    change: WholeChange, product: str, triggers: int, part: int, stamp: tuple[int, int, float, str]
) -> Subject:
    seq, index, time, lot = stamp
    return Subject(
        *(seq, index, int(triggers), time, product, WHOLE_TESTS[change.kind], "", ""),
        unit="%" if change.kind == "rejects" else "sigma",
        lot=lot,
        count=0,
        judged=0,
        window_size=RING,
        cpk_target=0.0,
        min_cluster_size=0,
        is_monitor=False,
        damaged=False,
        part=part,
        good_from=change.good_from or part + 1,
        whole=change,
    )


def _count_rejects(change: WholeChange, product: str, parts: Parts, onset: int, last: int) -> Ints:
    """Fill in where the rejects are and what they fail. Returns the yield of each run of parts."""
    records = parts.records[: last + 1 - parts.first]
    own = labelled(parts, lambda label: label.product == product)[: len(records)]
    numbers = parts.first + np.flatnonzero(own & (records["late"] == 0))
    failed = records["first_result"][numbers - parts.first] == FAIL
    names, of_label = np.unique([label.position for label in parts.labels], return_inverse=True)
    places, since = of_label[records["label"][numbers - parts.first]], numbers >= onset
    tested, lost = (
        np.bincount(places[some], minlength=len(names)) for some in (since, since & failed)
    )
    shown = _worst_positions(tested, lost)
    there = np.isin(places, shown)
    rejects = numbers[there & since & failed].tolist()
    tests = Counter(test for number in rejects for test in parts.failed_tests.get(number, ()))
    change.tests = [(onset, test) for test, _ in tests.most_common(_MOST_NAMED)]
    change.positions, change.parts = names[shown].tolist(), int((there & since).sum())
    change.failed, change.rejects = len(rejects), rejects[-RING:]
    change.unnamed = sum(not parts.failed_tests.get(number) for number in rejects)
    change.after = 1.0 - len(rejects) / max(change.parts, 1)
    size = max(math.ceil(change.parts / _RUNS), _SHORTEST_RUN)
    passed = ~failed[there][-(change.parts + _RUNS * size) :]
    runs: Ints = 100.0 * passed[len(passed) % size :].reshape(-1, size).mean(axis=1)
    return runs


def _worst_positions(tested: Ints, failed: Ints) -> Ints:
    """Those that fail plainly more than the rest, or else all."""
    order = np.flatnonzero(tested)
    order = order[np.argsort(-failed[order] / tested[order], kind="stable")]
    parts, lost = np.cumsum(tested[order]).tolist(), np.cumsum(failed[order]).tolist()
    # Among many positions, some are the worst by chance.
    gains = [
        evidence_of_rise(lost[at], parts[at], lost[-1] - lost[at], parts[-1] - parts[at])
        - math.log(math.comb(len(order), at + 1))
        for at in range(len(order) - 1)
    ]
    is_local = bool(gains) and max(gains) > _LOCAL - math.log(2)
    return np.sort(order[: gains.index(max(gains)) + 1] if is_local else order)
