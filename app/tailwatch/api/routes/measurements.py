"""Taking test values: our own JSON report, or a file as a tester wrote it."""

import asyncio
import contextlib
import time
from typing import Any

from fastapi import APIRouter, Request, Response
from msgspec import UNSET, Struct, UnsetType

from tailwatch.api.exchange import SourceName, reply_with_list, service_of
from tailwatch.api.openapi import documented
from tailwatch.api.routes.reading import AS_FILE, PARAMETERS, options_of
from tailwatch.faults.cases import Alarm
from tailwatch.formats.body import ReportBody
from tailwatch.formats.detection import light_body
from tailwatch.formats.failures import Failures
from tailwatch.formats.json_body import BodyError, shown
from tailwatch.formats.summary import counted
from tailwatch.service import intake
from tailwatch.service.parsing import LIGHT_BYTES
from tailwatch.service.service import Service
from tailwatch.service.writing import Written
from tailwatch.source.admission import NotFoundError
from tailwatch.source.entries import Measurements
from tailwatch.source.part_views import PartResult

router = APIRouter(tags=["measurements"])


class Receipt(Struct):
    """`accepted` counts the values that this request added. `file` is the account of a file.

    `left_out` counts those of a JSON report that the setting skip_bad_values has dropped.
    """

    accepted: int
    duplicate: bool
    alarms: list[Alarm]
    parts: list[PartResult]
    warnings: list[str]
    left_out: int | UnsetType = UNSET
    file: dict[str, Any] | UnsetType = UNSET


@router.post("/v1/sources/{source}/measurements")
@documented(
    Receipt,
    ReportBody,
    takes_files=True,
    parameters=PARAMETERS,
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

    The body may also be a tester's log, a table, or an archive of them, compressed or not.
    """
    service, data, received = service_of(request), await request.body(), time.time()
    label, light = request.headers.get("content-type", ""), light_body(data, LIGHT_BYTES)
    data = data if light is None else light
    if request.scope["query_string"] and AS_FILE in request.query_params:
        own = None
    elif light is not None:
        own = intake.read_own(data, label, received)
    else:
        own = await service.parsers.run(intake.read_own, data, label, received)
    if own is not None:
        if request.scope["query_string"] and request.query_params:
            name = shown(next(iter(request.query_params))).strip('"')
            raise BodyError(name, "is not a parameter of a JSON report, whose body says it all")
        entry = own.settled(own.has_bad_values and await _skips_bad_values(service, source))
        results = [await service.write(source, entry)]
        receipt = _receipt([entry], results)
        service.done["values_left_out", source] += receipt.left_out or 0
        return _reply(receipt, results)

    run = asyncio.to_thread if light is not None else service.parsers.run
    options = await options_of(request, source)
    entries, account = await run(intake.read_file, data, options, received)
    results = await service.write_all(source, entries)
    receipt = _receipt(entries, results)
    receipt.file = account | _failed_parts(entries, results)
    return _reply(receipt, results)


def _reply(receipt: Receipt, results: list[Written]) -> Response:
    return reply_with_list(receipt, "alarms", [written.outcome.alarms for written in results])


async def _skips_bad_values(service: Service, source: str) -> bool:
    with contextlib.suppress(NotFoundError):
        async with service.reading(source) as state:
            return state.settings.general.skip_bad_values
    return False


def _receipt(entries: list[Measurements], results: list[Written]) -> Receipt:
    new = [entry for entry, written in zip(entries, results, strict=True) if not written.duplicate]
    parts = [part for written in results for part in written.outcome.parts or []]
    mistakes = dict.fromkeys(one.value for written in results for one in written.outcome.mistakes)
    accepted, warnings = sum(entry.count for entry in new), list(mistakes)
    if left_out := sum(len(entry.values) for entry in new) - accepted:
        warnings.append(f"{counted(left_out, 'value')} left out as null, NaN or over range")
    return Receipt(accepted, not new, [], parts, warnings, left_out or UNSET)


def _failed_parts(entries: list[Measurements], results: list[Written]) -> dict[str, int]:
    """The reply to a report that was there already has only the latest results."""
    failures = Failures()
    for entry, written in zip(entries, results, strict=True):
        tries = ((p.position, p.serial, p.result == "fail") for p in written.outcome.parts or [])
        failures.add(entry.product, entry.lot, entry.results, tries)
    counts = {"failed_parts": len(failures.serials)}
    is_new = not any(written.duplicate for written in results)
    return counts | ({"failed_at_first": failures.at_first} if is_new else {})
