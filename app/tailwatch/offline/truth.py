"""The faults that were reported for the simulated line, held against those that it injected."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from tailwatch.faults.records import Fault, Incident
from tailwatch.simulation.faults import InjectedFault
from tailwatch.simulation.line import Line


@dataclass(frozen=True)
class Match:
    """An injected fault and the faults opened for it. Each source reports its own.

    `delay_panels` runs from when the test became incapable to the first of them.
    """

    injected: InjectedFault
    faults: list[Fault]
    delay_panels: int | None
    right_cause: bool


@dataclass(frozen=True)
class Reckoning:
    """`faults_per_problem` is counted on each source and test that reported it, and should be 1."""

    injected: int
    found: int
    right_cause: int
    faults_per_problem: float | None
    matches: list[Match]
    false_faults: list[Fault]


@dataclass(frozen=True)
class IncidentScore:
    """`told` counts the incidents of the problems `found`, and `loud` all of warning or above."""

    problems: int
    found: int
    right_cause: int
    told: int
    loud: int
    false_incidents: list[Incident]
    delays: list[int]


def reckon(line: Line, faults: Sequence[Fault], window_size: int) -> Reckoning:
    """A fault is an injected one's if it opened on its test and source while a window held it.

    The cause is right if there is such a fault and every one of them names it.
    """
    matches = [_match(line, injected, faults, window_size) for injected in line.truth()]
    explained = {fault.id for match in matches for fault in match.faults}
    reported = sum(len({(fault.source, fault.test) for fault in match.faults}) for match in matches)
    return Reckoning(
        injected=len(matches),
        found=sum(bool(match.faults) for match in matches),
        right_cause=sum(match.right_cause for match in matches),
        faults_per_problem=len(explained) / reported if reported else None,
        matches=matches,
        false_faults=[fault for fault in faults if fault.id not in explained],
    )


def _match(line: Line, injected: InjectedFault, faults: Sequence[Fault], window_size: int) -> Match:
    own = [fault for fault in faults if _is_of(line, injected, fault, [fault.test], window_size)]
    delay = min(_panel(line, fault) for fault in own) - injected.incapable_from if own else None
    return Match(injected, own, delay, {fault.cause for fault in own} == {injected.cause})


def reckon_incidents(line: Line, incidents: Sequence[Incident], window_size: int) -> IncidentScore:
    """Linked incidents of several sources count as one, since a person is told once."""
    problems, explained = line.truth(), set()
    found = right = told = 0
    delays = []
    for injected in problems:
        own = [one for one in incidents if _is_of(line, injected, one, one.tests, window_size)]
        if own:
            explained |= {one.id for one in own}
            found += 1
            right += {one.cause for one in own} == {injected.cause}
            told += sum(
                not any(other.id in one.related for other in own[:at]) for at, one in enumerate(own)
            )
            delays.append(min(_panel(line, one) for one in own) - injected.incapable_from)
    loud = [one for one in incidents if one.severity != "notice"]
    false = [one for one in loud if one.id not in explained]
    return IncidentScore(len(problems), found, right, told, len(loud), false, delays)


def _is_of(
    line: Line, injected: InjectedFault, one: Fault | Incident, tests: list[str], window_size: int
) -> bool:
    last = injected.last_panel
    return (
        one.source in injected.sources
        and not {injected.test, *injected.other_tests}.isdisjoint(tests)
        and injected.first_panel <= _panel(line, one)
        and (last is None or _panel(line, one) < last + window_size)
    )


def _panel(line: Line, one: Fault | Incident) -> int:
    return int((datetime.fromisoformat(one.opened) - line.start).total_seconds() // line.pace_s)
