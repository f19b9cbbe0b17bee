"""Posting each fault, or each incident, that opens or closes to an operator's own address."""

import asyncio
import hmac
import logging
import time
from urllib.parse import urlsplit

import httpx
import msgspec

from tailwatch import ids
from tailwatch.service.outlets import TIMEOUT_S, Attempt, Outlet
from tailwatch.service.service import Service
from tailwatch.store.feed import FeedItem

log = logging.getLogger(__name__)

# The receiver, or what stands before it, is busy or away.
_PASSING = {408, 425, 429, 502, 503, 504}


def signature(secret: str, timestamp: int, body: bytes) -> str:
    return "sha256=" + hmac.new(secret.encode(), b"%d.%s" % (timestamp, body), "sha256").hexdigest()


class Webhook(Outlet):
    kind = "webhook"

    def __init__(self, service: Service, url: str) -> None:
        # The rest of the address often holds a token.
        super().__init__(service, url, urlsplit(url).hostname or "")
        secret = service.config.webhook_secret
        self._url, self._secret = url, secret.get_secret_value() if secret else ""

    async def serve(self) -> None:
        async with httpx.AsyncClient() as self._client:
            await super().serve()

    async def deliver(self, notices: list[FeedItem]) -> tuple[Attempt, int]:
        (notice,) = notices
        body = first = b'{"event":"%s",%s' % (notice.kind.encode(), notice.data[1:])
        if self._service.config.webhook_events == "incidents":
            if (incident := await self.worth_telling(notice)) is None:
                return Attempt.SKIPPED, notice.number
            body = msgspec.json.encode({"event": notice.kind, "incident": incident})
        elif not notice.kind.startswith("fault."):
            return Attempt.SKIPPED, notice.number
        return await self._post(body, ids.digest(first, size=16)), notice.number

    async def _post(self, body: bytes, delivery_id: str) -> Attempt:
        now = int(time.time())
        headers = {
            "Content-Type": "application/json",
            "Tailwatch-Delivery": delivery_id,
            "Tailwatch-Timestamp": str(now),
            "Tailwatch-Signature": signature(self._secret, now, body),
        }
        try:
            async with (
                asyncio.timeout(TIMEOUT_S),
                self._client.stream("POST", self._url, content=body, headers=headers) as response,
            ):
                status, problem = response.status_code, f"status {response.status_code}"
        except (httpx.HTTPError, TimeoutError) as error:
            status, problem = 0, type(error).__name__
        if 200 <= status < 300:
            return Attempt.DELIVERED
        log.warning("a webhook failed", extra={"host": self.label, "problem": problem})
        if not status or status in _PASSING:
            return Attempt.UNREACHABLE
        return Attempt.FAILED if status >= 500 else Attempt.REFUSED
