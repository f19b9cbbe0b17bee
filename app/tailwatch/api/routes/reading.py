"""Seeing how a file is read before it is sent, and saving the choices for a source."""

import asyncio
from typing import Annotated, Any, Literal

import msgspec
from fastapi import APIRouter, Request, Response
from msgspec import Meta, Struct

from tailwatch.api.exchange import SourceName, body_of, reply, service_of
from tailwatch.api.openapi import documented
from tailwatch.formats.body import Text
from tailwatch.formats.detection import light_body
from tailwatch.formats.json_body import BodyError, declared_charset, shown
from tailwatch.formats.options import CHOICES, ReadOptions
from tailwatch.service import intake
from tailwatch.service.parsing import LIGHT_BYTES
from tailwatch.service.previewing import Preview, preview
from tailwatch.source.settings import SourceSettings
from tailwatch.store import choices, sources
from tailwatch.store.log import Log

router = APIRouter(tags=["reading"])

AS_FILE = "as_file"
_DESCRIPTIONS = dict.fromkeys(
    CHOICES, "For a file: as the flag of `tailwatch send`. It overrules a saved choice."
)
_DESCRIPTIONS[AS_FILE] = "With any value: read even a single JSON report as a file."
PARAMETERS = [
    {"name": name, "in": "query", "schema": {"type": "string"}, "description": text}
    for name, text in _DESCRIPTIONS.items()
]


class SavedChoices(Struct, forbid_unknown_fields=True, omit_defaults=True):
    """How the source's files are read, wherever the sender does not say. Each is as its flag."""

    column: Annotated[tuple[Text, ...], Meta(max_length=1000)] = ()
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: Text | None = None
    timezone: Text | None = None
    sheet: Text | None = None
    product: Text | None = None


@router.post("/v1/sources/{source}/preview")
@documented(Preview, takes_files=True, parameters=PARAMETERS)
async def preview_file(source: SourceName, request: Request) -> Response:
    """Read a file as posting it would, and store nothing. The source need not exist."""
    service, data = service_of(request), await request.body()
    options = await options_of(request, source)
    run = service.parsers.run if light_body(data, LIGHT_BYTES) is None else asyncio.to_thread
    found, reports = await run(preview, data, options)
    log = Log(service.database, source, service.config.retention)
    found.was_taken = bool(reports) and await log.has_all(reports)
    return reply(found)


@router.get("/v1/sources/{source}/reading")
@documented(SavedChoices)
async def get_reading(source: SourceName, request: Request) -> Response:
    """The saved choices. A source that does not exist has none."""
    return reply(await choices.saved(service_of(request).database, source))


@router.put("/v1/sources/{source}/reading")
@documented(
    SavedChoices,
    SavedChoices,
    examples={"columns": {"column": ["serial=Kennung"], "date_order": "dmy"}},
)
async def put_reading(source: SourceName, request: Request) -> Response:
    """Save these choices in place of the former ones, for the files to come. Makes the source."""
    service, chosen = service_of(request), await body_of(request, SavedChoices)
    if ReadOptions(**msgspec.structs.asdict(chosen)).zone is None:
        problem = 'expected a zone such as Europe/Paris, since "local" differs by machine'
        raise BodyError("timezone", problem)
    if await sources.status(service.database, source) is None:
        await service.write(source, SourceSettings())
    await choices.save(service.database, source, msgspec.to_builtins(chosen))
    return reply(chosen)


async def options_of(request: Request, source: str) -> ReadOptions:
    """From the query, then the body's charset, then the choices that are saved for the source."""
    charset = declared_charset(request.headers.get("content-type", ""))
    # The readers tell the byte order of UTF-16 and UTF-32 for themselves.
    encoding = None if charset in ("utf-16", "utf-32") else charset
    given: dict[str, Any] = {"column": (), "encoding": encoding}
    saved = await choices.saved(service_of(request).database, source)
    for key, value in request.query_params.multi_items():
        name = key.replace("-", "_")
        if name == AS_FILE:
            continue
        if name not in CHOICES:
            raise BodyError(
                shown(key).strip('"'), f"is not one of the parameters {', '.join(CHOICES)}"
            )
        saved.pop(name, None)
        if value or name in ("product", "lot"):
            given[name] = (*given[name], value) if name == "column" else value
    return ReadOptions(**given, max_unpacked_mb=intake.MAX_UNPACKED_MB).over(saved)
