"""WATS reports in XML (WSXF): a Report element is a report."""

import re

from tailwatch.formats.boards import Board, clean_name
from tailwatch.formats.summary import Summary
from tailwatch.formats.testers.fields import number, outcome, socket, time_of
from tailwatch.formats.testers.steps import Step, add_unit, compared, unmeasured
from tailwatch.formats.testers.xml_elements import Element

_SIGNATURE = re.compile(r"<(?:\w+:)?Report\s(?:[^>]*\s)?SN\s*=")


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def close(element: Element, summary: Summary) -> Board | None:
    if element.name == "Report":
        return _unit(element, summary)
    if element.name == "Step":
        own = [_result(one, element) for one in element.all("NumericLimit")]
        others = element.all("PassFail") + element.all("StringValue")
        own += [
            unmeasured(one["Name"], one.line, element["Status"], one["Status"]) for one in others
        ]
        # Every step is under the root, so its name tells none apart.
        is_root = not own and element["Name"].startswith("MainSequence")
        name = "" if is_root else element["Name"]
        element.steps = [step.under(name) for step in (*element.steps, *own)]
        element.discard()
    return None


def _unit(report: Element, summary: Summary) -> Board:
    uut = report.at("UUT")
    time = time_of(report["Start"], report.line, summary)
    board = Board(time, clean_name(report["PN"]), clean_name(uut["BatchSN"]))
    # A repair report, of type UUR, is no test.
    passed = None if report["type"] == "UUR" else outcome(report["Result"])
    add_unit(board, socket(uut["TestSocketIndex"]), report["SN"], passed, report.steps, summary)
    return board


def _result(result: Element, step: Element) -> Step:
    limits = compared(
        result["CompOperator"], number(result["LowLimit"]), number(result["HighLimit"])
    )
    found = Step(
        result["Name"], result.line, number(result["NumericValue"]), *limits, result["Units"]
    )
    return found.judged(step["Status"], result["Status"], sums_up=bool(step.at("Loop")["num"]))
