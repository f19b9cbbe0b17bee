"""What to do next, when something that was asked for is not there."""

import difflib

from fastapi import Request

from tailwatch.formats.json_body import shown

_FROM_A_LIST = (
    "Check the id against GET {}. Only the latest {} are kept, and none of a deleted source."
)
_ADVICE = {
    "source": "GET /v1/sources lists the names, in which case matters. A source is made by its"
    " first report: POST /v1/sources/{source}/measurements.",
    "stream": "A stream is asked for by its id, which GET /v1/sources/{source}/streams?test=NAME"
    " gives.",
    "monitor": "GET /v1/sources/{source}/monitors lists the monitors, and PUT"
    " /v1/sources/{source}/monitors/{name} sets one up.",
    "part": "A part is asked for by its number, which GET /v1/sources/{source}/parts?serial=SERIAL"
    " gives. The setting keep_parts says how many are kept.",
    "lot": "GET /v1/sources/{source}/yield?by=lot&product=NAME lists a product's lots. The archive"
    " has no values that have expired, or that came before it began.",
    "product": "GET /v1/sources/{source}/yield?by=product lists the products.",
    "backtest": "A backtest is kept for an hour. POST /v1/sources/{source}/backtest starts one.",
    "alarm": _FROM_A_LIST.format("/v1/sources/{source}/alarms", "alarms"),
    "fault": _FROM_A_LIST.format("/v1/faults", "closed faults"),
    "incident": _FROM_A_LIST.format("/v1/incidents", "closed incidents"),
}
_REFERENCE = "The dashboard is at /, and /docs lists every route."
# A longer path is no slip of the finger, and comparing it would be slow.
_LONGEST_COMPARED = 300


def advice(kind: str) -> str:
    return _ADVICE.get(kind, _REFERENCE)


def no_route(request: Request) -> str:
    """Names the nearest route, with the caller's own names filled in."""
    path = request.scope["path"]
    given = [part for part in path[:_LONGEST_COMPARED].split("/") if part]
    given = given if given[:1] == ["v1"] else ["v1", *given]
    routes = {}
    for template, methods in request.app.openapi()["paths"].items():
        parts = template.split("/")[1:]
        filled = [
            given[at] if part.startswith("{") and at < len(given) else part
            for at, part in enumerate(parts)
        ]
        method = request.method if request.method.lower() in methods else next(iter(methods))
        routes["/".join(filled).removeprefix("v1/")] = f"{method.upper()} /{'/'.join(filled)}"
    near = difflib.get_close_matches("/".join(given[1:]), routes, 1, cutoff=0.7)
    guess = f"Did you mean {routes[near[0]]}? " if near else ""
    return f"there is nothing at {shown(path)}. {guess}{_REFERENCE}"
