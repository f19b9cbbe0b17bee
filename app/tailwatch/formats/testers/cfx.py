"""IPC-CFX UnitsTested messages, in their envelope or bare: a message is a report."""

import math
import re
from collections.abc import Iterator
from typing import Any

from tailwatch.formats.boards import NOT_RUN, Board
from tailwatch.formats.summary import Summary
from tailwatch.formats.testers.steps import (
    Step,
    add_unit,
    json_number,
    json_object,
    json_objects,
    json_text,
    outcome,
    path,
    time_of,
    was_run,
)
from tailwatch.formats.text.numerals import POWERS

KEYS = ("TestedUnits", "MessageName")

_UNIT = re.compile(r"([fpnu\xb5\u03bcmkKMG]?)((?i:ohms?|hz)|[\u03a9\u2126VAFHWs])")
_SPELLINGS = {"ohm": "ohm", "ohms": "ohm", "\u03c9": "ohm", "hz": "Hz"}


def recognises(document: dict[str, Any]) -> bool:
    return "TestedUnits" in document or json_text(document.get("MessageName")).startswith("CFX.")


def read(document: dict[str, Any], line: int, summary: Summary) -> Board:
    summary.format = "IPC-CFX"
    body = json_object(document.get("MessageBody")) or document
    if "TestedUnits" not in body:
        name = json_text(document.get("MessageName"))[:100]
        summary.warn("messages other than UnitsTested are passed over", line, name)
        return Board()
    units = json_objects(body["TestedUnits"])
    starts = (test.get("TestStartTime") for one in units for test in json_objects(one.get("Tests")))
    started = next(filter(None, starts), document.get("TimeStamp"))
    board = Board(time_of(json_text(started), line, summary), json_text(body.get("RecipeName")))
    for unit in units:
        position, serial = unit.get("UnitPositionNumber"), unit.get("UnitIdentifier")
        result = json_text(unit.get("OverallResult"))
        steps = (step for test in json_objects(unit.get("Tests")) for step in _steps(test, line))
        add_unit(board, json_text(position), json_text(serial), outcome(result), steps, summary)
    return board


def _steps(test: dict[str, Any], line: int) -> Iterator[Step]:
    """A failed test may have its measurement only under the symptom that it showed."""
    results = json_objects(test.get("Measurements"))
    names = {json_text(one.get("MeasurementName")) for one in results}
    for finding in json_objects(test.get("SymptomsFound")) + json_objects(test.get("DefectsFound")):
        for one in json_objects(finding.get("RelatedMeasurements")):
            if (name := json_text(one.get("MeasurementName"))) not in names:
                names.add(name)
                results.append(one)
    for result in results:
        measured = json_object(result.get("MeasuredValue"))
        own = json_text(result.get("MeasurementName")) or json_text(result.get("CRDs"))
        name = path(*dict.fromkeys((json_text(test.get("TestName")), own)))
        if all(was_run(json_text(one.get("Result"))) for one in (test, result)):
            yield _step(name, measured, line)
        else:
            yield Step(name, line, None, why=NOT_RUN)


def _step(name: str, measured: dict[str, Any], line: int) -> Step:
    """A limit with no unit of its own is in that of the expected value, as in the standard's
    example: 28300 Ohm, expected 28.2 kOhm, from 28.0 to 28.4."""
    written = json_text(measured.get("ValueUnits"))
    expected = json_text(measured.get("ExpectedValueUnits")) or written
    power, unit = _base_unit(written or expected)
    limits = []
    for key in "MinimumAcceptableValue", "MaximumAcceptableValue":
        own_power, own_unit = _base_unit(json_text(measured.get(f"{key}Units")) or expected)
        limit = json_number(measured.get(key), own_power) if own_unit == unit else None
        limits.append(math.nan if limit is None else limit)
    return Step(name, line, json_number(measured.get("Value"), power), limits[0], limits[1], unit)


def _base_unit(unit: str) -> tuple[int, str]:
    if not (match := _UNIT.fullmatch(unit)):
        return 0, unit
    power = POWERS.get(match[1].replace("\xb5", "u"), 0)
    return power, _SPELLINGS.get(match[2].lower(), match[2])
