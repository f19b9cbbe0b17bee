"""Whether a fault and an incident are one event."""

from tailwatch.changes.events import SETTLING
from tailwatch.diagnosis.result import Cause
from tailwatch.faults import footprints
from tailwatch.faults.cases import WHOLE_TESTS
from tailwatch.faults.footprints import Footprint
from tailwatch.faults.records import FaultRecord, IncidentRecord
from tailwatch.faults.wording import BROAD

# Tuned against the rails of benchmarks/incidents.py.
_BROAD_LEEWAY = 2.0
# A joint change may follow the first test that moved by so many values.
_LEAD = 60
# An event has stopped spreading when it has had no new fault for so many values.
_SPREADING = 400


def misfit(footprint: Footprint, home: IncidentRecord) -> float:
    """Below 1 if a fault is on the same parts and positions as an incident's."""
    # A change of the whole is on so many parts that it would match anything.
    wholes = [key for key, member in home.members.items() if member.change in WHOLE_TESTS]
    theirs = [one for key, one in home.footprints.items() if key not in wholes]
    sure = [one for one in theirs if one.everywhere is not None]
    theirs = sure if len(sure) > 1 and footprint.shape != "scatter" else theirs
    # What has moved many tests has probably moved this one too.
    is_broad = len(home.members) >= BROAD
    # A run must match a quarter of them, or near misses would chain two problems.
    anywhere = is_broad or footprints.are_first_signs(footprint, theirs)
    found = sorted(footprints.mismatch(footprint, one, anywhere) for one in theirs)
    pick = 0 if footprint.shape == "scatter" else (len(found) - 1) // 4
    return found[pick] / (_BROAD_LEEWAY if is_broad else 1.0) if found else float("inf")


def takes_in(home: IncidentRecord, record: FaultRecord, part: int) -> bool:
    """Whether an incident's change of the whole names a fault's test, or is still spreading.

    A test with a change of its own is no part of the joint score. So while that stays changed,
    more is moving than has been told, and what is told next is the same event.
    """
    if are_at_odds(home.incident.cause, record.fault.cause):
        return False
    for key, member in home.members.items():
        whole, own = home.footprints.get(key), record.footprint
        if member.change in WHOLE_TESTS and whole and own and _share_a_place(whole, own):
            is_named = any(test == record.fault.test for _, test in member.moves or ())
            is_lately = (
                member.change == "joint" and part - home.grown_at < _SPREADING * whole.stride
            )
            if (is_named or is_lately) and member.state != "closed":
                return True
    return False


def accounts_for(record: FaultRecord, home: IncidentRecord, part: int) -> bool:
    """Whether a change of the whole is the event of an incident that is open already."""
    whole, theirs = record.footprint, list(home.footprints.values())
    if not (whole and theirs):
        return False
    if takes_in(home, record, part):
        return True
    is_there = 2 * sum(_share_a_place(whole, one) for one in theirs) > len(theirs)
    is_named = not {member.test for member in home.members.values()}.isdisjoint(record.fault.tests)
    if record.fault.change == "rejects":
        return (is_named or not record.fault.tests) and misfit(whole, home) < 1
    since = (home.first_part - whole.onset) / whole.stride
    return is_there and (is_named or -_LEAD < since < SETTLING)


def are_at_odds(one: Cause, other: Cause) -> bool:
    return len({one, other} - {"undetermined"}) > 1


def _share_a_place(one: Footprint, other: Footprint) -> bool:
    if False not in (one.everywhere, other.everywhere):
        return True
    return True not in (one.everywhere, other.everywhere) and bool(
        {*one.positions} & {*other.positions}
    )
