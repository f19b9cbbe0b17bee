"""An address that is told of notices: in order, at least once, and by one replica at a time."""

import asyncio
import logging
from abc import ABC, abstractmethod
from enum import Enum, auto

import msgspec

from tailwatch import ids
from tailwatch.faults.records import SEVERITIES, Incident
from tailwatch.service.service import Service
from tailwatch.store import feed
from tailwatch.store.faults import fill_related
from tailwatch.store.feed import FeedItem

log = logging.getLogger(__name__)

TIMEOUT_S = 5
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 60
_POLL_S = 0.25


class Attempt(Enum):
    DELIVERED = auto()
    SKIPPED = auto()  # there was nothing in the notices for this address
    UNREACHABLE = auto()
    FAILED = auto()  # the receiver answers, and cannot handle this notice
    REFUSED = auto()


# After so many tries, a notice is dropped so that later ones get through: about 8 s for one
# that is refused, and 25 minutes for one that fails. One that cannot be reached is waited for.
_MOST_TRIES = {Attempt.REFUSED: 5, Attempt.FAILED: 30}


class _AboutIncident(msgspec.Struct):
    incident: Incident


class Outlet(ABC):
    """`kind` names its metrics. `label` names it in the log, and holds no secret."""

    kind: str
    at_once = 1
    longest_s: float = TIMEOUT_S

    def __init__(self, service: Service, url: str, label: str) -> None:
        self._service = service
        self._id = ids.digest(url)
        self.label = label
        self._delivered = 0
        self._tries = 0

    @abstractmethod
    async def deliver(self, notices: list[FeedItem]) -> tuple[Attempt, int]:
        """How it went, and the number of the last notice that it covered."""

    @property
    def is_ready(self) -> bool:
        return True

    async def next_notices(self) -> list[FeedItem]:
        """The first call also enrols the address."""
        lease_s = self.longest_s + self._pause_s + 1
        arguments = (
            self._id,
            self._service.worker_id,
            lease_s,
            self._delivered,
            self.at_once if self.is_ready else 1,
        )
        notices = await feed.next_notices(self._service.database, *arguments)
        self._delivered = 0
        return notices

    async def serve(self) -> None:
        while True:
            notices = await self.next_notices()
            if not (notices and self.is_ready):
                await asyncio.sleep(_POLL_S if self.is_ready else 4 * _POLL_S)
                continue
            attempt, through = await self.deliver(notices)
            if self._is_done(attempt):
                self._delivered, self._tries = through, 0
            else:
                await asyncio.sleep(self._pause_s)

    async def worth_telling(self, notice: FeedItem) -> Incident | None:
        """The notice's incident, unless another source's has already said as much."""
        if not notice.kind.startswith("incident."):
            return None
        incident = msgspec.json.decode(notice.data, type=_AboutIncident).incident
        rank = SEVERITIES.index
        earlier = await fill_related(self._service.database, incident)
        told = any(rank(other.severity) >= rank(incident.severity) for other in earlier)
        return None if told else incident

    @property
    def _pause_s(self) -> float:
        return float(min(_FIRST_PAUSE_S * 2 ** min(self._tries - 1, 10), _LONGEST_PAUSE_S))

    def _is_done(self, attempt: Attempt) -> bool:
        done = self._service.done
        if attempt in (Attempt.DELIVERED, Attempt.SKIPPED):
            done[f"{self.kind}_deliveries", ""] += attempt is Attempt.DELIVERED
            return True
        self._tries += 1
        done[f"{self.kind}_failures", ""] += 1
        if attempt in _MOST_TRIES and self._tries >= _MOST_TRIES[attempt]:
            done[f"{self.kind}_drops", ""] += 1
            log.error(f"a {self.kind} was given up", extra={"to": self.label, "tries": self._tries})
            return True
        return False
