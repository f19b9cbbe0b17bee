"""Takes reports straight to their route. FastAPI's own way there costs as much as a panel does."""

import re

from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from tailwatch.api.exchange import MAX_SOURCE_LENGTH, PLAIN_NAME
from tailwatch.api.routes.measurements import post_measurements

_PATH, _NAME = re.compile(r"/v1/sources/([^/]+)/measurements"), re.compile(PLAIN_NAME)


class Shortcut:
    """A request with anything wrong in its address goes the usual way, to be told what."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope.get("method") == "POST" and _PATH.fullmatch(scope["path"])
        if path and len(path[1]) <= MAX_SOURCE_LENGTH and _NAME.fullmatch(path[1]):
            response = await post_measurements(path[1], Request(scope, receive))
            await response(scope, receive, send)
        else:
            await self._app(scope, receive, send)
