"""What an incident's faults add up to: its severity and cause, and what to tell a person."""

import re
from collections import Counter
from enum import Enum, auto

from tailwatch.diagnosis.evidence import listed
from tailwatch.diagnosis.result import Cause
from tailwatch.faults.cases import WHOLE_TESTS, ChangeKind
from tailwatch.faults.records import SEVERITIES, Incident, IncidentRecord, Member

# One stray reject is yield. From this many on, parts are failing.
FAILING_PARTS = 2
# One reel or one part feeds a few tests. This many that move at once share a rail, a ground or the
# fixture. Tuned against benchmarks/incidents.py.
BROAD = 8
# So many failed parts must pass their retest, and most of those retested, to blame the contact.
_PASSING_RETESTS = 3
_NAMED_TESTS = 3
_PLURALS = {"has": "have", "is": "are", "scatters": "scatter"}


class Ground(Enum):
    """What the incident's cause rests on."""

    FAULTS = auto()  # what most of its faults say
    BREADTH = auto()
    RETESTS = auto()


def describe(record: IncidentRecord) -> None:
    incident, members = record.incident, list(record.members.values())
    incident.faults = list(record.members)
    incident.tests = _in_order_of_moving(members)
    lead = max(members, key=lambda member: SEVERITIES.index(member.severity))
    failing = len(record.rejects) >= FAILING_PARTS and not record.is_notice
    if not record.is_notice:
        severity = "critical" if failing else lead.severity
        incident.severity = max(incident.severity, severity, key=SEVERITIES.index)
    incident.cause, ground = _cause(record, members)
    incident.change = _commonest_change(members)
    incident.title = _title(record, members)
    incident.evidence = _evidence(incident, members, lead, ground)
    incident.advice = _advice(record, lead, ground)


def _in_order_of_moving(members: list[Member]) -> list[str]:
    """A test's own fault dates it better than a joint change does. Format 2 stored no dates."""
    dates: dict[str, int] = {}
    if sum(member.change not in WHOLE_TESTS for member in members) >= BROAD:
        # Those explain the rejects, which may fail some other problem's test as well.
        members = [member for member in members if member.change != "rejects"]
    for member in sorted(members, key=lambda one: one.change in WHOLE_TESTS):
        for part, test in [(0, member.test)] if member.moves is None else member.moves:
            dates.setdefault(test, part)
    return sorted(dates, key=dates.__getitem__)


def _cause(record: IncidentRecord, members: list[Member]) -> tuple[Cause, Ground]:
    passed = sum(member.retests_passed for member in members)
    if passed >= _PASSING_RETESTS and passed > sum(member.retests_failed for member in members):
        return "equipment", Ground.RETESTS
    moved = {member.test for member in members if member.shape in ("run", "creep")}
    elsewhere = 2 * sum(member.seen_elsewhere for member in members) > len(members)
    named = Counter(member.cause for member in members if member.cause != "undetermined")
    cause = named.most_common(1)[0][0] if named else "undetermined"
    if len(moved) >= BROAD and not elsewhere and not record.is_notice:
        return "equipment", Ground.BREADTH
    return cause, Ground.FAULTS


def _title(record: IncidentRecord, members: list[Member]) -> str:
    incident, kinds = record.incident, {member.kind for member in members}
    tests, several = incident.tests, len(incident.tests) > 1
    who = listed(tests) if len(tests) <= _NAMED_TESTS else f"{len(tests):,} tests"
    have, are = ("have", "are") if several else ("has", "is")
    if "damage" in kinds:
        worst, paths = members[0].worst_path, len(incident.positions)
        what = "shows damage" if incident.severity == "critical" else "has changed"
        if worst and paths > 1:
            return f"{who} {what} on {paths:,} paths, worst on {worst}"
        return f"{who} {what}{_where(incident, 'on path')}"
    if "sensor" in kinds:
        if transducer := _shared_end(incident.positions):
            return f"{who} has lost transducer {transducer}"
        return f"{who} has lost its signal{_where(incident, 'on path')}"
    if "conditions" in kinds:
        return f"{who} is outside the conditions of its baseline"
    if record.is_notice:
        return f"{who} {have} been below the Cpk target from the start"
    if incident.change == "rejects":
        who, what = members[0].headline, ""
    elif incident.severity == "critical":
        what = f"{are} failing parts"
    elif all(member.is_failing for member in members):
        what = f"{have} always failed some parts"
    elif "capability" in kinds:
        what = f"{are} no longer capable"
    else:
        what = _change(members, several)
    if incident.cause == "batch" and incident.lots:
        where = f" on lot{'s' * (len(incident.lots) > 1)} {listed(incident.lots)}"
    else:
        where = _where(incident, "at position") if _is_local(record) else ""
    return f"{who} {what}".rstrip() + where


def _commonest_change(members: list[Member]) -> ChangeKind | None:
    """An incident that began with a change of the whole is known by that."""
    if members[0].change in WHOLE_TESTS:
        return members[0].change
    changes = Counter(member.change for member in members if member.change)
    return changes.most_common(1)[0][0] if changes else None


def _change(members: list[Member], several: bool) -> str:
    change = _commonest_change(members)
    lead = next(member for member in members if member.change == change)
    # A member that format 2 stored has only its shape.
    words = lead.headline or ("has drifted" if lead.shape == "creep" else "has shifted")
    verb, rest = words.split(" ", 1)
    if several and change == "stuck" and verb == "is":
        return "are frozen"
    return f"{_PLURALS.get(verb, verb)} {rest}" if several else words


def _shared_end(paths: list[str]) -> str | None:
    """The one transducer that is on all these paths, if they are named like "1-8"."""
    ends = [set(re.split(r"\s*(?:->|[-_>:,/])\s*", path.split("@")[0])) for path in paths]
    shared = set.intersection(*ends) if ends and all(len(pair) == 2 for pair in ends) else set()
    return shared.pop() if len(shared) == 1 else None


def _is_local(record: IncidentRecord) -> bool:
    footprints = record.footprints.values()
    unsure = [one for one in footprints if one.everywhere is None]
    local = sum(one.everywhere is False for one in footprints)
    if len(record.incident.positions) == 1:
        local += len(unsure)
    return 2 * local > len(footprints)


def _where(incident: Incident, words: str) -> str:
    positions = [position for position in incident.positions if position]
    return f" {words}{'s' * (len(positions) > 1)} {listed(positions)}" if positions else ""


def _evidence(incident: Incident, members: list[Member], lead: Member, ground: Ground) -> str:
    agreeing = [member for member in members if member.cause == incident.cause]
    lead = lead if lead in agreeing or not agreeing else agreeing[0]
    # A fault's own conclusion is left out where the incident knows better.
    own = lead.evidence if lead.cause == incident.cause else _symptom(lead.evidence)
    count = len(incident.tests)
    sentences = [f"{lead.test}: {own}" if count > 1 else own]
    if incident.change in WHOLE_TESTS:
        sentences = [members[0].evidence]
        if len(members) > 1 and count > 1:
            sentences.append(f"Of {count:,} tests, {incident.tests[0]} moved first.")
    elif ground is Ground.BREADTH:
        sentences.insert(0, f"{count:,} tests moved on the same parts, which no one reel explains.")
    elif count > 1 and incident.severity != "notice":
        sentences.insert(0, f"{count:,} tests went wrong on the same parts.")
    if ground is Ground.RETESTS:
        sentences.append("Parts that failed have passed when tested again.")
    return " ".join(sentences)


def _symptom(evidence: str) -> str:
    cut = max(evidence.rfind(", and "), evidence.rfind(", while "))
    return evidence if cut < 0 else evidence[:cut] + "."


def _advice(record: IncidentRecord, lead: Member, ground: Ground) -> str:
    incident = record.incident
    if lead.kind == "damage" and incident.severity != "critical":
        return (
            "Inspect it when you can. If it is sound, as after running in or a service, make this"
            " the baseline. You will be told again if the change grows."
        )
    if lead.kind == "damage":
        return "Check the sensor and its cable, and then inspect the structure or the machine."
    if lead.kind == "sensor":
        return (
            "Check the cables and the bond of the transducers. Damage on these paths cannot be seen"
            " until then. After a transducer is replaced, recalibrate its paths."
        )
    if lead.kind == "conditions":
        return (
            "Damage may be missed until the conditions return. If they are normal ones and the"
            " structure is sound, recalibrate on captures that span them."
        )
    if record.is_notice:
        return (
            "Nothing is urgent. Review the limits and the measurement of each test. Give a lower"
            " cpk_target to one that is good enough, or mute it."
        )
    hold = "Hold the parts tested since it began"
    if ground is Ground.RETESTS:
        advice = "Clean or replace the probes of these tests, and test the failed parts again."
    elif incident.cause == "equipment" and _is_local(record):
        advice = f"Check the probes, wiring and seating{_where(incident, 'at position')}."
        advice += " Then test the parts since it began again."
    elif ground is Ground.BREADTH:
        advice = "Check what these tests share: a supply rail, a ground or the fixture."
        advice += " Measure a known good board to confirm it, and test the parts again."
    elif incident.cause == "equipment":
        advice = "Check this tester's instruments and fixture with a known good board."
        advice += " Then test the parts since it began again."
    elif incident.cause == "batch":
        advice = f"{hold}, and check the reel or material that was loaded then."
    elif incident.change == "rejects":
        advice = "Look at why the failed parts failed, and test one of them on another tester."
    elif incident.change == "stuck":
        advice = "Check the instrument, its cable and the test step that reads it."
    else:
        advice = (
            "Measure a known good board: if it reads wrong too, the equipment is at fault. Or"
            " measure one of these parts on another tester: if that agrees, the parts are."
        )
    may_be_planned = lead.kind == "shift" and incident.change != "rejects"
    planned = " If the change was planned, accept it." if may_be_planned else ""
    return advice + planned
