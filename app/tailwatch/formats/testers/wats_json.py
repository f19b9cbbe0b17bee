"""WATS reports in JSON (WSJF): a document is a report."""

from collections.abc import Iterator
from typing import Any

from tailwatch.formats.boards import Board
from tailwatch.formats.errors import TooLargeError
from tailwatch.formats.summary import Summary
from tailwatch.formats.testers.fields import (
    json_number,
    json_object,
    json_objects,
    json_text,
    outcome,
    socket,
    time_of,
)
from tailwatch.formats.testers.steps import Step, add_unit, compared, path, unmeasured

KEYS = ("numericMeas", "sn")
MAX_DEPTH = 100


def recognises(document: dict[str, Any]) -> bool:
    return "sn" in document and (isinstance(document.get("root"), dict) or "uur" in document)


def read(document: dict[str, Any], line: int, summary: Summary) -> Board:
    summary.format = "WATS JSON"
    uut, root = json_object(document.get("uut")), json_object(document.get("root"))
    time = time_of(json_text(document.get("start")), line, summary)
    board = Board(time, json_text(document.get("pn")), json_text(uut.get("batchSN")))
    # A repair report, of type R, is no test.
    passed = None if document.get("type") == "R" else outcome(json_text(document.get("result")))
    position, serial = socket(json_text(uut.get("testSocketIndex"))), json_text(document["sn"])
    add_unit(board, position, serial, passed, _steps(root, "", line, 0), summary)
    return board


def _steps(step: dict[str, Any], name: str, line: int, depth: int) -> Iterator[Step]:
    if depth > MAX_DEPTH:
        raise TooLargeError(f"line {line}: steps nest over {MAX_DEPTH} deep")
    status, sums_up = json_text(step.get("status")), json_object(step.get("loop")).get("num")
    for result in json_objects(step.get("numericMeas")):
        value, low, high = (json_number(result.get(k)) for k in ("value", "lowLimit", "highLimit"))
        own, comparator, unit, said = (
            json_text(result.get(key)) for key in ("name", "compOp", "unit", "status")
        )
        found = Step(path(name, own), line, value, *compared(comparator, low, high), unit)
        yield found.judged(status, said, sums_up=sums_up is not None)
    for result in json_objects(step.get("passFail")) + json_objects(step.get("stringMeas")):
        own, said = (json_text(result.get(key)) for key in ("name", "status"))
        yield unmeasured(path(name, own), line, status, said)
    for child in json_objects(step.get("steps")):
        yield from _steps(child, path(name, json_text(child.get("name"))), line, depth + 1)
