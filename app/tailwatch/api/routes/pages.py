"""The dashboard and the API's manual page, from the package."""

import hashlib
import re
from html import escape
from pathlib import Path

from fastapi import APIRouter, Request, Response
from starlette.exceptions import HTTPException

from tailwatch.api.not_found import no_route
from tailwatch.api.problems import problem

router = APIRouter(include_in_schema=False)

_WEB = Path(__file__).parents[2] / "web"
# Not `mimetypes`: a Windows registry may call a script text/plain, and browsers then refuse it.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
}
# No part starts with a dot, so no name leads out of the folder.
_NAME = re.compile(r"(\w[\w.-]*/)*\w[\w.-]*", re.ASCII)


async def nothing_here(request: Request, _: Exception) -> Response:
    """For an address that no route has: a page for a browser, and a problem for a program."""
    detail = no_route(request)
    if "text/html" not in request.headers.get("accept", ""):
        return problem(404, detail, kind="route")
    # Relative, so that it works behind a proxy with any prefix.
    root = "../" * (request.scope["raw_path"].count(b"/") - 1) or "./"
    page = (_WEB / "missing.html").read_text(encoding="utf-8")
    text = page.format(root=root, detail=escape(detail[0].upper() + detail[1:]))
    return Response(text.encode(errors="backslashreplace"), 404, media_type="text/html")


@router.api_route("/", methods=["GET", "HEAD"])
def dashboard(request: Request) -> Response:
    return static_file("index.html", request)


@router.api_route("/docs", methods=["GET", "HEAD"])
def reference(request: Request) -> Response:
    return static_file("docs.html", request)


@router.api_route("/static/{name:path}", methods=["GET", "HEAD"])
def static_file(name: str, request: Request) -> Response:
    """A browser asks each time whether its copy is current, so an upgrade shows at once."""
    path = _WEB / name
    if not _NAME.fullmatch(name) or path.suffix not in _MEDIA_TYPES:
        raise HTTPException(404)
    try:
        content = path.read_bytes()
    except OSError:
        raise HTTPException(404) from None
    tag = f'"{hashlib.sha256(content).hexdigest()[:20]}"'
    headers = {"ETag": tag, "Cache-Control": "no-cache"}
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[path.suffix])
