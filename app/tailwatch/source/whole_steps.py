"""A report's parts through their product's `Whole`, and its cases in among the streams'."""

from typing import NamedTuple

import numpy as np

from tailwatch.arrays import Floats, Ints, Records
from tailwatch.changes.watcher import odds_for
from tailwatch.faults.cases import Case
from tailwatch.source.layouts import Plan
from tailwatch.source.outliers import plain_score
from tailwatch.source.parts import Entered, Parts
from tailwatch.source.results import Readings, Together
from tailwatch.source.sightings import Sighting, case_of, sightings
from tailwatch.source.stepping import Batch, Stepped
from tailwatch.source.tries import NO_VERDICT
from tailwatch.source.whole_loop import CONTINUED, FIRST, SKIPPED
from tailwatch.source.wholes import MOST_NAMED, Arrivals, Whole
from tailwatch.streams.policy import Policy

# The yield has one part in so many of the change risk, however many tests there are.
_YIELD_SHARES = 10


class Seen(NamedTuple):
    together: Together | None
    sightings: list[Sighting]


def take_parts(
    wholes: dict[str, Whole],
    batch: Batch,
    plan: Plan,
    judged: tuple[Entered, Readings, Records],
    policy: Policy,
) -> Seen:
    """`judged` ends with whether each try failed. Only a part's first try counts."""
    (entered, readings, failed), tries, values = judged, batch.tries, batch.entry.values
    count, tests = len(tries.keys), int(readings.tests[0])
    kinds = np.where(entered.turns > 1, SKIPPED, np.where(entered.continues, CONTINUED, FIRST))
    if not tries.keys.all():  # One value by itself, with no serial or verdict, is no part.
        is_bare = np.bincount(tries.of_value, minlength=count) < 2
        kinds[is_bare & (tries.keys == 0) & (tries.verdicts == NO_VERDICT)] = SKIPPED
    if readings.late[0] or not kinds.any():
        return Seen(None, [])
    whole = wholes.get(tries.product) or wholes.setdefault(tries.product, Whole())
    troubles, outside = np.zeros(len(values), np.int8), np.zeros(len(values), np.bool_)
    troubles[readings.troubles[0]], outside[readings.failed] = readings.troubles[1], True
    is_odd = readings.scores > plain_score(tests, policy.part_risk)
    surprises: Floats = np.zeros(count)
    named: Ints = np.full((count, MOST_NAMED), -1)
    stops = whole.take(
        tries,
        (whole.columns(plan, tries.names), values, troubles, outside),
        Arrivals(kinds, entered.numbers, failed, is_odd),
        (odds_for(policy.change_risk, tests + 1), odds_for(policy.change_risk, _YIELD_SHARES)),
        (surprises, named),
    )
    seen = [one for at, why in stops for one in sightings(whole, at, why)]
    return Seen(Together(surprises, named, whole.tests), seen)


def add_cases(stepped: Stepped, seen: list[Sighting], batch: Batch, parts: Parts) -> None:
    """Each goes after the cases of its own part, so the order never depends on the batching."""
    entry, tries, cases = batch.entry, batch.tries, stepped.cases
    size = len(entry.values) // len(entry.reports)
    turns = np.zeros(len(entry.values), np.int64)
    turns[batch.order] = np.arange(len(batch.order))

    def value_of(case: Case) -> int:
        return (case.subject.seq - tries.seq) * size + case.subject.index

    taken = set(map(value_of, cases))
    after = turns[[value_of(case) for case in cases]].tolist()
    for extra, one in enumerate(seen):
        own = np.flatnonzero(tries.of_value == one.at)
        turn = int(turns[own if len(own) else tries.of_value < one.at].max(initial=-1))
        # A fault's id is made from an index, and a part's values may all have cases of their own.
        free = next((value for value in own[::-1].tolist() if value not in taken), None)
        report = int(own[0]) // size if len(own) else 0
        index = size + extra if free is None else free % size
        taken.add(-1 if free is None else free)
        stamp = tries.seq + report, index, float(tries.times[one.at]), entry.lot
        place = sum(other <= turn for other in after)
        cases.insert(place, case_of(one, entry.product, parts, int(batch.parts[one.at]), stamp))
        after.insert(place, turn)
        if stepped.alarms:
            notes = stepped.alarms.notes
            notes["cases"] += turns[notes["index"]] > turn
