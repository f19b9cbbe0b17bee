"""Taking test values: our own JSON report, or a file as a tester wrote it."""

import asyncio
import dataclasses
import io
import time
from typing import Any

from fastapi import APIRouter, Request, Response
from msgspec import UNSET, Struct, UnsetType
from starlette.datastructures import QueryParams

from tailwatch.api.exchange import SourceName, reply, service_of
from tailwatch.api.openapi import documented
from tailwatch.faults.cases import Alarm
from tailwatch.formats.body import MAX_VALUES, ReportBody
from tailwatch.formats.detection import single_report
from tailwatch.formats.errors import TooLargeError
from tailwatch.formats.json_body import BodyError, shown
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.reading import Summary, read_reports
from tailwatch.service.writing import Written
from tailwatch.source.entries import Measurements
from tailwatch.source.part_views import PartResult

router = APIRouter(tags=["measurements"])

MAX_FILE_VALUES = 2_000_000
MAX_UNPACKED_MB = 256
_LIGHT_BYTES = 2_000_000
_OPTIONS = [
    field.name for field in dataclasses.fields(ReadOptions) if field.name != "max_unpacked_mb"
]


class Receipt(Struct):
    """`accepted` counts the values that this request added. `file` is the account of a file."""

    accepted: int
    duplicate: bool
    alarms: list[Alarm]
    parts: list[PartResult]
    file: dict[str, Any] | UnsetType = UNSET


@router.post("/v1/sources/{source}/measurements")
@documented(
    Receipt,
    ReportBody,
    takes_files=True,
    parameters=[
        {
            "name": name,
            "in": "query",
            "schema": {"type": "string"},
            "description": "For a file: as the flag of `tailwatch send`.",
        }
        for name in _OPTIONS
    ],
    examples={
        "panel": {
            "id": "panel-0042",
            "time": "2026-03-04T22:52:32Z",
            "product": "ecu-7",
            "lot": "L19",
            "measurements": [
                {
                    "test": "R101",
                    "position": "1",
                    "value": 100230.0,
                    "lower": 90000,
                    "upper": 110000,
                    "unit": "ohm",
                    "serial": "A17",
                }
            ],
        },
        "columns": {"columns": {"test": "R101", "value": [100230.0, 99870.5, 100012.0]}},
    },
)
async def post_measurements(source: SourceName, request: Request) -> Response:
    """Take a report, whole or not at all, and answer with its alarms.

    The body may also be a CSV, xlsx, STDF, i3070, OpenHTF or JSON Lines file, gzipped or not.
    """
    service, data = service_of(request), await request.body()
    arguments = data, request.headers.get("content-type", "")
    if len(data) <= _LIGHT_BYTES:
        entry = _own_entry(*arguments)
    else:
        entry = await asyncio.to_thread(_own_entry, *arguments)
    if entry is not None:
        if request.scope["query_string"] and request.query_params:
            name = shown(next(iter(request.query_params))).strip('"')
            raise BodyError(name, "is not a parameter of a JSON report, whose body says it all")
        return reply(_receipt([entry], [await service.write(source, entry)]))

    summary = Summary()
    entries = await asyncio.to_thread(_read_file, data, _options(request.query_params), summary)
    receipt = _receipt(entries, await service.write_all(source, entries))
    receipt.file = summary.to_dict()
    return reply(receipt)


def _receipt(entries: list[Measurements], results: list[Written]) -> Receipt:
    new = [entry for entry, written in zip(entries, results, strict=True) if not written.duplicate]
    alarms = [alarm for written in results for alarm in written.outcome.alarms]
    parts = [part for written in results for part in written.outcome.parts or []]
    return Receipt(sum(len(entry.values) for entry in new), not new, alarms, parts)


def _own_entry(data: bytes, content_type: str) -> Measurements | None:
    report = single_report(data, content_type)
    return None if report is None else Measurements.of(report, time.time())


def _options(query: QueryParams) -> ReadOptions:
    given: dict[str, Any] = {"column": ()}
    for key, value in query.multi_items():
        name = key.replace("-", "_")
        if name not in _OPTIONS:
            raise BodyError(
                shown(key).strip('"'), f"is not one of the parameters {', '.join(_OPTIONS)}"
            )
        given[name] = (*given[name], value) if name == "column" else value
    return ReadOptions(**given, max_unpacked_mb=MAX_UNPACKED_MB)


def _read_file(data: bytes, options: ReadOptions, summary: Summary) -> list[Measurements]:
    entries, values = [], 0
    for report in read_reports(io.BytesIO(data), options, summary):
        entries.append(Measurements.of(report, time.time()))
        values += len(report)
        if len(report) > MAX_VALUES:
            raise TooLargeError(f"expected at most {MAX_VALUES:,} values on one board")
        if values > MAX_FILE_VALUES:
            raise TooLargeError(
                f"expected at most {MAX_FILE_VALUES:,} values in a file; use `tailwatch send`"
            )
    if not entries:
        raise BodyError(
            "body", "expected values, got none: " + "; ".join(map(str.strip, summary.lines()))
        )
    return entries
