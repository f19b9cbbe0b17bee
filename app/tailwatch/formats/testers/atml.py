"""ATML test results (IEEE 1636.1), as TestStand writes them: a TestResults element is a report."""

import math
import re
from collections.abc import Iterator

from tailwatch.formats.boards import NOT_RUN, Board, clean_name
from tailwatch.formats.summary import Summary
from tailwatch.formats.testers.steps import (
    LOOP_SUMMARY,
    NO_LIMITS,
    NOT_NUMERIC,
    Step,
    add_unit,
    compared,
    number,
    outcome,
    path,
    socket,
    time_of,
    was_run,
)
from tailwatch.formats.testers.xml_elements import Element

_ROOT = re.compile(r"<(?:[\w.-]+:)?TestResults(?:Collection)?\s[^>]*(?:ATML|1636)")
_NUMERIC = re.compile(r"(?i)double|integer|long|float|hexadecimal|octal|binary")
_CALLER = re.compile(r"SequenceCallStepName = '(.*)'")


def recognises(head: str) -> bool:
    return bool(_ROOT.search(head) or re.search(r"<(?:[\w.-]+:)?ResultSet\s", head))


def close(element: Element, summary: Summary) -> Board | None:
    if element.name == "TestResults":
        return _unit(element, summary)
    if element.name in ("Test", "TestGroup", "SessionAction"):
        name = _name(element)
        element.steps = [step.under(name) for step in (*element.steps, *_results(element))]
        element.discard()
    return None


def _unit(results: Element, summary: Summary) -> Board:
    uut, run = results.at("UUT"), results.at("ResultSet")
    identity = uut.at("Definition", "Identification")
    numbers = identity.at("IdentificationNumbers").children
    product = next((one["number"] for one in numbers if one["type"] == "Part"), "")
    model = identity.at("ModelName").text.strip()
    board = Board(
        time_of(run["startDateTime"], run.line, summary),
        clean_name(product or ("" if model == "UNKNOWN" else model)),
    )
    position = socket(results.at("Extension", "TSResultSetProperties", "TestSocketIndex")["value"])
    # The station and the program have a SerialNumber too.
    serial = uut.at("SerialNumber").text
    # A batch has results of its own, and is no part.
    passed = outcome(run.at("Outcome")["value"]) if results.steps or serial.strip() else None
    add_unit(board, position, serial, passed, results.steps, summary)
    return board


def _name(step: Element) -> str:
    """A group's own name is the path of a file, which differs from station to station."""
    if step.name != "TestGroup":
        return step["name"]
    caller = _CALLER.fullmatch(step["userDefinedType"])
    name = step["callerName"] or (caller[1] if caller else step["name"].rpartition("#")[2])
    # Version 2.02 wraps a group round what later ones put straight in the ResultSet.
    return "" if name == "MainSequence Callback" else name


def _results(step: Element) -> Iterator[Step]:
    loop = step.at("Extension", "TSStepProperties", "LoopingProperties")
    for result in step.all("TestResult"):
        datum = result.at("TestData", "Datum")
        kind = next((v for key, v in datum.attributes.items() if key.endswith(":type")), "double")
        if not (datum.name and _NUMERIC.search(kind)):
            if result.at("TestData").name:
                yield Step(path(result["name"], "text"), result.line, None, why=NOT_NUMERIC)
            continue
        name = result["name"] if result["name"] != "Numeric" else ""
        if "name" not in result.attributes and len(step.all("TestResult")) > 1:
            name = "" if re.match(r"Numeric$|tr-|\d+$", result["ID"]) else result["ID"]
        if not (_ran(step) and _ran(result)):
            yield Step(name, datum.line, None, why=NOT_RUN)
        elif loop.at("NumLoops").name:
            yield Step(path(name, "loop"), datum.line, None, why=LOOP_SUMMARY)
        else:
            unit = datum["nonStandardUnit"] or datum["standardUnit"]
            limits = _limits(result.at("TestLimits").all("Limits"))
            yield Step(name, datum.line, _value(datum), *limits, unit)


def _ran(element: Element) -> bool:
    said = element.at("Outcome")
    return was_run(said["value"]) and was_run(said["qualifier"])


def _value(datum: Element) -> float | None:
    return number(datum["value"] or datum.at("Value").text)


def _limits(groups: list[Element]) -> tuple[float, float]:
    lower, upper = NO_LIMITS
    for one in (child for group in groups for child in group.children):
        if one["operator"] == "OR":  # It passes outside the pair.
            return NO_LIMITS
        for limit in one.all("Limit") or [one]:
            low, high = compared(limit["comparator"], _value(limit.at("Datum")), None)
            lower, upper = lower if math.isnan(low) else low, upper if math.isnan(high) else high
    return lower, upper
