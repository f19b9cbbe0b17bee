"""WATS reports in JSON (WSJF): a document is a report."""

from collections.abc import Iterator
from typing import Any

from tailwatch.formats.boards import NOT_RUN, Board
from tailwatch.formats.errors import TooLargeError
from tailwatch.formats.summary import Summary
from tailwatch.formats.testers.steps import (
    LOOP_SUMMARY,
    NOT_NUMERIC,
    Step,
    add_unit,
    compared,
    json_number,
    json_object,
    json_objects,
    json_text,
    outcome,
    path,
    socket,
    time_of,
    was_run,
)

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
    for result in json_objects(step.get("numericMeas")):
        own = path(name, json_text(result.get("name")))
        if not all(was_run(json_text(one.get("status"))) for one in (step, result)):
            yield Step(own, line, None, why=NOT_RUN)
        elif json_object(step.get("loop")).get("num") is not None:
            yield Step(path(own, "loop"), line, None, why=LOOP_SUMMARY)
        else:
            value, low, high = (
                json_number(result.get(k)) for k in ("value", "lowLimit", "highLimit")
            )
            limits = compared(json_text(result.get("compOp")), low, high)
            yield Step(own, line, value, *limits, json_text(result.get("unit")))
    for _ in json_objects(step.get("passFail")) + json_objects(step.get("stringMeas")):
        yield Step(path(name, "text"), line, None, why=NOT_NUMERIC)
    for child in json_objects(step.get("steps")):
        yield from _steps(child, path(name, json_text(child.get("name"))), line, depth + 1)
