"""Telling an operator's address when a fault opens or closes: in order, and at least once."""

import asyncio
import hmac
import logging
import time
from urllib.parse import urlsplit

import httpx

from tailwatch import ids
from tailwatch.service.service import Service
from tailwatch.store import feed
from tailwatch.store.feed import FeedItem

log = logging.getLogger(__name__)

_TIMEOUT_S = 5
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 60
_POLL_S = 0.25


def signature(secret: str, timestamp: int, body: bytes) -> str:
    return "sha256=" + hmac.new(secret.encode(), b"%d.%s" % (timestamp, body), "sha256").hexdigest()


class Webhook:
    def __init__(self, service: Service, url: str, secret: str) -> None:
        self._service = service
        self._url = url
        self._secret = secret
        self._delivered = 0
        self._pause_s = 0.0

    async def next_notice(self) -> FeedItem | None:
        """The first call also enrols the address."""
        lease_s = _TIMEOUT_S + self._pause_s + 1
        arguments = ids.digest(self._url), self._service.worker_id, lease_s, self._delivered
        notice = await feed.next_notice(self._service.database, *arguments)
        self._delivered = 0
        return notice

    async def serve(self) -> None:
        async with httpx.AsyncClient() as client:
            while True:
                notice = await self.next_notice()
                if notice is None:
                    await asyncio.sleep(_POLL_S)
                elif await self._post(client, notice):
                    self._delivered, self._pause_s = notice.number, 0
                else:
                    await asyncio.sleep(self._pause_s or _FIRST_PAUSE_S)
                    self._pause_s = min(2 * (self._pause_s or _FIRST_PAUSE_S), _LONGEST_PAUSE_S)

    async def _post(self, client: httpx.AsyncClient, notice: FeedItem) -> bool:
        body = b'{"event":"%s",%s' % (notice.kind.encode(), notice.data[1:])
        now = int(time.time())
        headers = {
            "Content-Type": "application/json",
            "Tailwatch-Delivery": ids.digest(body, size=16),
            "Tailwatch-Timestamp": str(now),
            "Tailwatch-Signature": signature(self._secret, now, body),
        }
        try:
            async with (
                asyncio.timeout(_TIMEOUT_S),
                client.stream("POST", self._url, content=body, headers=headers) as response,
            ):
                problem = None if response.is_success else f"status {response.status_code}"
        except (httpx.HTTPError, TimeoutError) as error:
            problem = type(error).__name__
        self._service.done["webhook_failures" if problem else "webhook_deliveries", ""] += 1
        if problem:
            # The rest of the address often holds a token.
            fields = {"host": urlsplit(self._url).hostname, "problem": problem}
            log.warning("a webhook failed and will be tried again", extra=fields)
        return problem is None
