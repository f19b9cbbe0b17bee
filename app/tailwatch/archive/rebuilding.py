"""From rows and notes back to the log entries that they were made of."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tailwatch.archive.chunks import Chunk, Command, Remainder
from tailwatch.archive.columns import LOWER, UNIT, UPPER, coded, numbers
from tailwatch.arrays import Records
from tailwatch.formats.report import PartVerdict, Report
from tailwatch.source.entries import Entry, Measurements, unpack_entry

_TEXTS = ("product", "lot", "serial", "position", "test", "unit", "result", "part")
_NUMBERS = ("time", "value", "lower", "upper", "entry", "index", "received", "remembered")
COLUMNS = (*_TEXTS, *_NUMBERS)
_NOTHING = {"value": math.nan, "lower": math.nan, "upper": math.nan, "remembered": 0}


class Rebuilt(NamedTuple):
    """`in_full` gives a report with every limit and unit, for streams that were not told them."""

    seq: int
    as_sent: Entry
    in_full: Callable[[], Entry] | None = None


def entries_of(chunk: Chunk) -> Iterator[Rebuilt]:
    notes = chunk.notes.items
    commands = (
        Rebuilt(one.entry, unpack_entry(one.packed)) for one in notes if isinstance(one, Command)
    )
    remainders = {one.entry: one for one in notes if isinstance(one, Remainder)}
    return heapq.merge(commands, _reports(chunk, remainders), key=lambda one: one.seq)


def _reports(chunk: Chunk, remainders: dict[int, Remainder]) -> Iterator[Rebuilt]:
    whole = {name: numbers(chunk.rows, name) for name in _NUMBERS}
    for name in _TEXTS:
        codes, dictionary = coded(chunk.rows, name)
        whole[name] = np.array(dictionary.to_pylist(), object)[codes]
    seqs = np.union1d(whole["entry"], np.array(list(remainders), np.int64))
    bounds = pairwise([*whole["entry"].searchsorted(seqs).tolist(), len(chunk.rows)])
    for seq, (start, stop) in zip(seqs.tolist(), bounds, strict=True):
        own = {name: column[start:stop] for name, column in whole.items()}
        yield _report(seq, own, remainders.get(seq) or _implied(seq, own))


def _implied(seq: int, own: dict[str, Records]) -> Remainder:
    """Of a report whose rows tell all."""
    judged = np.flatnonzero(own["result"] != "")
    said = zip(*(own[n][judged] for n in ("position", "serial", "result", "part")), strict=True)
    verdicts = {(a, b): PartVerdict(a, b, result == "pass", part) for a, b, result, part in said}
    time, received = (int(own[name][0]) / 10**6 for name in ("time", "received"))
    return Remainder(
        seq, time, received, own["product"][0], own["lot"][0], [*verdicts.values()], []
    )


def _report(seq: int, own: dict[str, Records], about: Remainder) -> Rebuilt:
    if about.left_out:
        own = _with_left_out(own, [_NOTHING | row for row in about.left_out])
    times = own["time"] / 10**6 if (own["time"] != own["time"][:1]).any() else None
    texts = {name: own[name].tolist() for name in ("test", "position", "serial", "part")}

    def entry(hidden: Records) -> Measurements:
        report = Report(
            texts["test"],
            texts["position"],
            own["value"].copy(),
            np.where(hidden & LOWER, np.nan, own["lower"]),
            np.where(hidden & UPPER, np.nan, own["upper"]),
            np.where(hidden & UNIT, "", own["unit"]).tolist(),
            texts["serial"],
            product=about.product,
            lot=about.lot,
            parts=texts["part"],
            results=about.results,
        )
        return replace(Measurements.of(report, about.received), time=about.time, times=times)

    as_sent, bits = entry(own["remembered"]), own["remembered"]
    return Rebuilt(seq, as_sent, lambda: entry(0 * bits))


def _with_left_out(own: dict[str, Records], rows: list[dict[str, Any]]) -> dict[str, Records]:
    both = {
        name: np.append(own[name], np.array([row[name] for row in rows], own[name].dtype))
        for name in rows[0]
    }
    order = both["index"].argsort()
    return {name: column[order] for name, column in both.items()}
