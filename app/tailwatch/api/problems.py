"""Errors as RFC 9457 problem documents."""

import logging
from http import HTTPStatus

import msgspec
from fastapi.exceptions import RequestValidationError
from msgspec import UNSET, Struct, UnsetType
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import Response

from tailwatch.api import not_found
from tailwatch.formats.errors import FormatError, TooLargeError
from tailwatch.formats.json_body import BodyError, OversizeError, shown
from tailwatch.service.shelf import ArchiveOffError
from tailwatch.source.admission import NotFoundError
from tailwatch.store.errors import BusyError, StaleError, StoreError, UnavailableError

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"


class Problem(Struct):
    """`detail` names the item, its value and what was expected. `field` is the item alone.

    A 404's `detail` says what to do next, and its `kind` what was not found, such as "source".
    """

    type: str
    title: str
    status: int
    detail: str
    field: str | UnsetType = UNSET
    kind: str | UnsetType = UNSET


def problem(
    status: int, detail: str, field: str | UnsetType = UNSET, kind: str | UnsetType = UNSET
) -> Response:
    headers = {"Retry-After": "1"} if status in (429, 503) else {}
    if status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    detail = detail.encode(errors="backslashreplace").decode()
    body = Problem("about:blank", HTTPStatus(status).phrase, status, detail, field, kind)
    return Response(msgspec.json.encode(body), status, headers, MEDIA_TYPE)


def explain(error: Exception) -> Response:
    match error:
        case BodyError():
            return problem(
                413 if isinstance(error, OversizeError) else 422, str(error), error.field
            )
        case FormatError():
            return problem(413 if isinstance(error, TooLargeError) else 422, str(error))
        case RequestValidationError():
            return explain(_bad_parameter(error))
        case NotFoundError():
            return problem(404, f"{error}. {not_found.advice(error.kind)}", kind=error.kind)
        case ArchiveOffError():
            return problem(404, str(error), kind="archive")
        case HTTPException():
            response = problem(error.status_code, error.detail)
            response.headers.update(error.headers or {})
            return response
        case ClientDisconnect():
            return problem(400, "the connection closed before the whole body came")
        case BusyError():
            return problem(429, str(error))
        case UnavailableError() | StoreError() | StaleError():
            return problem(503, str(error) or "Redis failed over during the request")
    log.error("a request failed", exc_info=error)
    return problem(500, "the request failed; the service's log says why")


def _bad_parameter(error: RequestValidationError) -> BodyError:
    first = error.errors()[0]
    name = shown(first["loc"][1]).strip('"')
    if first["type"] == "extra_forbidden":
        return BodyError(name, "is not a known parameter")
    wanted = first["msg"].replace("Input should be", "expected").replace("String should", "should")
    return BodyError(name, f"{wanted}, got {shown(first['input'])}")
