"""Telling people of incidents by chat or e-mail, at a rate that they can read."""

import asyncio
import logging
import time

from tailwatch.faults.records import SEVERITIES, Incident
from tailwatch.service import messages
from tailwatch.service.channels import LONGEST_S, send
from tailwatch.service.config import Config
from tailwatch.service.outlets import Attempt, Outlet
from tailwatch.service.service import Service
from tailwatch.store.feed import FeedItem

log = logging.getLogger(__name__)

# So many messages go out at once. After that one goes every `notify_every_s`, as a digest.
_BURST = 5


def addresses(config: Config) -> list[tuple[str, str]]:
    """Each address, with a label that holds none of its secrets."""
    urls = [url.get_secret_value() for url in config.notify_urls]
    return [(url, f"{url.partition(':')[0]} (number {n})") for n, url in enumerate(urls, 1)]


async def send_test(config: Config) -> list[tuple[str, bool]]:
    message, to = messages.trial(config.link_url), addresses(config)
    results = await asyncio.gather(*(send(url, message) for url, _ in to))
    return [(label, result) for (_, label), result in zip(to, results, strict=True)]


class Notifier(Outlet):
    kind = "notification"
    at_once = 5000
    longest_s = LONGEST_S

    def __init__(self, service: Service, url: str, label: str) -> None:
        super().__init__(service, url, label)
        self._url, self._config = url, service.config
        # The time by which the messages sent so far are paid for.
        self._busy_until = 0.0

    @property
    def _allowance(self) -> int:
        owed = max(self._busy_until - time.monotonic(), 0) / self._config.notify_every_s
        return int(_BURST - owed)

    @property
    def is_ready(self) -> bool:
        return self._allowance >= 1

    async def deliver(self, notices: list[FeedItem]) -> tuple[Attempt, int]:
        """The first notice by itself while the allowance covers all of them, or else a digest."""
        least, news = SEVERITIES.index(self._config.notify_severity), []
        for notice in notices:
            incident = await self.worth_telling(notice)
            # A program must hear that a merged incident has closed, but a person need not.
            if incident and incident.merged_into:
                continue
            if incident and SEVERITIES.index(incident.severity) >= least:
                news.append((notice, incident))
        if not news:
            return Attempt.SKIPPED, notices[-1].number
        alone = len(news) <= self._allowance
        latest: dict[str, tuple[str, Incident]] = {
            incident.id: (notice.kind, incident)
            for notice, incident in news[: 1 if alone else None]
        }
        if not await send(self._url, messages.about(list(latest.values()), self._config.link_url)):
            log.warning("a notification failed", extra={"to": self.label})
            # Apprise does not say why. Whatever waits behind joins this one in a digest.
            return Attempt.UNREACHABLE, 0
        self._busy_until = max(self._busy_until, time.monotonic()) + self._config.notify_every_s
        return Attempt.DELIVERED, (news[0][0] if alone else notices[-1]).number
