"""The one driver of stage two, for the service and for a replay."""

import logging
from typing import Protocol

from tailwatch.faults.cases import Case
from tailwatch.faults.examination import Examination, examine
from tailwatch.faults.ledger import Ledger
from tailwatch.faults.peers import OtherSources, Peers, choose_peers

log = logging.getLogger(__name__)


class Host(OtherSources, Protocol):
    async def examine(self, case: Case, peers: Peers) -> Examination:
        """`examine_safely`, wherever the host does its sums."""


async def decide(case: Case, ledger: Ledger, host: Host) -> Examination | None:
    """Diagnose a case and enter it in the ledger. One with no window has no finding."""
    finding = None
    if case.windows:
        finding = await host.examine(case, {})
        # Only another source can tell a bad batch from a tester that is wrong everywhere.
        unsure = finding.fault and finding.cause != "equipment" and not case.subject.is_monitor
        if unsure and (peers := await choose_peers(ledger.source, case.subject, host)):
            finding = await host.examine(case, peers)
    ledger.enter(case, finding)
    return finding


def examine_safely(case: Case, peers: Peers) -> Examination:
    """One case must not hold up every later fault of its source."""
    try:
        return examine(case, peers)
    except Exception:
        log.exception("stage two failed", extra={"test": case.subject.test})
        return Examination(
            False, None, "Stage two failed on this window; the service's log says why."
        )
