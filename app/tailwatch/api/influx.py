"""How InfluxDB's clients name a source, give a key, and expect to be told of an error."""

import base64
import contextlib
from collections.abc import Mapping
from urllib.parse import parse_qsl

import msgspec
from msgspec import Struct
from starlette.responses import Response

# Each route, and its parameter that names the source.
ROUTES = {"/api/v2/write": "bucket", "/write": "db"}

# Its clients drop a batch at any 4xx but 401, 403, 413 and 429, and keep it at any other status.
_STATUSES = {408: 503}
_CODES = {
    400: "invalid",
    401: "unauthorized",
    403: "forbidden",
    405: "method not allowed",
    413: "request too large",
    415: "unsupported media type",
    422: "unprocessable entity",
    429: "too many requests",
    503: "unavailable",
}


class InfluxError(Struct):
    """Version 2 of InfluxDB's API has `code` and `message`, and version 1 has `error`."""

    code: str
    message: str
    error: str


def parameters(query: bytes) -> dict[str, str]:
    return dict(parse_qsl(query.decode(errors="replace")))


def offered_key(headers: Mapping[bytes, bytes], query: bytes) -> bytes:
    """A token, or else a password. Any user's name will do."""
    scheme, _, key = headers.get(b"authorization", b"").partition(b" ")
    if scheme.lower() == b"basic":
        with contextlib.suppress(ValueError):
            key = base64.b64decode(key)
    offered = key or headers.get(b"x-api-key") or parameters(query).get("p", "").encode()
    return offered.rpartition(b":")[2].strip()


def in_its_words(path: str, problem: Response) -> Response:
    """A problem document, or on these routes InfluxDB's error."""
    if path not in ROUTES:
        return problem
    status = _STATUSES.get(problem.status_code, problem.status_code)
    detail = msgspec.json.decode(problem.body)["detail"]
    body = InfluxError(_CODES.get(status, "internal error"), detail, detail)
    headers = {
        name: text for name, text in problem.headers.items() if not name.startswith("content-")
    }
    return Response(msgspec.json.encode(body), status, headers, "application/json")
