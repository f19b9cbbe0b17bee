"""Screening a source's lots, from the values in its archive."""

import asyncio

from tailwatch.archive import rebuilding
from tailwatch.archive.chunks import Chunk, Notes, Remainder
from tailwatch.archive.selection import Wanted
from tailwatch.formats.errors import TooLargeError
from tailwatch.screening.gathering import Bounds, Gathering
from tailwatch.screening.ranking import screen_lots
from tailwatch.screening.records import Screening
from tailwatch.service.service import Service
from tailwatch.source.admission import NotFoundError
from tailwatch.source.entries import Measurements

MOST = Bounds(parts=100_000, values=5_000_000)


async def screen(
    service: Service, source: str, names: dict[str, str], top: int, plots: bool
) -> Screening:
    """`names` has the `product` and the `lot` that are wanted, or either, or neither."""
    scan = await service.scan(source, Wanted({name: [text] for name, text in names.items()}))
    async with service.reading(source) as state:
        settings = state.settings
    gathering = Gathering(MOST)
    try:
        async for chunk in scan.chunks(rebuilding.COLUMNS):
            await asyncio.to_thread(_gather, gathering, chunk, names)
        lots = await asyncio.to_thread(gathering.lots)
    except TooLargeError as error:
        advice = "name one product and lot, or export the values and use `tailwatch screen`"
        raise TooLargeError(f"{error}: {advice}") from None
    del gathering
    if not lots:
        for kind in ("lot", "product"):
            if kind in names:
                raise NotFoundError(kind, names[kind])
    found = await asyncio.to_thread(screen_lots, lots, settings, top, plots)
    found.warnings += scan.warnings
    return found


def _gather(gathering: Gathering, chunk: Chunk, names: dict[str, str]) -> None:
    """The notes have the parts with a verdict and no values, and are of every lot."""
    own = Notes(
        items=[
            one
            for one in chunk.notes.items
            if isinstance(one, Remainder) and all(getattr(one, n) == names[n] for n in names)
        ]
    )
    for one in rebuilding.entries_of(Chunk(chunk.rows, own)):
        if one.in_full and isinstance(entry := one.in_full(), Measurements):
            gathering.add(entry)
