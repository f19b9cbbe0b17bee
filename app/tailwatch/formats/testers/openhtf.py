"""OpenHTF test records, as its JSON output callback writes them: a record is a report."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any

from tailwatch.formats.boards import RETRIED, Board, numbered
from tailwatch.formats.errors import quoted
from tailwatch.formats.summary import V0_2, Summary
from tailwatch.formats.testers.fields import json_object, json_objects, json_text, limit
from tailwatch.formats.testers.steps import path
from tailwatch.formats.tolerances import PERCENT, around

KEYS = ("phases", "dut_id")
# Each sample of a monitor is a stream, and a long soak has tens of thousands.
MAX_SAMPLES = 100
_LATE_SAMPLE = f"a monitor's samples after its first {MAX_SAMPLES}"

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


def recognises(document: dict[str, Any]) -> bool:
    return isinstance(document.get("phases"), list)


def read(record: dict[str, Any], line: int, summary: Summary) -> Board:
    summary.format = "OpenHTF"
    metadata = json_object(record.get("metadata"))
    board = Board(_time(record.get("start_time_millis")), json_text(metadata.get("test_name")))
    product, lot = (json_text(metadata.get(key)) for key in ("part_number", "batch_number"))
    if (product or lot) and summary.corrects(V0_2):
        board.product, board.lot = product or board.product, lot
    serial, failures = json_text(record.get("dut_id")), list[str]()
    for test, measurement in _measurements(record["phases"], line, summary):
        lower, upper = _limits(measurement.get("validators"))
        unit = json_text(json_object(measurement.get("units")).get("suffix"))
        if measurement.get("outcome") == "FAIL" and math.isinf(lower) and math.isinf(upper):
            failures.append(test)
        for name, written in _points(test, measurement, line, summary):
            value = _as_number(written)
            if value is None and _is_decimal(written, lower, upper) and summary.corrects():
                value = float(written)
            if value is not None:
                board.add((name, "", value, lower, upper, unit, serial), line, summary)
            else:
                reason = "never measured" if written is None else "not a number"
                summary.leave_out(reason, line, example=quoted(name))
    board.judge("", serial, _OUTCOMES.get(json_text(record.get("outcome"))), *failures)
    return board


def _as_number(written: Any) -> float | None:
    """JSON has no NaN or infinity, so writers put them in quotes."""
    if isinstance(written, str):
        return math.nan if written.lower().lstrip("+-") in ("nan", "inf", "infinity") else None
    if isinstance(written, bool) or not isinstance(written, int | float):
        return None
    return float(written) if abs(written) < 1e300 else math.nan


def _is_decimal(written: Any, lower: float, upper: float) -> bool:
    """A Decimal is written as text. Only a numeric range tells it from a version such as "1.10"."""
    has_range = math.isfinite(lower) or math.isfinite(upper)
    return has_range and isinstance(written, str) and bool(re.fullmatch(_NUMBER, written))


def _measurements(
    phases: list[Any], line: int, summary: Summary
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Named by phase as well, since two phases may each measure a "voltage"."""
    seen: Counter[str] = Counter()
    for phase, following in pairwise([*map(json_object, phases), {}]):
        measurements, name = json_object(phase.get("measurements")), json_text(phase.get("name"))
        if _is_repeated(phase, following, summary):
            summary.leave_out(RETRIED, line, len(measurements))
            continue
        for key, measurement in measurements.items():
            test = path(name, json_text(key)) or "value"
            seen[test] += 1
            yield numbered(test, seen[test]), json_object(measurement)


def _is_repeated(phase: dict[str, Any], following: dict[str, Any], summary: Summary) -> bool:
    if not following or json_text(following.get("name")) != json_text(phase.get("name")):
        return False
    if json_object(phase.get("result")).get("phase_result") == "REPEAT":
        return True
    if phase.get("outcome") not in ("FAIL", "ERROR", "SKIP"):
        return False
    # Phases made from one function by `with_args` share its name, and nothing else.
    mine, theirs = (
        (one.get("descriptor_id"), list(json_object(one.get("measurements"))))
        for one in (phase, following)
    )
    return mine == theirs or not summary.corrects()


def _points(
    test: str, measurement: dict[str, Any], line: int, summary: Summary
) -> Iterator[tuple[str, Any]]:
    """Each point of a sweep is a stream, named for its coordinates.

    A monitor's coordinate is the time that has passed, which is never the same twice. Its samples
    are named for their place in the series.
    """
    value = measurement.get("measured_value")
    if not isinstance(value, list):
        yield test, value
        return
    dimensions = measurement.get("dimensions")
    is_monitor = _is_monitor(json_objects(dimensions), value) and summary.corrects()
    if is_monitor:
        summary.leave_out(_LATE_SAMPLE, line, len(value[MAX_SAMPLES:]), quoted(test))
    for index, point in enumerate(value[:MAX_SAMPLES] if is_monitor else value):
        if dimensions and isinstance(point, list) and len(point) > 1:
            place = index if is_monitor else ", ".join(map(json_text, point[:-1]))
            yield f"{test} [{place}]", point[-1]
        else:
            yield f"{test} [{index}]", point


def _is_monitor(dimensions: list[dict[str, Any]], points: list[Any]) -> bool:
    """A sweep over delays has round coordinates, where a clock's are not."""
    if len(dimensions) != 1:
        return False
    times = [point[0] for point in points if isinstance(point, list) and point]
    unit = dimensions[0]
    if unit.get("code") == "C26" or unit.get("suffix") == "ms":
        return any(isinstance(time, float) for time in times)
    is_seconds = unit.get("code") == "SEC" or unit.get("suffix") == "s"
    return is_seconds and any(isinstance(t, float) and abs(t - round(t, 4)) > 1e-9 for t in times)


def _limits(validators: Any) -> tuple[float, float]:
    lower, upper = -math.inf, math.inf
    for validator in validators if isinstance(validators, list) else ():
        low, high = _range(json_text(validator).removeprefix("All values pass: "))
        lower, upper = max(lower, low), min(upper, high)
    return lower, upper


def _range(text: str) -> tuple[float, float]:
    if match := _RANGE.fullmatch(text):
        return float(match[1] or "-inf"), float(match[2] or "inf")
    if match := _EQUAL.fullmatch(text):
        return float(match[1]), float(match[1])
    if match := _PERCENT.fullmatch(text):
        lower, upper = around(limit(match[2]), -abs(limit(match[1])), abs(limit(match[1])), PERCENT)
        if lower <= upper:
            return lower, upper
    return -math.inf, math.inf


def _time(millis: Any) -> datetime | None:
    number = _as_number(millis)
    if number is None or not 0 < number < 1e14:
        return None
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=number)
