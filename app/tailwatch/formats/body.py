"""Our own JSON report, with a row per value or with parallel columns."""

import json
import math
import re
import sys
from datetime import UTC, datetime
from functools import partial
from typing import Annotated, Any, Literal

import msgspec
import numpy as np
from msgspec import Meta, Raw, Struct

from tailwatch.arrays import Floats
from tailwatch.formats.json_body import BodyError, OversizeError, decode, load, shown
from tailwatch.formats.memo import Memo
from tailwatch.formats.report import MAX_FAILED_TESTS, MAX_NAME_LENGTH, PartVerdict, Report

MAX_VALUES = 250_000

Number = Annotated[float, Meta(ge=-sys.float_info.max, le=sys.float_info.max)]
Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]
Text = Annotated[str, Meta(max_length=MAX_NAME_LENGTH)]
Label = Text | Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)] | Number | None


class Measurement(Struct, forbid_unknown_fields=True, gc=False):
    """One value. Limits or a unit that are left out stay as last sent.

    `part` names the part where a retest of it would have another serial, as on a wafer.
    """

    test: Name
    value: Number
    position: Label = ""
    lower: Number | None = None
    upper: Number | None = None
    unit: Text | None = ""
    serial: Label = ""
    part: Label = ""


class Columns(Struct, forbid_unknown_fields=True):
    """Parallel lists, as long as `value`. A single item in place of a list holds for all.

    `time` gives each value its own, in place of the report's.
    """

    test: Name | list[Name]
    value: list[Number]
    position: Label | list[Label] = ""
    lower: Number | list[Number | None] | None = None
    upper: Number | list[Number | None] | None = None
    unit: Text | list[Text | None] | None = ""
    serial: Label | list[Label] = ""
    part: Label | list[Label] = ""
    time: Name | list[Name] | None = None


class TesterResult(Struct, forbid_unknown_fields=True, omit_defaults=True):
    """The tester's own verdict on a part. It counts for more than the limits do.

    `tests` names those that it failed with no value outside a limit, such as pass/fail steps.
    """

    result: Literal["pass", "fail"]
    serial: Label = ""
    position: Label = ""
    part: Label = ""
    tests: Annotated[tuple[Name, ...], Meta(max_length=MAX_FAILED_TESTS)] = ()


class ReportBody(Struct, forbid_unknown_fields=True):
    """Give `measurements`, `columns` or only `results`. A report with an `id` is applied once."""

    id: Label = None
    time: Text | None = None
    product: Label = ""
    lot: Label = ""
    measurements: list[Measurement] | None = None
    columns: Columns | None = None
    results: list[TesterResult] = []


# The columns that describe the tests are first left as bytes, and parsed only if they are new.
_DESCRIPTIONS = {
    name: msgspec.json.Decoder(kind)
    for name, kind in Columns.__annotations__.items()
    if name in ("test", "position", "lower", "upper", "unit")
}
_DESCRIBED = Memo[Any](entries=80, largest=100_000)


class _RawColumns(Columns):
    test: Raw  # type: ignore[assignment]
    position: Raw = Raw(b'""')  # type: ignore[assignment]
    lower: Raw = Raw(b"null")  # type: ignore[assignment]
    upper: Raw = Raw(b"null")  # type: ignore[assignment]
    unit: Raw = Raw(b'""')  # type: ignore[assignment]


class _RawBody(ReportBody):
    columns: _RawColumns | None = None


_DECODER, _RAW_DECODER = msgspec.json.Decoder(ReportBody), msgspec.json.Decoder(_RawBody)
_VALUE = re.compile(r"measurements\[\d+\]\.value|columns\.value\[\d+\]")
# What instruments write for "no reading", and how JSON writers spell what JSON cannot hold.
_MARKER, _NOT_FINITE = 9.91e37, re.compile(r"(?i)[+-]?(nan|inf(inity)?)|none")


class BadValueError(BodyError):
    """A value is null or not finite. In `report`, each such value is an over-range marker."""

    def __init__(self, first: BodyError, report: Report) -> None:
        super().__init__(first.field, first.problem)
        self.report = report


def parse_report(data: bytes) -> Report:
    try:
        body = _decode_quickly(data) or decode(data, _DECODER)
    except BodyError as error:
        if _VALUE.fullmatch(error.field) and _mark_bad_values(document := load(data)):
            raise BadValueError(error, parse_report(json.dumps(document).encode())) from None
        raise
    if len(body.results) > MAX_VALUES:
        raise OversizeError(
            "results", f"expected at most {MAX_VALUES:,}, got {len(body.results):,}"
        )
    if body.results and not body.measurements and not (body.columns and body.columns.value):
        columns, place = Columns([], []), ""
    elif body.measurements is not None and body.columns is None:
        _check_size("measurements", len(body.measurements))
        columns, place = _transpose(body.measurements), "measurements[{}].lower"
    elif body.columns is not None and body.measurements is None:
        _check_size("columns.value", len(body.columns.value))
        columns, place = body.columns, "columns.lower[{}]"
    else:
        raise BodyError("measurements", "is required, or else columns, but not both")
    times = _times(columns) if columns.time is not None else []
    report = Report(
        tests=_texts(columns, "test"),
        positions=_texts(columns, "position"),
        values=_numbers(columns, "value"),
        lowers=_numbers(columns, "lower"),
        uppers=_numbers(columns, "upper"),
        units=_texts(columns, "unit"),
        serials=_texts(columns, "serial"),
        id=label_text(body.id) or None,
        time=parse_time(body.time) or (times[0] if times else None),
        times=times,
        product=label_text(body.product),
        lot=label_text(body.lot),
        parts=_texts(columns, "part") if columns.part != "" else [],
        results=[
            PartVerdict(
                label_text(one.position),
                label_text(one.serial),
                one.result == "pass",
                label_text(one.part),
                one.tests,
            )
            for one in body.results
        ],
    )
    crossed = report.lowers > report.uppers
    if crossed.any():
        at = int(crossed.argmax())
        raise BodyError(
            place.format(at),
            f"expected at most the upper limit {report.uppers[at]}, got {report.lowers[at]}"
            f" (test {shown(report.tests[at])})",
        )
    return report


def encode_report(report: Report) -> bytes:
    """The columnar body, which is the smaller and the quicker to parse."""
    columns: dict[str, Any] = {
        "test": one_or_all(report.tests),
        "value": report.values.tolist(),
        "position": one_or_all(report.positions),
        "lower": report.lowers.tolist(),
        "upper": report.uppers.tolist(),
        "unit": one_or_all(report.units),
        "serial": one_or_all(report.serials),
    } | ({"part": one_or_all(report.parts)} if any(report.parts) else {})
    if report.times:
        columns["time"] = report.times
    head: dict[str, Any] = {
        "id": report.id,
        "time": report.time,
        "product": report.product,
        "lot": report.lot,
    }
    if report.results:
        head["results"] = [
            TesterResult("pass" if passed else "fail", serial, position, part, tests)
            for position, serial, passed, part, tests in report.results
        ]
    # msgspec writes NaN, an absent limit, as null.
    return msgspec.json.encode(head | {"columns": columns})


def one_or_all(column: list[str]) -> str | list[str]:
    if column and column[0] == column[-1] and column.count(column[0]) == len(column):
        return column[0]
    return column


def label_text(label: str | float | None) -> str:
    """1, 1.0 and "1" name the same position."""
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    return "" if label is None else str(label)


def label_texts(labels: list[Any]) -> list[str]:
    try:
        "".join(labels)  # The quickest proof that every item is text already.
    except TypeError:
        texts = {label: label_text(label) for label in set(labels)}
        return [texts[label] for label in labels]
    return labels


def parse_time(text: str | None, field: str = "time") -> datetime | None:
    """An ISO 8601 time. One with no zone is taken as UTC."""
    if not text:
        return None
    try:
        time = datetime.fromisoformat(text.strip().upper())
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        expected = "an ISO 8601 time such as 2026-03-04T22:52:32Z"
        raise BodyError(field, f"expected {expected}, got {shown(text)}") from None


def _decode_quickly(data: bytes) -> ReportBody | None:
    """None if anything is wrong with it, which the whole decoder will then name."""
    try:
        body = _RAW_DECODER.decode(data)
        for name in _DESCRIPTIONS if body.columns else ():
            text = bytes(getattr(body.columns, name))
            parsed = _DESCRIBED.get(
                (name, len(text)), text, len(text), partial(_describe, name, text)
            )
            setattr(body.columns, name, parsed)
    except (ValueError, RecursionError):
        return None
    return body


def _describe(name: str, text: bytes) -> Any:
    column = _DESCRIPTIONS[name].decode(text)
    if not isinstance(column, list):
        return column
    if name in ("lower", "upper"):
        return np.fromiter(column, np.float64, len(column))
    return _Texts(label_texts(column))


class _Texts(list[str]):
    """A column that is known to hold nothing but text."""


def _mark_bad_values(document: Any) -> bool:
    """Whether there were any."""
    places: list[tuple[Any, Any]] = []
    match document:
        case {"measurements": list(rows)}:
            places = [(row, "value") for row in rows if isinstance(row, dict) and "value" in row]
        case {"columns": {"value": list(values)}}:
            places = [(values, at) for at in range(min(len(values), MAX_VALUES + 1))]
    _check_size("measurements", len(places) or 1)
    bad = [(holder, key) for holder, key in places if _NOT_FINITE.fullmatch(str(holder[key]))]
    for holder, key in bad:
        holder[key] = _MARKER
    return bool(bad)


def _check_size(field: str, size: int) -> None:
    if size == 0:
        raise BodyError(field, "expected at least one value, got none")
    if size > MAX_VALUES:
        raise OversizeError(field, f"expected at most {MAX_VALUES:,} values, got {size:,}")


def _transpose(rows: list[Measurement]) -> Columns:
    parts = [row.part for row in rows]
    return Columns(
        [row.test for row in rows],
        [row.value for row in rows],
        [row.position for row in rows],
        [row.lower for row in rows],
        [row.upper for row in rows],
        [row.unit for row in rows],
        [row.serial for row in rows],
        "" if parts.count("") == len(parts) else parts,
    )


def _column(columns: Columns, name: str) -> Any:
    column = getattr(columns, name)
    if isinstance(column, list | np.ndarray) and len(column) != len(columns.value):
        raise BodyError(
            f"columns.{name}",
            f"expected {len(columns.value)} items, one for each value, got {len(column)}",
        )
    return column


def _texts(columns: Columns, name: str) -> list[str]:
    column = _column(columns, name)
    if not isinstance(column, list):
        return [label_text(column)] * len(columns.value)
    return column if isinstance(column, _Texts) else label_texts(column)


def _times(columns: Columns) -> list[datetime]:
    times, last, time = [], "", None
    for at, text in enumerate(_texts(columns, "time")):
        if text != last:
            last, time = text, parse_time(text, f"columns.time[{at}]")
        assert time is not None
        times.append(time)
    return times


def _numbers(columns: Columns, name: str) -> Floats:
    column = _column(columns, name)
    if isinstance(column, np.ndarray):
        return column.copy()
    if isinstance(column, list):
        return np.fromiter(column, np.float64, len(column))
    return np.full(len(columns.value), math.nan if column is None else column)
