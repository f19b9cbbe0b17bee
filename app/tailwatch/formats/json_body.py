"""Typed JSON decoding whose errors say where a body is wrong, and how."""

import codecs
import json
import re
import sys
from typing import Any, Self, TypeVar, cast

import msgspec

T = TypeVar("T")

_TYPE_WORDS = {
    "float": "a finite number",
    "int": "a whole number",
    "str": "text",
    "bool": "true or false",
    "array": "a list",
    "object": "an object",
}


class BodyError(ValueError):
    """A body that cannot be used. `field` is the path of the item at fault."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field, self.problem = field, problem

    @classmethod
    def of(cls, error: ValueError, prefix: str = "", suffix: str = "") -> Self:
        """From one of the library's errors, which read "field: problem"."""
        field, _, problem = str(error).partition(": ")
        return cls(prefix + field, problem + suffix)


class OversizeError(BodyError):
    """A body past one of the stated limits."""


def shown(value: object) -> str:
    """A value as its sender wrote it, cut short, in ASCII."""
    text = json.dumps(value, default=str)
    return text if len(text) <= 60 else text[:57] + "..."


def decode(data: bytes, decoder: msgspec.json.Decoder[T]) -> T:
    try:
        return decoder.decode(data)
    except (ValueError, RecursionError):
        return _decode_slowly(data, decoder)


def load(data: bytes) -> Any:
    """Plain JSON, with or without a byte-order mark. NaN gets through, to be named later."""
    try:
        document = json.loads(data)
        json.dumps(document, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise BodyError("body", f"expected JSON, but at {place}: {error.msg}") from None
    except UnicodeError as error:
        raise BodyError("body", f"expected JSON in UTF-8, but: {error}") from None
    except (ValueError, RecursionError):
        raise BodyError("body", "expected JSON, got an endless number or nesting") from None
    return document


def in_utf_8(data: bytes, charset: str | None) -> bytes:
    """A body in the character set that its sender declared. A byte-order mark counts for more."""
    if charset is None or data.startswith(codecs.BOM_UTF8):
        return data
    try:
        return data.decode(charset).removeprefix("\ufeff").encode()
    except UnicodeError as error:
        raise BodyError("body", f"expected text in {charset}, as declared, but: {error}") from None


def declared_charset(label: str) -> str | None:
    """Of a Content-Type. None for UTF-8, which is the default, and which many claim blindly."""
    found = re.search(r'(?i);\s*charset="?([^";\s]+)', label)
    if found is None:
        return None
    try:
        b"test".decode(found[1], "replace")
        name = codecs.lookup(found[1]).name
    except (LookupError, ValueError):
        return None  # Such as "binary".
    return None if name in ("utf-8", "ascii") else name


def decode_as(data: bytes, model: type[T], label: str = "") -> T:
    return decode(in_utf_8(data, declared_charset(label)), msgspec.json.Decoder(model))


def is_json(data: bytes) -> bool:
    try:
        json.loads(data)
    except (ValueError, RecursionError):
        return False
    return True


def _decode_slowly(data: bytes, decoder: msgspec.json.Decoder[T]) -> T:
    document = load(data)
    try:
        return cast(T, msgspec.convert(document, decoder.type))
    except msgspec.ValidationError as error:
        raise _explain(str(error), document) from None


def _explain(message: str, document: Any) -> BodyError:
    located = re.fullmatch(r"(.*) - at (?:`key` in )?`\$([\w.\[\]]*)`", message, re.S)
    problem, path = located.groups() if located else (message, "")
    if named := re.fullmatch(
        r"Object (missing required|contains unknown) field `(.*)`", problem, re.S
    ):
        field = (path + "." + shown(named[2]).strip('"')).removeprefix(".")
        return BodyError(field, "is required" if "missing" in named[1] else "is not a known field")
    if "[...]" in path:
        return _in_mapping(problem, path, document)
    for key, index in re.findall(r"\.(\w+)|\[(\d+)\]", path):
        document = document[key or int(index)]
    return BodyError(
        path.removeprefix(".") or "body", f"expected {_wanted(problem)}, got {shown(document)}"
    )


def _in_mapping(problem: str, path: str, document: Any) -> BodyError:
    """msgspec does not say under which key of a mapping it stopped, so look for the bad number."""
    name = path[1:].partition("[")[0]
    stack = [(name, document[name])]
    while stack:
        field, value = stack.pop()
        if isinstance(value, dict):
            stack += [(f"{field}[{shown(key)}]", item) for key, item in value.items()][::-1]
        elif isinstance(value, list):
            stack += [(f"{field}[{at}]", item) for at, item in enumerate(value)][::-1]
        elif type(value) not in (int, float) or not abs(value) <= sys.float_info.max:
            return BodyError(field, f"expected {_wanted(problem)}, got {shown(value)}")
    return BodyError(path[1:], f"expected {_wanted(problem)}")


def _wanted(problem: str) -> str:
    if length := re.search(r"`str` of length ([<>])= (\d+)", problem):
        return f"at most {length[2]} characters" if length[1] == "<" else "a name"
    if length := re.search(r"`array` of length <= (\d+)", problem):
        return f"at most {int(length[1]):,} items"
    if problem.startswith("Invalid enum value"):
        return "one of the words in the API's documentation"
    types = re.match(r"Expected `([^`]*)`", problem)
    names = types[1].split(" | ") if types else ["float"]
    if "float" in names and "int" in names:
        names.remove("int")
    return " or ".join(_TYPE_WORDS[name] for name in names if name in _TYPE_WORDS)
