"""Stage two for a change of the whole part or of the yield: where it is, and its words."""

from tailwatch.diagnosis.evidence import listed
from tailwatch.diagnosis.result import Cause
from tailwatch.faults.cases import Subject, WholeChange
from tailwatch.faults.footprints import EVERYWHERE, Footprint
from tailwatch.times import time_text

# A score shows its onset to within about so many values.
_SLACK_VALUES = 10


def footprint_of_whole(subject: Subject, change: WholeChange) -> Footprint:
    onset = change.first_part.number if change.first_part else subject.part
    stride, place = max(change.of_positions, 1), (change.positions, not _is_local(change))
    if change.kind == "joint":
        slack = float(_SLACK_VALUES * stride)
        return Footprint("run", *place, onset, slack, onset, subject.part, stride=stride)
    # A rise of rejects began about as long before its first reject as there is between two.
    slack = 2 * (subject.part - onset + 1) / max(change.failed, 1)
    return Footprint("scatter", *place, onset, slack, onset, subject.part, change.rejects, stride)


def cause_of(change: WholeChange) -> Cause:
    return "equipment" if _is_local(change) else "undetermined"


def headline_of(change: WholeChange) -> str:
    """That of a joint change follows its tests' names. That of the yield stands alone."""
    if change.kind == "joint":
        return "no longer vary as they did" if change.is_relation else "have moved together"
    if change.before is None:
        return f"Nearly every part has failed from the first: the yield is {_percent(change.after)}"
    return f"The yield has fallen from {_percent(change.before)} to {_percent(change.after)}"


def evidence_of(change: WholeChange) -> str:
    part, tests = change.first_part, [test for _, test in change.tests]
    since = f" since part {part.serial}" if part and part.serial else " since"
    since = f"{since}{' at' * bool(part.serial)} {time_text(part.time)[11:16]} UTC" if part else ""
    where = f" at position{'s' * (len(change.positions) > 1)} {listed(change.positions)}"
    where = where if _is_local(change) else ""
    if change.kind == "joint":
        what = (
            f"Taken together, the values of the parts{where} have been unlike earlier ones{since}"
        )
        return f"{what}. The tests that contribute most are {listed(tests)}."
    counts = f"{change.failed:,} of the {change.parts:,} parts{where}{since} have failed"
    found = f"{headline_of(change)}: {counts}." if change.before is not None else f"{counts}."
    if tests:
        found += f" They fail {listed(tests)}."
    if change.unnamed:
        some = f"{change.unnamed:,} of them" if tests else "them"
        found += f" The tester failed {some} on something that logs no value."
    return found


def _is_local(change: WholeChange) -> bool:
    return len(change.positions) < EVERYWHERE * change.of_positions


def _percent(share: float) -> str:
    return f"{100 * share:.1f}%" if 0.95 < share < 0.9995 else f"{100 * share:.0f}%"
