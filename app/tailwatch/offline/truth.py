"""The faults that were reported for the simulated line, held against those that it injected."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from tailwatch.faults.records import Fault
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
    """`faults_per_problem` is counted on each source that reported it, and should be 1."""

    injected: int
    found: int
    right_cause: int
    faults_per_problem: float | None
    matches: list[Match]
    false_faults: list[Fault]


def reckon(line: Line, faults: Sequence[Fault], window_size: int) -> Reckoning:
    """A fault is an injected one's if it opened on its test and source while a window held it.

    The cause is right if there is such a fault and every one of them names it.
    """
    matches = [_match(line, injected, faults, window_size) for injected in line.truth()]
    explained = {fault.id for match in matches for fault in match.faults}
    reported = sum(len({fault.source for fault in match.faults}) for match in matches)
    return Reckoning(
        injected=len(matches),
        found=sum(bool(match.faults) for match in matches),
        right_cause=sum(match.right_cause for match in matches),
        faults_per_problem=len(explained) / reported if reported else None,
        matches=matches,
        false_faults=[fault for fault in faults if fault.id not in explained],
    )


def _match(line: Line, injected: InjectedFault, faults: Sequence[Fault], window_size: int) -> Match:
    def panel(fault: Fault) -> int:
        return int(
            (datetime.fromisoformat(fault.opened) - line.start).total_seconds() // line.pace_s
        )

    own = [
        fault
        for fault in faults
        if fault.test == injected.test
        and fault.source in injected.sources
        and panel(fault) >= injected.first_panel
        and (injected.last_panel is None or panel(fault) < injected.last_panel + window_size)
    ]
    delay = min(map(panel, own)) - injected.incapable_from if own else None
    return Match(injected, own, delay, {fault.cause for fault in own} == {injected.cause})
