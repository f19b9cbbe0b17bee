"""Talks to a Tailwatch service."""

import os
import random
import ssl
import time
import urllib.request
from collections.abc import Callable
from typing import Any, BinaryIO, Self
from urllib.parse import quote

import certifi
import httpx
import truststore

from tailwatch.formats.body import encode_report
from tailwatch.formats.report import Report

FIRST_PAUSE_S = 0.25
LONGEST_PAUSE_S = 15.0
_PASSING = {408, 429, 500, 502, 503, 504}
_ABOUT_THE_BODY = {400, 409, 413, 422}


class ServiceError(Exception):
    """The service is away or will not serve us, so nothing more can be sent."""


class RefusedError(ServiceError):
    """The service refuses this request, and may well take others."""


class Connection:
    """Retries with back-off for `patience_s`, which is safe for a body that has an id.

    `on_wait` is told the cause once for each request that has to wait.
    """

    def __init__(
        self,
        url: str,
        api_key: str | None = None,
        patience_s: float = 30,
        on_wait: Callable[[str], None] = lambda cause: None,
    ) -> None:
        try:
            address = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise ServiceError(f"--url: expected one such as http://127.0.0.1:8000, got {url!r}")
        if api_key and not (api_key.isascii() and api_key.isprintable()):
            raise ServiceError("--api-key: expected printable ASCII characters")
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._patience_s, self._on_wait = patience_s, on_wait
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {api_key.strip()}"} if api_key else {},
            timeout=httpx.Timeout(60, connect=5),
            trust_env=_takes_proxy(address.host),
            verify=_certificates(),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def send(self, source: str, report: Report) -> dict[str, Any]:
        return self.send_body(source, encode_report(report))

    def send_body(self, source: str, body: bytes) -> dict[str, Any]:
        answer = self.request("POST", f"{source_path(source)}/measurements", body)
        if not {"accepted", "duplicate", "alarms"} <= answer.keys():
            raise ServiceError(f"{self.url} does not answer as Tailwatch does")
        return answer

    def choices(self, source: str) -> dict[str, Any]:
        """Of how to read the source's files. An older service has none."""
        path = f"{source_path(source)}/reading"
        response = self._insist(lambda: self._http.get(path), unless=404)
        return _document(response) if response.is_success else {}

    def request(
        self, method: str, path: str, body: bytes = b"", content_type: str = "application/json"
    ) -> dict[str, Any]:
        headers = {"Content-Type": content_type}
        return _document(
            self._insist(lambda: self._http.request(method, path, content=body, headers=headers))
        )

    def download(self, path: str, file: BinaryIO) -> httpx.Headers:
        """If the connection is cut, the file is begun anew."""

        def attempt() -> httpx.Response:
            with self._http.stream("GET", path) as response:
                if response.is_success:
                    file.seek(0)
                    file.truncate()
                    file.writelines(response.iter_bytes())
                else:
                    response.read()
                return response

        return self._insist(attempt).headers

    def _insist(self, attempt: Callable[[], httpx.Response], unless: int = 0) -> httpx.Response:
        """`unless` is a status that is no refusal."""
        deadline, pause_s = time.monotonic() + self._patience_s, FIRST_PAUSE_S
        while True:
            asked_s = 0.0
            try:
                response = attempt()
            except httpx.RequestError as error:
                cause = f"cannot reach {self.url}: {str(error) or type(error).__name__}"
            else:
                if response.status_code == unless:
                    return response
                if response.status_code not in _PASSING:
                    return self._unless_refused(response)
                cause, asked_s = self._complaint(response), _retry_after_s(response)
            left_s = deadline - time.monotonic()
            if left_s <= 0:
                raise ServiceError(cause)
            if pause_s == FIRST_PAUSE_S:
                self._on_wait(cause)
            # Chance keeps a floor of testers from all coming back in the same instant.
            time.sleep(min(left_s, max(asked_s, pause_s * random.uniform(0.5, 1))))
            pause_s = min(2 * pause_s, LONGEST_PAUSE_S)

    def _unless_refused(self, response: httpx.Response) -> httpx.Response:
        if response.status_code in _ABOUT_THE_BODY:
            raise RefusedError(self._complaint(response))
        if not response.is_success:
            hint = " (see --api-key)" * (response.status_code in (401, 403))
            raise ServiceError(self._complaint(response) + hint)
        return response

    def _complaint(self, response: httpx.Response) -> str:
        detail = _document(response).get("detail") or response.reason_phrase
        return f"{self.url} answered {response.status_code}: {str(detail)[:500]}"


def _takes_proxy(host: str) -> bool:
    """httpx reads the system's proxy, but not the exceptions that Windows and macOS keep for it."""
    # A site's proxy cannot reach this machine's own service.
    return host not in ("127.0.0.1", "localhost", "::1") and not urllib.request.proxy_bypass(host)


def _certificates() -> ssl.SSLContext:
    """The system's own store, which is where a site puts its authority, and the public ones."""
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(os.environ.get("SSL_CERT_FILE") or certifi.where())
    return context


def source_path(source: str) -> str:
    # A name of dots alone would be taken for a step up the path.
    return "/v1/sources/" + quote(source, safe="", errors="replace").replace(".", "%2E")


def _document(response: httpx.Response) -> dict[str, Any]:
    try:
        document = response.json()
    except ValueError:
        return {}
    return document if isinstance(document, dict) else {}


def _retry_after_s(response: httpx.Response) -> float:
    seconds = response.headers.get("Retry-After", "")
    return min(float(seconds), 300) if seconds.isdecimal() else 0
