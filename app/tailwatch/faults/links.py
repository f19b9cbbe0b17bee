"""Incidents of different sources that are about the same parts, such as one reel on two testers."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from tailwatch.faults.peers import PEER_WITHIN_S
from tailwatch.faults.records import Incident, link_keys

_WITHIN = timedelta(seconds=PEER_WITHIN_S)


def related_to(incident: Incident, others: Iterable[Incident]) -> list[Incident]:
    """Those on one of the same tests and lots, which began within a shift's time of its life."""
    keys = set(link_keys(incident))
    return [
        other
        for other in others
        if other.source != incident.source
        and keys.intersection(link_keys(other))
        and not _ends_long_before(incident, other)
        and not _ends_long_before(other, incident)
    ]


def _ends_long_before(one: Incident, other: Incident) -> bool:
    if one.closed is None:
        return False
    return datetime.fromisoformat(other.began) - datetime.fromisoformat(one.closed) > _WITHIN
