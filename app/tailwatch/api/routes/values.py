"""Every value that a source has taken: listed, plotted, counted and exported."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from typing import Annotated, Literal, Protocol

import fastapi
import pyarrow as pa
from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse
from msgspec import UNSET, Struct, UnsetType
from pydantic import Field

from tailwatch.api.exchange import Page, Paging, Query, SourceName, reply, service_of, time_of
from tailwatch.api.openapi import documented
from tailwatch.archive import views
from tailwatch.archive.columns import VALUE_ID, microseconds_of, rank_of
from tailwatch.archive.exports import CsvExport, ParquetExport
from tailwatch.archive.files import MOST_GROUP_ROWS
from tailwatch.archive.pairs import Pair, Pairing
from tailwatch.archive.selection import Wanted
from tailwatch.archive.tallies import Bars, Histograms, Lot, Lots, Range
from tailwatch.archive.thinning import Thinning
from tailwatch.archive.views import Try, Value
from tailwatch.formats.json_body import BodyError, shown
from tailwatch.service.scanning import Scan
from tailwatch.service.shelf import ArchiveError
from tailwatch.source.admission import NotFoundError
from tailwatch.store import sources
from tailwatch.store.errors import BusyError

router = APIRouter(tags=["values"])

_MOST_POINTS, _MOST_OF_A_SERIAL = 20_000, 100_000
_MOST_EXPORTS, _MOST_TOLD = 4, 10
_PARQUET = "application/vnd.apache.parquet"
_TEXTS = ("product", "test", "position", "lot", "serial", "part")

ValueId = Annotated[str | None, Field(pattern=f"^{VALUE_ID}$", description="A value's id.")]
Finite = Annotated[float | None, Field(ge=-1e300, le=1e300)]


class Period(Query):
    product: str | None = None
    position: str | None = None
    lot: str | None = None
    since: Annotated[str | None, Field(description="ISO 8601; at or after.")] = None
    until: Annotated[str | None, Field(description="ISO 8601; before.")] = None

    def wanted(self, **texts: Sequence[str]) -> Wanted:
        given = self.model_dump(exclude_none=True)
        since, until = (time_of(given.get(name), name) for name in ("since", "until"))
        first, last = (
            rank_of(given[name]) if name in given else None for name in ("first", "last")
        )
        return Wanted(
            {name: [given[name]] for name in _TEXTS if name in given} | texts,
            microseconds_of(since) if since else None,
            microseconds_of(until) if until else None,
            first,
            last,
        )


class Span(Period):
    first: ValueId = None
    last: ValueId = None


class Filter(Span):
    test: str | None = None
    serial: str | None = None
    part: str | None = None


class Listing(Filter, Paging):
    points: Annotated[
        int | None,
        Field(ge=2, le=_MOST_POINTS, description="At most so many, keeping each span's extremes."),
    ] = None


class OfTest(Span):
    test: str


class Binning(Period):
    test: str
    bins: Annotated[int, Field(ge=1, le=500)] = 50
    low: Finite = None
    high: Finite = None


class OwnBinning(Binning, Span):
    by: Literal["lot", "position", "source"] = "lot"


class PairQuery(Span):
    x: str
    y: str
    points: Annotated[int, Field(ge=4, le=_MOST_POINTS)] = 2000


class TryQuery(Period):
    serial: str | None = None
    part: str | None = None


class ValuePage(Page[Value]):
    """`warnings` name any values that the archive lacks. `total` comes only with `points`."""

    warnings: list[str]
    total: int | UnsetType = UNSET


class LotPage(Page[Lot]):
    warnings: list[str]


class TryPage(Page[Try]):
    warnings: list[str]


class PairPage(Page[Pair]):
    """`total` and `correlation` are of all the pairs, and not only of those given."""

    total: int
    correlation: float | None
    warnings: list[str]


class Histogram(Struct):
    """The limits and the unit are those of the last value."""

    edges: list[float]
    items: list[Bars]
    lower: float | None
    upper: float | None
    unit: str
    warnings: list[str]


class _Tally(Protocol):
    def add(self, rows: pa.Table) -> None: ...


@router.get("/v1/sources/{source}/values")
@documented(ValuePage)
async def list_values(
    source: SourceName, request: Request, query: Annotated[Listing, fastapi.Query()]
) -> Response:
    """The values that fit, in the order that the source took them."""
    if query.cursor is not None:
        if query.points or rank_of(query.cursor) is None:
            raise query.bad_cursor()
        query.first = query.cursor
    scan = await service_of(request).scan(source, query.wanted())
    if query.points:
        thinning = Thinning(query.points)
        await _feed(scan, views.COLUMNS, thinning)
        points = await asyncio.to_thread(lambda: views.values_of(thinning.rows()))
        return reply(ValuePage(points, None, scan.warnings, thinning.total))
    found = await _first_values(scan, query.limit + 1)
    following = found.pop().id if len(found) > query.limit else None
    return reply(ValuePage(found, following, scan.warnings))


@router.get(
    "/v1/sources/{source}/values.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {}}}},
)
async def export_values_as_csv(
    source: SourceName, request: Request, query: Annotated[Filter, fastapi.Query()]
) -> Response:
    """The same for a spreadsheet. If the archive lacks some, the last rows say so."""
    return await _export(source, request, query, CsvExport(), "text/csv")


@router.get(
    "/v1/sources/{source}/values.parquet",
    response_class=Response,
    responses={200: {"content": {_PARQUET: {}}}},
)
async def export_values_as_parquet(
    source: SourceName, request: Request, query: Annotated[Filter, fastapi.Query()]
) -> Response:
    """The same with all the archive's columns. If it lacks some, the file's metadata says so."""
    return await _export(source, request, query, ParquetExport(), _PARQUET)


@router.get("/v1/sources/{source}/values/lots")
@documented(LotPage)
async def list_lots(
    source: SourceName, request: Request, query: Annotated[OfTest, fastapi.Query()]
) -> Response:
    """Where each lot lies among a test's values, with its limits."""
    scan, lots = await service_of(request).scan(source, query.wanted()), Lots()
    await _feed(scan, lots.COLUMNS, lots)
    return reply(LotPage(list(lots.found.values()), None, scan.warnings))


@router.get("/v1/sources/{source}/values/histogram")
@documented(Histogram)
async def get_histogram(
    source: SourceName, request: Request, query: Annotated[OwnBinning, fastapi.Query()]
) -> Response:
    """A test's values in the same bins for each lot or position."""
    scan = await service_of(request).scan(source, query.wanted())
    return reply(await _histogram({"": scan}, query, query.by))


@router.get("/v1/tests/histogram")
@documented(Histogram)
async def compare_histograms(
    request: Request, query: Annotated[Binning, fastapi.Query()]
) -> Response:
    """A test's values in the same bins for each source that has measured it."""
    service, wanted, scans = service_of(request), query.wanted(), {}
    names = await service.roster.names()
    if query.product is not None:
        names = await sources.having(service.database, names, query.product, query.test)
    for name in names:
        with contextlib.suppress(NotFoundError):
            scans[f"{name}: "] = await service.scan(name, wanted)
    return reply(await _histogram(scans, query, "source"))


@router.get("/v1/sources/{source}/values/pairs")
@documented(PairPage)
async def list_pairs(
    source: SourceName, request: Request, query: Annotated[PairQuery, fastapi.Query()]
) -> Response:
    """The test `x` against the test `y`: a pair for each try of a part, or a fair sample."""
    if query.x == query.y:
        raise BodyError("y", f"expected another test than x, got {shown(query.y)}")
    scan = await service_of(request).scan(source, query.wanted(test=[query.x, query.y]))
    pairing = Pairing(query.x, query.points)
    await _feed(scan, pairing.COLUMNS, pairing)
    return reply(PairPage(pairing.pairs(), None, pairing.total, pairing.correlation, scan.warnings))


@router.get("/v1/sources/{source}/values/tries")
@documented(TryPage)
async def list_tries(
    source: SourceName, request: Request, query: Annotated[TryQuery, fastapi.Query()]
) -> Response:
    """All that a serial, or a part, measured at each try."""
    if not (query.serial or query.part):
        raise BodyError("serial", "is required, or else part")
    scan = await service_of(request).scan(source, query.wanted())
    found = await _first_values(scan, _MOST_OF_A_SERIAL + 1)
    if len(found) > _MOST_OF_A_SERIAL:
        raise BodyError(
            "serial",
            f"expected at most {_MOST_OF_A_SERIAL:,} values, got more: give since, until or lot",
        )
    return reply(TryPage(await asyncio.to_thread(views.tries_of, found), None, scan.warnings))


async def _feed(scan: Scan, names: Sequence[str], tally: _Tally) -> None:
    async for rows in scan.rows(names):
        await asyncio.to_thread(tally.add, rows)


async def _first_values(scan: Scan, most: int) -> list[Value]:
    found: list[Value] = []
    async for rows in scan.rows(views.COLUMNS):
        found += await asyncio.to_thread(views.values_of, rows.slice(0, most - len(found)))
        if len(found) == most:
            break
    return found


async def _histogram(scans: dict[str, Scan], query: Binning, by: str) -> Histogram:
    """Each scan's warnings begin with its key."""
    if query.low is not None and query.high is not None and query.low >= query.high:
        raise BodyError("high", f"expected more than low, {query.low}, got {query.high}")
    spread = Range()
    for scan in scans.values():
        await _feed(scan, spread.COLUMNS, spread)
    edges = spread.edges(query.bins, query.low, query.high)
    histograms = Histograms(edges, by)
    for scan in scans.values():
        await _feed(scan, ("value", by), histograms)
    warnings = [whose + one for whose, scan in scans.items() for one in scan.warnings]
    return Histogram(edges.tolist(), histograms.bars(), **spread.latest, warnings=warnings)


async def _export(
    source: str, request: Request, query: Filter, file: CsvExport | ParquetExport, media_type: str
) -> Response:
    scan, state = await service_of(request).scan(source, query.wanted()), request.app.state

    async def pieces() -> AsyncGenerator[bytes]:
        if state.exports >= _MOST_EXPORTS:
            raise BusyError(f"{_MOST_EXPORTS} exports are already under way")
        state.exports += 1
        try:
            start = file.begin()
            async for rows in scan.rows(file.COLUMNS):
                for at in range(0, len(rows), MOST_GROUP_ROWS):
                    yield start + await asyncio.to_thread(file.add, rows.slice(at, MOST_GROUP_ROWS))
                    start = b""
                del rows
            yield start + file.end(scan.warnings)
        finally:
            state.exports -= 1

    async def whole(first: bytes) -> AsyncIterator[bytes]:
        async with contextlib.aclosing(rest):
            yield first
            async for piece in rest:
                if scan.warnings != warnings:
                    raise ArchiveError("values went missing after the header said what is lacking")
                yield piece

    # A failure is a status if it comes before the first piece. After that it cuts the connection.
    rest = pieces()
    first, warnings = await anext(rest), scan.warnings
    more = [f"and {len(warnings) - _MOST_TOLD} more such gaps"] * (len(warnings) > _MOST_TOLD)
    headers = {"Tailwatch-Warning": "; ".join(warnings[:_MOST_TOLD] + more)} if warnings else {}
    return StreamingResponse(whole(first), headers=headers, media_type=media_type)
