"""The OpenAPI document, with schemas made from the very types that the routes read and write."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import msgspec
from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from tailwatch.api.problems import MEDIA_TYPE, Problem

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Contract:
    returns: Any
    body: Any = None
    examples: dict[str, Any] = field(default_factory=dict)
    body_is_optional: bool = False
    body_type: str = "application/json"
    takes_files: bool = False
    # What an error is, where it is no problem document.
    error: Any = Problem
    parameters: Sequence[dict[str, Any]] = ()
    other_replies: dict[str, str] = field(default_factory=dict)


_CONTRACTS: dict[str, Contract] = {}


def documented(returns: Any, body: Any = None, **rest: Any) -> Callable[[F], F]:
    """Note the types of a route, whose function's name is its operation id."""

    def note(route: F) -> F:
        _CONTRACTS[route.__name__] = Contract(returns, body, **rest)
        return route

    return note


def document(app: FastAPI) -> dict[str, Any]:
    spec = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes
    )
    used = (kind for one in _CONTRACTS.values() for kind in (one.returns, one.body, one.error))
    kinds = list(dict.fromkeys([Problem, *(kind for kind in used if kind is not None)]))
    references, schemas = msgspec.json.schema_components(
        kinds, ref_template="#/components/schemas/{name}"
    )
    schema = dict(zip(kinds, references, strict=True))
    spec["components"] = {
        "schemas": schemas,
        "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
    }
    spec["security"] = [{}, {"key": []}]
    for path in spec["paths"].values():
        for operation in path.values():
            _complete(operation, _CONTRACTS.get(operation["operationId"], Contract(None)), schema)
    return spec


def _complete(operation: dict[str, Any], contract: Contract, schema: dict[Any, Any]) -> None:
    replies = operation["responses"]
    replies.pop("422", None)
    if contract.returns is not None:
        replies["200"]["content"] = {"application/json": {"schema": schema[contract.returns]}}
    replies |= {status: {"description": text} for status, text in contract.other_replies.items()}
    error_type = MEDIA_TYPE if contract.error is Problem else "application/json"
    for status, text in (
        ("4XX", "Refused; nothing changed."),
        ("503", "Send it again after Retry-After."),
    ):
        replies[status] = {
            "description": text,
            "content": {error_type: {"schema": schema[contract.error]}},
        }
    operation.setdefault("parameters", []).extend(contract.parameters)
    examples = {name: {"value": value} for name, value in contract.examples.items()}
    content: dict[str, Any] = {}
    if contract.body is not None:
        content[contract.body_type] = {"schema": schema[contract.body], "examples": examples}
    if contract.takes_files:
        content["application/octet-stream"] = {"schema": {"type": "string", "format": "binary"}}
    if content:
        operation["requestBody"] = {"required": not contract.body_is_optional, "content": content}
