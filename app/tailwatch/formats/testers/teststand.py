"""TestStand's own XML report, a tree of properties: a Report of type UUT is a report.

The WATS add-on writes the same tree in a TSReport, with the unit's particulars as ReportInfo.
"""

import re
from datetime import datetime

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
from tailwatch.formats.testers.xml_elements import NOTHING, Element

_SIGNATURE = re.compile(
    r"<TSReport[\s>]|<(?:\w+:)?Report\s[^>]*>\s*<(?:\w+:)?(?:Prop|CriticalFailure|BatchTable)"
)
_CLOCK = {
    "StartDate": ("Year", "Month", "MonthDay"),
    "StartTime": ("Hours", "Minutes", "Seconds"),
}


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head) or re.search(r"""<Prop\s[^>]*Name=['"]UUT['"]""", head))


def close(element: Element, summary: Summary) -> Board | None:
    if element.name in ("Report", "TSReport"):
        return _unit(element, summary)
    if element.name == "ArrayElementPrototype":  # An example of an element, filled with zeros.
        element.steps = []
        element.discard()
    elif element["Type"] == "TEResult":
        name = clean_name(_text(element, "TS", "StepName"))
        name = "" if name == "MainSequence Callback" else name
        element.steps = [step.under(name) for step in (*element.steps, *_results(element, summary))]
        if element["Name"] == "MainSequenceResults":
            element.attributes["Status"], element.children = _text(element, "Status"), []
        else:
            element.discard()
    elif element.name == "Value" and not element.children and element["ID"]:
        element.discard()  # A point of a waveform, or where a step was.
    return None


def _unit(report: Element, summary: Summary) -> Board:
    info = {one["key"]: one["value"] for one in report.all("ReportInfo")}
    serial, product, position = (
        _text(report, "UUT", name) for name in ("SerialNumber", "PartNumber", "TestSocketIndex")
    )
    time = _time(report) or time_of(info.get("Start", ""), report.line, summary)
    board = Board(time, clean_name(product or info.get("PN", "")))
    if report.name == "TSReport":
        board.lot = clean_name(_text(report, "UUT", "BatchSerialNumber"))
        passed = outcome(_property(report, "MainSequenceResults")["Status"])
    else:
        passed = outcome(report["UUTResult"]) if report["Type"] == "UUT" else None
    add_unit(board, socket(position), serial or info.get("SN", ""), passed, report.steps, summary)
    return board


def _time(report: Element) -> datetime | None:
    try:
        year, month, day, hour, minute, second = (
            int(_text(report, group, name)) for group, names in _CLOCK.items() for name in names
        )
        millis = int(_text(report, "StartTime", "Milliseconds") or 0)
        return datetime(year, month, day, hour, minute, second, 1000 * millis)
    except (ValueError, OverflowError):
        return None


def _results(step: Element, summary: Summary) -> list[Step]:
    """A numeric limit test has one, and a multiple one has a list."""
    several = [value.at("Prop") for value in _property(step, "Measurement").all("Value")]
    found = [("", step, "Numeric")]
    found += [(one["Name"] or _text(one, "MeasName"), one, "Data") for one in several]
    others = (_property(step, key) for key in ("PassFail", "String"))
    return [
        _result(name, one, data, step, summary)
        for name, one, key in found
        if (data := _property(one, key)).name and data["Type"] in ("Number", "")
    ] + [unmeasured("", one.line, _text(step, "Status")) for one in others if one.name]


def _result(name: str, result: Element, data: Element, step: Element, summary: Summary) -> Step:
    nominal, low, high = (_text(result, "Limits", side) for side in ("Nominal", "Low", "High"))
    limits: tuple[float, float] | None = compared(_text(result, "Comp"), number(low), number(high))
    if _text(result, "Comp").upper() == "EQT":
        kind = _text(result, "Limits", "ThresholdType") or _text(result, "ThresholdType")
        limits = tolerated(kind, limit(nominal), limit(low), limit(high))
    if limits is None:
        summary.warn(UNSURE_TOLERANCE, data.line)
    value, unit = number(data.at("Value").text), _text(result, "Units")
    return Step(name, data.line, value, *(limits or NO_LIMITS), unit).judged(
        _text(step, "Status"),
        _text(result, "Status"),
        sums_up=bool(_property(step, "TS", "NumLoops").name),
    )


def _property(element: Element, *names: str) -> Element:
    for name in names:
        element = next((one for one in element.children if one["Name"] == name), NOTHING)
    return element


def _text(element: Element, *names: str) -> str:
    return _property(element, *names).at("Value").text.strip()
