"""A source's state as pages: the units in which a snapshot is written and read."""

from typing import Any

import msgspec
import numpy as np

from tailwatch import ids
from tailwatch.arrays import Records
from tailwatch.packing import pack, unpack
from tailwatch.source import migrations, monitors
from tailwatch.source.clocks import Clock
from tailwatch.source.results import Readings
from tailwatch.source.settings import FORMER_DEFAULTS, Settings
from tailwatch.source.state import SourceState
from tailwatch.source.wholes import Whole
from tailwatch.streams.table import Block, StreamName

# Small enough that writing one holds Redis up for about as long as a panel does.
PAGE_STREAMS = 16

Span = tuple[int, int]

_HEADER: dict[str, Any] = {"format": migrations.FORMAT_VERSION}


def outline(state: SourceState) -> dict[str, Any]:
    """The part of the state that is in no page."""
    small = {"monitors": dict(state.monitors), "lots": list(state.lots.values())}
    small["clocks"] = msgspec.to_builtins(state.clocks)
    return {"seq": state.seq, "settings": state.settings.document, **small}


def from_outline(name: str, saved: dict[str, Any]) -> SourceState:
    state = SourceState(name)
    state.seq, state.monitors = saved["seq"], saved["monitors"]
    state.settings = Settings(FORMER_DEFAULTS | saved["settings"])
    state.lots = {ids.lot_code(lot): lot for lot in saved.get("lots", [])}
    state.clocks = msgspec.convert(saved.get("clocks", {}), dict[str, Clock])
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
        arrays |= {f"monitor.{name}": array for name, array in monitors.export(monitor).items()}
    return int(block.tracks["seq"].max()), pack(header, arrays)


def part_pages(state: SourceState) -> dict[str, int]:
    """The pages that must all be as of one entry, with the last entry that changed each."""
    screens = {
        f"screen {ids.code(product)}": s.version for product, s in state.judge.screens.items()
    }
    screens |= {f"whole {ids.code(product)}": w.version for product, w in state.wholes.items()}
    return {f"parts {first}": seq for first, seq in state.parts.versions.items()} | screens


def pack_part_page(state: SourceState, name: str) -> bytes:
    kind, number = name.split()
    if kind == "parts":
        return state.parts.pack_chunk(int(number), _HEADER)
    product = next(x for x in (*state.judge.screens, *state.wholes) if ids.code(x) == int(number))
    if kind == "whole":
        return state.wholes[product].pack(_HEADER | {"whole": product})
    return state.judge.pack_screen(product, _HEADER)


def pack_journal(journal: dict[int, Readings]) -> bytes:
    arrays = {f"{seq} {at}": a for seq, some in journal.items() for at, a in enumerate(some)}
    return pack(_HEADER | {"journal": list(journal)}, arrays)


def add_page(state: SourceState, data: bytes) -> None:
    """The pages of streams must come in the order of their rows, and so must those of parts."""
    header, arrays = unpack(data)
    if "parts" in header:
        state.parts.add_chunk(header, arrays)
    elif "screen" in header:
        state.judge.add_screen(header, arrays, state.settings.general.part_risk)
    elif "whole" in header:
        state.wholes[header["whole"]] = Whole.unpack(header, arrays)
    elif "journal" in header:
        for seq in header["journal"]:
            names = (f"{seq} {at}" for at in range(len(Readings._fields)))
            state.recalled[seq] = Readings(*(arrays[one].copy() for one in names if one in arrays))
    else:
        _add_streams(state, header, arrays)


def _add_streams(state: SourceState, header: dict[str, Any], arrays: dict[str, Records]) -> None:
    stored = Block(*(arrays.pop(name, np.empty(0)) for name in Block._fields))
    block = migrations.block_of(header, stored, state.settings)
    if "monitor" in header:
        own = {name.removeprefix("monitor."): array.copy() for name, array in arrays.items()}
        monitor = monitors.restored(header["monitor"], own)
        state.table.monitors[len(state.table)] = header["monitor"], monitor
    state.table.add([StreamName(*name) for name in header["names"]], header["units"], block)
    if "format" not in header:  # Format 1 had no clocks.
        for (product, *_), time in zip(header["names"], block.tracks["time"].tolist(), strict=True):
            clock = state.clocks.setdefault(product, Clock())
            clock.time = max(clock.time or time, time)
    state.ahead_until = max(state.ahead_until, int(block.tracks["seq"].max()))
