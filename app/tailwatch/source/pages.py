"""A source's state as pages: the units in which a snapshot is written and read."""

from typing import Any

import numpy as np

from tailwatch.packing import pack, unpack
from tailwatch.source import migrations, monitors
from tailwatch.source.settings import Settings
from tailwatch.source.state import SourceState
from tailwatch.streams.table import Block, StreamName

# Small enough that writing one holds Redis up for about as long as a panel does.
PAGE_STREAMS = 16

Span = tuple[int, int]


def outline(state: SourceState) -> dict[str, Any]:
    """The part of the state that is in no page."""
    return {"seq": state.seq, "settings": state.settings.document, "monitors": dict(state.monitors)}


def from_outline(name: str, saved: dict[str, Any]) -> SourceState:
    state = SourceState(name)
    state.seq, state.monitors = saved["seq"], saved["monitors"]
    state.settings = Settings(saved["settings"])
    return state


def spans(state: SourceState) -> dict[Span, int]:
    """Each page's rows, and the last entry that changed it. A monitor's path has its own page."""
    size, lone = len(state.table), state.table.monitors
    starts = sorted({*range(0, size, PAGE_STREAMS), *lone, *(row + 1 for row in lone)} - {size})
    if not starts:
        return {}
    versions = np.maximum.reduceat(state.table.arrays.tracks["seq"], starts).tolist()
    return dict(zip(zip(starts, [*starts[1:], size], strict=True), versions, strict=True))


def pack_page(state: SourceState, span: Span) -> tuple[int, bytes]:
    """The page as it is now, and the last entry that changed it."""
    table, (start, stop) = state.table, span
    block = table.block(start, stop)
    header: dict[str, Any] = {
        "format": migrations.FORMAT_VERSION,
        "names": table.names[start:stop],
        "units": table.units[start:stop],
    }
    arrays = block._asdict()
    if start in table.monitors:
        header["monitor"], monitor = table.monitors[start]
        arrays |= {f"monitor.{name}": array for name, array in monitor._export().items()}
    return int(block.tracks["seq"].max()), pack(header, arrays)


def pack_parts(state: SourceState, first: int) -> bytes:
    return state.parts.pack_chunk(first, {"format": migrations.FORMAT_VERSION})


def add_page(state: SourceState, data: bytes) -> None:
    """The pages of streams must come in the order of their rows, and so must those of parts."""
    header, arrays = unpack(data)
    if "parts" in header:
        state.parts.add_chunk(header, arrays)
        return
    block = migrations.block_of(header, Block(*map(arrays.pop, Block._fields)))
    if "monitor" in header:
        monitor = monitors.build(header["monitor"])
        monitor._restore({name.removeprefix("monitor."): a.copy() for name, a in arrays.items()})
        state.table.monitors[len(state.table)] = header["monitor"], monitor
    state.table.add([StreamName(*name) for name in header["names"]], header["units"], block)
    state.ahead_until = max(state.ahead_until, int(block.tracks["seq"].max()))
