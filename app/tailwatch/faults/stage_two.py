"""The one driver of stage two, for the service and for a replay."""

import logging
from collections.abc import AsyncIterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from tailwatch.faults.alarm_list import AlarmList
from tailwatch.faults.cases import Alarm, Case
from tailwatch.faults.examination import Examination, Finding, examine
from tailwatch.faults.ledger import Ledger
from tailwatch.faults.peers import OtherSources, Peers, choose_peers
from tailwatch.streams.notes import CAPABLE, IN_CASE, TROUBLED
from tailwatch.streams.triggers import Trigger

log = logging.getLogger(__name__)

# The verdict on an alarm whose windows are plainly capable.
NO_FAULT = Finding(False, None, "")
_AS_A_WHOLE = "No fault: each position is well above the Cpk target, taken as a whole."
_FIELDS = ("cases", "route", "index", "triggers", "part", "shows", "count")


class Host(OtherSources, Protocol):
    async def examine(self, case: Case, peers: Peers) -> Examination:
        """`examine_safely`, wherever the host does its sums."""

    async def case_of(self, listed: AlarmList, place: int) -> Case:
        """`listed.case`, for which the host may have to fetch the windows."""


class Work(NamedTuple):
    """Some of a report's cases, from the one numbered `first` on, and the alarms among them."""

    cases: Sequence[Case]
    alarms: AlarmList | None = None
    places: slice = slice(None)
    first: int = 0


class Decision(NamedTuple):
    """Of an alarm, a case, or both. `values_seen` is the count of its stream by then.

    An alarm with no case has only a brief finding, which `worked_out` completes.
    """

    alarm: Alarm | None
    case: Case | None
    finding: Finding | None
    values_seen: int


async def decide(work: Work, ledger: Ledger, host: Host) -> AsyncIterator[Decision]:
    """Enter the cases and the alarms in the ledger, in the order that their values were stepped."""
    done, alarms = 0, work.alarms
    if alarms is not None:
        places = np.arange(*work.places.indices(len(alarms)))
        places = places[alarms.notes["route"][places] != IN_CASE]
        notes, heading = alarms.notes[places], alarms.heading
        columns = (notes[field].tolist() for field in _FIELDS)
        for place, alarm, cases, route, index, triggers, part, shows, count in zip(
            places.tolist(), alarms.at(places), *columns, strict=True
        ):
            while done < cases - work.first:
                yield await _decide_case(work.cases[done], ledger, host)
                done += 1
            seq, counts = heading.seq + index // heading.size, not triggers & Trigger.LATE
            fault, finding = ledger.enter_alarm(alarm, seq, part, shows, counts), NO_FAULT
            if route == TROUBLED and fault:
                finding = Finding(True, fault.cause, fault.evidence, [alarm.position])
            elif route != CAPABLE:
                finding = await _diagnose(await host.case_of(alarms, place), ledger, host)
            yield Decision(alarm, None, finding, count)
    for case in work.cases[done:]:
        yield await _decide_case(case, ledger, host)


def worked_out(brief: Finding, case: Case) -> Finding:
    """An alarm's whole diagnosis. It keeps the verdict that has been published."""
    if case.subject.is_monitor:
        return brief
    whole = examine_safely(case, {}).published()
    if brief.fault and brief.cause != whole.cause:
        whole.evidence = brief.evidence
        whole.faulty_positions = whole.faulty_positions or brief.faulty_positions
    elif whole.fault and not brief.fault:
        whole.evidence, whole.faulty_positions = _AS_A_WHOLE, []
        whole.clusters = [cluster | {"faulty": False} for cluster in whole.clusters]
    whole.fault, whole.cause = brief.fault, brief.cause
    return whole


def examine_safely(case: Case, peers: Peers) -> Examination:
    """One case must not hold up every later fault of its source."""
    try:
        return examine(case, peers)
    except Exception:
        log.exception("stage two failed", extra={"test": case.subject.test})
        return Examination(
            False, None, "Stage two failed on this window; the service's log says why."
        )


async def _decide_case(case: Case, ledger: Ledger, host: Host) -> Decision:
    """A case with no window has no finding."""
    finding = await _diagnose(case, ledger, host) if case.windows else None
    ledger.enter(case, finding)
    return Decision(case.subject.alarm, case, finding, case.subject.count)


async def _diagnose(case: Case, ledger: Ledger, host: Host) -> Examination:
    finding = await host.examine(case, {})
    # Only another source can tell a bad batch from a tester that is wrong everywhere.
    is_of_test = not (case.subject.is_monitor or case.subject.whole)
    unsure = finding.fault and finding.cause != "equipment" and is_of_test
    if unsure and (peers := await choose_peers(ledger.source, case.subject, host)):
        finding = await host.examine(case, peers)
    return finding
