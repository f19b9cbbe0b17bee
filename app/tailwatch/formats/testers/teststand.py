"""TestStand's own XML report, a tree of properties: a Report of type UUT is a report."""

import re
from datetime import datetime

from tailwatch.formats.boards import NOT_RUN, Board, clean_name
from tailwatch.formats.summary import Summary
from tailwatch.formats.testers.steps import (
    LOOP_SUMMARY,
    NOT_NUMERIC,
    Step,
    add_unit,
    compared,
    number,
    outcome,
    path,
    socket,
    was_run,
)
from tailwatch.formats.testers.xml_elements import NOTHING, Element

_SIGNATURE = re.compile(r"<(?:\w+:)?Report\s[^>]*>\s*<(?:\w+:)?(?:Prop|CriticalFailure|BatchTable)")
_CLOCK = {
    "StartDate": ("Year", "Month", "MonthDay"),
    "StartTime": ("Hours", "Minutes", "Seconds"),
}


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head) or re.search(r"""<Prop\s[^>]*Name=['"]UUT['"]""", head))


def close(element: Element, summary: Summary) -> Board | None:
    if element.name == "Report":
        return _unit(element, summary)
    if element.name == "ArrayElementPrototype":  # An example of an element, filled with zeros.
        element.steps = []
        element.discard()
    elif element["Type"] == "TEResult":
        name = clean_name(_text(element, "TS", "StepName"))
        name = "" if name == "MainSequence Callback" else name
        element.steps = [step.under(name) for step in (*element.steps, *_results(element))]
        element.discard()
    elif element.name == "Value" and not element.children and element["ID"]:
        element.discard()  # A point of a waveform, or where a step was.
    return None


def _unit(report: Element, summary: Summary) -> Board:
    board = Board(_time(report), clean_name(_text(report, "UUT", "PartNumber")))
    serial, position = _text(report, "UUT", "SerialNumber"), _text(report, "UUT", "TestSocketIndex")
    passed = outcome(report["UUTResult"]) if report["Type"] == "UUT" else None
    add_unit(board, socket(position), serial, passed, report.steps, summary)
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


def _results(step: Element) -> list[Step]:
    """A numeric limit test has one, and a multiple one has a list."""
    several = [value.at("Prop") for value in _property(step, "Measurement").all("Value")]
    found = [("", step, "Numeric")]
    found += [(one["Name"] or _text(one, "MeasName"), one, "Data") for one in several]
    others = (_property(step, key) for key in ("PassFail", "String"))
    return [
        _result(name, one, data, step)
        for name, one, key in found
        if (data := _property(one, key)).name and data["Type"] in ("Number", "")
    ] + [Step("text", one.line, None, why=NOT_NUMERIC) for one in others if one.name]


def _result(name: str, result: Element, data: Element, step: Element) -> Step:
    if not (was_run(_text(step, "Status")) and was_run(_text(result, "Status"))):
        return Step(name, data.line, None, why=NOT_RUN)
    if _property(step, "TS", "NumLoops").name:
        return Step(path(name, "loop"), data.line, None, why=LOOP_SUMMARY)
    low, high = (number(_text(result, "Limits", side)) for side in ("Low", "High"))
    limits = compared(_text(result, "Comp"), low, high)
    return Step(name, data.line, number(data.at("Value").text), *limits, _text(result, "Units"))


def _property(element: Element, *names: str) -> Element:
    for name in names:
        element = next((one for one in element.children if one["Name"] == name), NOTHING)
    return element


def _text(element: Element, *names: str) -> str:
    return _property(element, *names).at("Value").text.strip()
