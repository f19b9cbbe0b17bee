"""ATML test results (IEEE 1636.1), as TestStand writes them: a TestResults element is a report."""

import math
import re
from collections.abc import Iterator

from tailwatch.formats.boards import NO_LIMITS, Board, clean_name
from tailwatch.formats.summary import Summary
from tailwatch.formats.testers.fields import limit, number, outcome, socket, time_of
from tailwatch.formats.testers.steps import (
    UNSURE_TOLERANCE,
    Step,
    add_unit,
    compared,
    tolerated,
    unmeasured,
)
from tailwatch.formats.testers.xml_elements import Element
from tailwatch.formats.tolerances import around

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
        element.steps = [step.under(name) for step in (*element.steps, *_results(element, summary))]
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


def _results(step: Element, summary: Summary) -> Iterator[Step]:
    loop = step.at("Extension", "TSStepProperties", "LoopingProperties")
    for result in step.all("TestResult"):
        datum = result.at("TestData", "Datum")
        kind = next((v for key, v in datum.attributes.items() if key.endswith(":type")), "double")
        if not (datum.name and _NUMERIC.search(kind)):
            if result.at("TestData").name:
                yield unmeasured("", result.line, *_statuses(step), *_statuses(result))
            continue
        name = result["name"] if result["name"] != "Numeric" else ""
        if "name" not in result.attributes and len(step.all("TestResult")) > 1:
            name = "" if re.match(r"Numeric$|tr-|\d+$", result["ID"]) else result["ID"]
        limits = _limits(result.at("TestLimits").all("Limits"))
        if limits is None:
            summary.warn(UNSURE_TOLERANCE, datum.line)
        unit = datum["nonStandardUnit"] or datum["standardUnit"]
        yield Step(name, datum.line, _value(datum), *(limits or NO_LIMITS), unit).judged(
            *_statuses(step), *_statuses(result), sums_up=bool(loop.at("NumLoops").name)
        )


def _statuses(element: Element) -> tuple[str, str]:
    said = element.at("Outcome")
    return said["qualifier"], said["value"]


def _value(datum: Element) -> float | None:
    return number(datum["value"] or datum.at("Value").text)


def _limits(groups: list[Element]) -> tuple[float, float] | None:
    """None for tolerances that may be in the value's unit or in percent."""
    lower, upper = NO_LIMITS
    for group in groups:
        if stated := _of_nominal(group.at("Extension", "TSLimitProperties")):
            return stated
        for one in group.children:
            if one["operator"] == "OR":  # It passes outside the pair.
                return NO_LIMITS
            low, high = _pair(one)
            if (errors := one.at("Datum", "ErrorLimits", "LimitPair")).name:
                # Only a negative one shows that they are the standard's offsets.
                below, above = _pair(errors)
                return around(low, below, above) if below < 0 else None
            nominal = _value(one.at("Nominal", "Datum")) or _value(one.at("Nominal"))
            if nominal is not None and (low >= high or nominal < low or nominal > high):
                return around(nominal, low, high) if low < 0 <= high else None
            lower, upper = lower if math.isnan(low) else low, upper if math.isnan(high) else high
    return lower, upper


def _pair(limits: Element) -> tuple[float, float]:
    lower, upper = NO_LIMITS
    for one in limits.all("Limit") or [limits]:
        low, high = compared(one["comparator"], _value(one.at("Datum")), None)
        lower, upper = lower if math.isnan(low) else low, upper if math.isnan(high) else high
    return lower, upper


def _of_nominal(extension: Element) -> tuple[float, float] | None:
    """TestStand says here what its tolerances are in, and may have worked the limits out."""
    kind = extension.at("ThresholdType")
    nominal, low, high, lower, upper = (
        limit(extension.at("RawLimits", name)["value"])
        for name in ("Nominal", "Low", "High", "ThresholdLow", "ThresholdHigh")
    )
    if math.isnan(nominal):
        return None
    return (
        (lower, upper)
        if lower < upper
        else tolerated(kind.text or kind["value"], nominal, low, high)
    )
