"""When an incident began and ended, exactly enough to find the place among a stream's values."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from tailwatch.faults.records import IncidentRecord, span_of
from tailwatch.source.part_views import labelled
from tailwatch.source.parts import Parts

# A part that fails early skips its later tests, so one serial would not do.
_SERIALS = 20
_SAME_TIME_S = 1e-6


@dataclass(frozen=True)
class Moment:
    """A backfill gives many parts one `time`. `share` of those came before the moment, and
    `serials` are of the first few that came after it."""

    time: float
    share: float
    serials: frozenset[str] = frozenset()


def moments_of(parts: Parts, record: IncidentRecord, position: str) -> list[Moment]:
    """Its onset, and its end if it has one."""
    incident, span = record.incident, span_of(record)
    here = labelled(parts, lambda own: (own.product, own.position) == (span.product, position))

    def before(number: int, time: float, unknown_share: float) -> Moment:
        tied = np.flatnonzero(here & (abs(parts.records["time"] - time) < _SAME_TIME_S))
        if not len(tied):
            return Moment(time, unknown_share)
        cut = int(tied.searchsorted(number - parts.first))
        earlier = {"", *(parts.serials[at] for at in tied[:cut].tolist())}
        later = frozenset(parts.serials[at] for at in tied[cut : cut + _SERIALS].tolist())
        return Moment(time, cut / len(tied), later - earlier)

    found = [before(span.first, _seconds(incident.began), 0.0)]
    if span.last is not None and incident.closed:
        last = parts.ref(span.last)
        found.append(before(span.last + 1, last.time if last else _seconds(incident.closed), 1.0))
    return found


def _seconds(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()
