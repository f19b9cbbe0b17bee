"""From log entries to rows.

The work is done on all the entries at once, in numpy and Arrow, which leave Python's lock to the
requests.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from tailwatch.archive import columns
from tailwatch.archive.chunks import Chunk, Command, Notes, Remainder
from tailwatch.archive.columns import SCHEMA, STREAM, microseconds, spread, text_column
from tailwatch.archive.remembered import Remembered
from tailwatch.archive.runs import runs_of
from tailwatch.arrays import Ints, Records
from tailwatch.faults.alarm_list import AlarmList
from tailwatch.source.entries import Captures, Entry, Measurements, NewMonitor, NewSettings
from tailwatch.source.layouts import turns_of

_LISTS = pa.json.ParseOptions(pa.schema([("texts", pa.list_(pa.string()))]))
_LEFT_OUT = ("index", "test", "position", "serial", "part", "unit", "time")


class Logged(NamedTuple):
    """An entry, as it is and as it is stored, and the stored list of its alarms."""

    seq: int
    entry: Entry
    packed: bytes
    alarms: bytes | None


def tabulate(source: str, logged: Sequence[Logged], remembered: Remembered) -> Chunk:
    """`remembered` is as of the entry before these, and is brought up to the last."""
    notes, reports = Notes(remembered.settings), []
    for one in logged:
        if isinstance(one.entry, Measurements):
            reports.append((one, one.entry))
        elif not isinstance(one.entry, Captures | NewMonitor):
            notes.items.append(Command(one.seq, one.packed))
        if isinstance(one.entry, NewSettings):
            remembered.settings = one.entry.document
    if not reports:
        return Chunk(columns.no_rows(), notes)
    entries, seqs = [entry for _, entry in reports], np.array([one.seq for one, _ in reports])
    sizes = np.array([len(entry.values) for entry in entries])
    starts, which = sizes.cumsum() - sizes, np.arange(len(sizes)).repeat(sizes)
    sent, streams = _as_sent(entries, sizes, which, remembered)
    threshold = np.full(len(which), np.nan)
    for (one, _), start in zip(reports, starts.tolist(), strict=True):
        if one.alarms:
            alarms = AlarmList.unpack(one.alarms).notes
            threshold[start + alarms["index"]] = alarms["threshold"]
    results, unfitting = _results(entries, which, streams, sent["position"], sent["serial"])
    blank = np.zeros(len(which), np.int32)
    found = sent | {
        "source": text_column(blank, [source]),
        "alarm": threshold == threshold,
        "threshold": columns.number_column(threshold),
        "result": text_column(results, columns.RESULTS),
        "fixture": text_column(blank, [""]),
        "program": text_column(blank, [""]),
        "entry": seqs[which],
        "index": (np.arange(len(which)) - starts[which]).astype(np.int32),
    }
    rows = pa.table([found[name] for name in SCHEMA.names], schema=SCHEMA)
    is_left_out = np.isnan(columns.numbers(rows, "value"))
    for at in sorted({*unfitting, *which[is_left_out].tolist()}):
        own = rows.slice(starts[at], sizes[at]).filter(is_left_out[starts[at] :][: sizes[at]])
        notes.items.append(_remainder(int(seqs[at]), entries[at], own))
    notes.items.sort(key=lambda one: one.entry)
    return Chunk(rows.filter(~is_left_out) if is_left_out.any() else rows, notes)


def _as_sent(
    entries: list[Measurements], sizes: Ints, which: Ints, remembered: Remembered
) -> tuple[dict[str, pa.Array], Records]:
    """The columns that the reports give, and the code of each value's stream."""

    @cache
    def layout(product: str, text: bytes, size: int) -> tuple[Records, Records]:
        names, places, units, unit_places = _layout(text, size)
        streams = remembered.stream_codes((product, *name) for name in names)
        return streams[places], remembered.unit_codes(units)[unit_places]

    layouts = [layout(one.product, one.layout, len(one.values)) for one in entries]
    streams, units = (np.concatenate(same) for same in zip(*layouts, strict=True))
    values, lowers, uppers = (
        np.concatenate([getattr(one, name) for one in entries])
        for name in ("values", "lowers", "uppers")
    )
    times = np.array([one.time for one in entries])
    received = np.array([one.received or one.time for one in entries])
    stamps, earlier = microseconds(times)[which], np.minimum(times, received)[which]
    for one, end in zip(entries, sizes.cumsum().tolist(), strict=True):
        if one.times is not None:
            stamps[end - len(one.times) : end] = microseconds(one.times)
    # A time that is far in the future must not make every later report seem late.
    bits = remembered.fill(streams, earlier, (values, lowers, uppers, units))
    found = {
        "time": pa.array(stamps, columns.TIME),
        "received": pa.array(microseconds(received)[which], columns.TIME),
        "lot": spread([one.lot for one in entries], which),
        "serial": _texts([one.serials for one in entries], sizes),
        "part": _texts([one.parts for one in entries], sizes),
        "value": pa.array(values),
        "lower": columns.number_column(lowers),
        "upper": columns.number_column(uppers),
        "unit": text_column(units, list(remembered.units)),
        "remembered": pa.array(bits),
    }
    for at, name in enumerate(STREAM):
        found[name] = spread([stream[at] for stream in remembered.streams], streams)
    return found, streams


@lru_cache(maxsize=16)
def _layout(text: bytes, size: int) -> tuple[list[tuple[str, str]], Ints, list[str], Ints]:
    """Its tests with their positions, and its units: each once, and then which each value has."""
    tests, positions, units = (
        [column] * size if isinstance(column, str) else column
        for column in msgspec.json.decode(text)
    )
    names, kinds = dict[tuple[str, str], int](), dict[str, int]()
    places = [names.setdefault(name, len(names)) for name in zip(tests, positions, strict=True)]
    unit_places = [kinds.setdefault(unit, len(kinds)) for unit in units]
    return list(names), np.array(places, np.int64), list(kinds), np.array(unit_places, np.int64)


def _texts(documents: list[bytes], sizes: Ints) -> pa.Array:
    """Each document is a JSON list with a text for each value, or one text for them all."""
    weights = np.where([one.startswith(b"[") for one in documents], 1, sizes)
    ends = np.cumsum(list(map(len, documents)))
    heads, lengths = runs_of(np.frombuffer(b"".join(documents), np.uint8), ends, weights)
    line = b'{"texts":[%b]}' % heads.tobytes()
    whole = pa.json.ReadOptions(use_threads=False, block_size=len(line) + 1)
    lists = pa.json.read_json(pa.BufferReader(line), whole, _LISTS)["texts"].combine_chunks()
    encoded = lists.flatten().dictionary_encode()
    return text_column(encoded.indices.to_numpy().repeat(lengths), encoded.dictionary)


def _results(
    entries: list[Measurements],
    which: Ints,
    streams: Records,
    positions: pa.Array,
    serials: pa.Array,
) -> tuple[Records, set[int]]:
    """The code of each value's verdict, and the entries whose verdicts the rows cannot give back.

    As in `source/tries.py`, the verdicts on one position and serial go to its tries in turn.
    """
    said = [(at, verdict) for at, entry in enumerate(entries) for verdict in entry.results]
    if not said:
        return np.zeros(len(which), np.int32), set()
    whose, codes = np.array([at for at, _ in said]), []
    for field, column in enumerate((positions, serials)):
        texts = pa.array([verdict[field] for _, verdict in said], pa.string())
        own = pc.index_in(texts, column.dictionary).fill_null(-1).to_numpy()
        codes.append(np.concatenate([column.indices.to_numpy(), own]))
    places = columns.group_codes(np.concatenate([which, whose]), *codes)
    of_values, of_verdicts = places[: len(which)], places[len(which) :]
    turns = turns_of(of_values * (int(streams.max(initial=0)) + 1) + streams)
    counts = np.bincount(of_verdicts, minlength=places.max() + 1)
    results = np.array([1 if verdict.passed else 2 for _, verdict in said], np.int32)
    in_order = np.append(results[of_verdicts.argsort(kind="stable")], 0)
    at = np.where(turns < counts[of_values], (counts.cumsum() - counts)[of_values] + turns, -1)
    has_values = np.bincount(of_values, minlength=len(counts)) > 0
    fits = (counts[of_verdicts] == 1) & has_values[of_verdicts]
    fits &= [not verdict.tests for _, verdict in said]
    return in_order[at], set(whose[~fits].tolist())


def _remainder(seq: int, entry: Measurements, left_out: pa.Table) -> Remainder:
    lists = (
        columns.numbers(left_out, name).tolist()
        if name == "time"
        else columns.items(left_out, name)
        for name in _LEFT_OUT
    )
    rows = [dict(zip(_LEFT_OUT, row, strict=True)) for row in zip(*lists, strict=True)]
    received = entry.received or entry.time
    return Remainder(seq, entry.time, received, entry.product, entry.lot, entry.results, rows)
