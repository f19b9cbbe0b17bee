"""IPC-CFX UnitsTested and UnitsInspected, in their envelope or bare: a message is a report."""

import math
import re
from collections.abc import Iterator
from typing import Any

from tailwatch.formats.boards import Board
from tailwatch.formats.summary import V0_2, Summary
from tailwatch.formats.testers.fields import (
    json_number,
    json_object,
    json_objects,
    json_text,
    outcome,
    time_of,
)
from tailwatch.formats.testers.steps import Step, add_unit, path, unmeasured
from tailwatch.formats.text.numerals import POWERS

KEYS = ("TestedUnits", "InspectedUnits", "MessageName")

# What is measured of a paste deposit and of a component's offset. EX and its like are expected.
_DIMENSIONS = ("X", "Y", "Z", "DX", "DY", "DZ", "Vol", "A", "RXY", "RZX", "RZY")
_UNIT = re.compile(r"([fpnu\xb5\u03bcmkKMG]?)((?i:ohms?|hz)|[\u03a9\u2126VAFHWs])")
_SPELLINGS = {"ohm": "ohm", "ohms": "ohm", "\u03c9": "ohm", "hz": "Hz"}


def recognises(document: dict[str, Any]) -> bool:
    name = json_text(document.get("MessageName"))
    return "TestedUnits" in document or "InspectedUnits" in document or name.startswith("CFX.")


def read(document: dict[str, Any], line: int, summary: Summary) -> Board:
    summary.format = "IPC-CFX"
    body = json_object(document.get("MessageBody")) or document
    if "TestedUnits" in body:
        kind, units = "Test", json_objects(body["TestedUnits"])
    elif "InspectedUnits" in body and summary.corrects(V0_2):
        kind, units = "Inspection", json_objects(body["InspectedUnits"])
    else:
        name = json_text(document.get("MessageName"))[:100]
        warning = "messages other than UnitsTested and UnitsInspected are passed over"
        summary.warn(warning, line, name)
        return Board()
    tests = [json_objects(unit.get(f"{kind}s")) for unit in units]
    starts = (test.get(f"{kind}StartTime") for own in tests for test in own)
    started = next(filter(None, starts), document.get("TimeStamp"))
    board = Board(time_of(json_text(started), line, summary), json_text(body.get("RecipeName")))
    for unit, own in zip(units, tests, strict=True):
        position, serial = unit.get("UnitPositionNumber"), unit.get("UnitIdentifier")
        result = json_text(unit.get("OverallResult"))
        steps = (step for test in own for step in _steps(test, kind, line))
        add_unit(board, json_text(position), json_text(serial), outcome(result), steps, summary)
    return board


def _steps(test: dict[str, Any], kind: str, line: int) -> Iterator[Step]:
    """A failed test may have its measurement only under the symptom that it showed."""
    title, status = json_text(test.get(f"{kind}Name")), json_text(test.get("Result"))
    results = json_objects(test.get("Measurements"))
    names = {json_text(one.get("MeasurementName")) for one in results}
    for key in "SymptomsFound", "Symptoms" * (kind != "Test"), "DefectsFound":
        for finding in json_objects(test.get(key)):
            for one in json_objects(finding.get("RelatedMeasurements")):
                if (name := json_text(one.get("MeasurementName"))) not in names:
                    names.add(name)
                    results.append(one)
    if not results:
        yield unmeasured(title, line, status)
    for result in results:
        own = json_text(result.get("MeasurementName")) or json_text(result.get("CRDs"))
        name, said = path(*dict.fromkeys((title, own))), json_text(result.get("Result"))
        sizes = {key: json_number(result.get(key)) for key in _DIMENSIONS if kind != "Test"}
        steps = [Step(path(name, key), line, v) for key, v in sizes.items() if v is not None]
        for step in steps or [_step(name, json_object(result.get("MeasuredValue")), line)]:
            yield step.judged(status, said)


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
