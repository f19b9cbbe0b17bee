"""OpenHTF test records, as its JSON output callback writes them: a record is a report."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from tailwatch.formats.boards import Board, clean_name
from tailwatch.formats.errors import quoted
from tailwatch.formats.summary import Summary

# Limits are written only as each validator's description.
_NUMBER = r"[+-]?(?:\d{1,40}(?:\.\d{1,40})?(?:[eE][+-]?\d{1,3})?|inf)"
_MARGIN = rf"Marginal:{_NUMBER}"
_RANGE = re.compile(
    rf"(?:({_NUMBER}) <= )?(?:{_MARGIN} <= )?x(?: <= {_MARGIN})?(?: <= ({_NUMBER}))?"
)
_EQUAL = re.compile(rf"x == ({_NUMBER})")
_PERCENT = re.compile(r"'x' is within ([\d.e+-]{1,40})% of ([\d.e+-]{1,40})\.(?: Marginal.*)?")

# A test that is aborted says nothing about its part.
_OUTCOMES = {"PASS": True, "FAIL": False, "ERROR": False, "TIMEOUT": False}


def is_record(document: Any) -> bool:
    return isinstance(document, dict) and isinstance(document.get("phases"), list)


def read_record(record: dict[str, Any], line: int, summary: Summary) -> Board:
    product = _text(_object(record.get("metadata")).get("test_name"))
    board = Board(_time(record.get("start_time_millis")), product)
    serial = _text(record.get("dut_id"))
    board.judge("", serial, _OUTCOMES.get(_text(record.get("outcome"))))
    for test, measurement in _measurements(record["phases"], line, summary):
        lower, upper = _limits(measurement.get("validators"))
        unit = _text(_object(measurement.get("units")).get("suffix"))
        for name, written in _points(test, measurement):
            if (value := as_number(written)) is not None:
                board.add((name, "", value, lower, upper, unit, serial), line, summary)
            else:
                reason = "never measured" if written is None else "not a number"
                summary.leave_out(reason, line, example=quoted(name))
    return board


def as_number(written: Any) -> float | None:
    """JSON has no NaN or infinity, so writers put them in quotes."""
    if isinstance(written, str):
        return math.nan if written.lower().lstrip("+-") in ("nan", "inf", "infinity") else None
    if isinstance(written, bool) or not isinstance(written, int | float):
        return None
    return float(written) if abs(written) < 1e300 else math.nan


def _measurements(
    phases: list[Any], line: int, summary: Summary
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Named by phase as well, since two phases may each measure a "voltage"."""
    seen: Counter[str] = Counter()
    for at, phase in enumerate(map(_object, phases)):
        measurements, name = _object(phase.get("measurements")), _text(phase.get("name"))
        following = _object(phases[at + 1]) if at + 1 < len(phases) else {}
        repeats = _object(phase.get("result")).get("phase_result") == "REPEAT"
        if _text(following.get("name")) == name and following and (repeats or _retried(phase)):
            summary.leave_out("a try that was repeated", line, len(measurements))
            continue
        for key, measurement in measurements.items():
            test = "/".join(filter(None, (name, _text(key)))) or "value"
            seen[test] += 1
            yield test if seen[test] == 1 else f"{test} #{seen[test]}", _object(measurement)


def _retried(phase: dict[str, Any]) -> bool:
    return phase.get("outcome") in ("FAIL", "ERROR", "SKIP")


def _points(test: str, measurement: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each point of a sweep is a stream, named for its coordinates."""
    value = measurement.get("measured_value")
    if not isinstance(value, list):
        yield test, value
        return
    for index, point in enumerate(value):
        if measurement.get("dimensions") and isinstance(point, list) and len(point) > 1:
            yield f"{test} [{', '.join(map(_text, point[:-1]))}]", point[-1]
        else:
            yield f"{test} [{index}]", point


def _limits(validators: Any) -> tuple[float, float]:
    lower, upper = -math.inf, math.inf
    for validator in validators if isinstance(validators, list) else ():
        low, high = _range(_text(validator).removeprefix("All values pass: "))
        lower, upper = max(lower, low), min(upper, high)
    return lower, upper


def _range(text: str) -> tuple[float, float]:
    if match := _RANGE.fullmatch(text):
        return float(match[1] or "-inf"), float(match[2] or "inf")
    if match := _EQUAL.fullmatch(text):
        return float(match[1]), float(match[1])
    if match := _PERCENT.fullmatch(text):
        try:
            middle = Decimal(match[2])
            half = abs(middle * Decimal(match[1]) / 100)
            return float(middle - half), float(middle + half)
        except ArithmeticError:
            pass
    return -math.inf, math.inf


def _time(millis: Any) -> datetime | None:
    number = as_number(millis)
    if number is None or not 0 < number < 1e14:
        return None
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=number)


def _object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _text(value: Any) -> str:
    return clean_name(str(value)) if isinstance(value, str | int | float) else ""
