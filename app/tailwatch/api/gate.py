"""What every request passes through: access, limits on load and size, errors and timing."""

import asyncio
import time

from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tailwatch.api import influx
from tailwatch.api.access import Access
from tailwatch.api.metrics import Metrics
from tailwatch.api.problems import explain
from tailwatch.formats.json_body import OversizeError
from tailwatch.service.config import Config
from tailwatch.store.errors import UnavailableError

_BODY_PATIENCE_S = 30
_LARGEST_BODIES_AT_ONCE = 4
# Probes must get through under load, and a feed has a limit of its own.
_UNCOUNTED = ("/healthz", "/readyz", "/v1/events")
# The routes that take reports, by the last part of their path.
_REPORT_ROUTES = {
    "measurements": "post_measurements",
    "captures": "post_capture",
    "scans": "post_scan",
    "files": "post_capture_file",
}
_POLICY = (
    b"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:;"
    b" connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = [(b"content-security-policy", _POLICY), (b"x-content-type-options", b"nosniff")]


class Gate:
    def __init__(self, app: ASGIApp, config: Config, access: Access, metrics: Metrics) -> None:
        self._app = app
        self._access = access
        self._metrics = metrics
        self._max_requests = config.max_requests
        self._max_body = config.max_body_mb * 2**20
        self._requests = 0
        self._body_bytes = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began, status, size, more_body = time.perf_counter(), 0, 0, True
        counted = scope["path"] not in _UNCOUNTED

        async def receive_within_limits() -> Message:
            nonlocal size, more_body
            try:
                # After the body, a feed listens for as long as its client stays.
                async with asyncio.timeout(_BODY_PATIENCE_S if more_body else None):
                    message = await receive()
            except TimeoutError:
                raise HTTPException(408, f"nothing came for {_BODY_PATIENCE_S} s") from None
            more, more_body = len(message.get("body", b"")), message.get("more_body", False)
            size += more
            self._body_bytes += more
            self._check_size(size)
            if self._body_bytes > _LARGEST_BODIES_AT_ONCE * self._max_body:
                raise UnavailableError("the service is holding too many large requests")
            return message

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, own = message["status"], message["headers"]
                message["headers"] = [*own, *(h for h in _HEADERS if h[0] not in dict(own))]
            await send(message)

        self._requests += counted
        try:
            headers = dict(scope["headers"])
            self._access.check(scope["method"], scope["path"], headers, scope["query_string"])
            self._check_size(int(headers.get(b"content-length", 0)))
            if counted and self._requests > self._max_requests:
                raise UnavailableError(f"{self._max_requests} requests are already under way")
            await self._app(scope, receive_within_limits, send_with_headers)
        except Exception as error:
            response = influx.in_its_words(scope["path"], explain(error))
            if not status:
                await response(scope, receive, send_with_headers)
        finally:
            self._requests -= counted
            self._body_bytes -= size
            route = getattr(scope.get("route"), "name", None) or _refused_route(scope)
            self._metrics.observe(route, status, time.perf_counter() - began)

    def _check_size(self, size: int) -> None:
        if size > self._max_body:
            raise OversizeError("body", f"expected at most {self._max_body // 2**20} MiB, got more")


def _refused_route(scope: Scope) -> str:
    """Of a request that was refused before any route saw it."""
    if scope["path"] in influx.ROUTES:
        return "write_points"
    is_report = scope["method"] == "POST" and scope["path"].startswith("/v1/sources/")
    return _REPORT_ROUTES.get(scope["path"].rpartition("/")[2], "other") if is_report else "other"
