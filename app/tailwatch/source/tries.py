"""A report's values, grouped into tries: one part, tested once, at one position."""

from collections import Counter
from dataclasses import dataclass

import msgspec
import numpy as np

from tailwatch import ids
from tailwatch.arrays import Ints, Records
from tailwatch.source.entries import Measurements
from tailwatch.source.layouts import Plan, turns_of

# A serial of up to so many digits is a counter, which starts over with each lot.
_COUNTER_DIGITS = 5


@dataclass(frozen=True)
class Tries:
    """In the order that they are stepped. `of_value` gives each value's try."""

    of_value: Ints
    keys: Records  # what its part is known by; 0 if it has no serial
    serials: list[str]
    positions: list[str]
    first_tests: Records
    product: str
    lot: str
    time: float


def tries_of(entry: Measurements, plan: Plan) -> Tries:
    serials, parts = msgspec.json.decode(entry.serials), msgspec.json.decode(entry.parts)
    serial_codes, serial_texts = _coded(serials, len(entry.values))
    part_codes, part_texts = _coded(parts, len(entry.values))
    who = serial_codes * len(part_texts) + part_codes
    turns = plan.turns
    if turns.any() and who.any():
        turns = turns_of(np.unique(who, return_inverse=True)[1] * (plan.rows.max() + 1) + plan.rows)
    code = (who * len(plan.position_names) + plan.positions) * (turns.max() + 1) + turns
    _, firsts, inverse = np.unique(code[plan.order], return_index=True, return_inverse=True)
    rank = np.argsort(firsts)
    firsts = plan.order[firsts[rank]]
    of_value = np.empty(len(code), np.int64)
    of_value[plan.order] = np.argsort(rank)[inverse]

    own_serials = [serial_texts[at] for at in serial_codes[firsts].tolist()]
    own_parts = [part_texts[at] for at in part_codes[firsts].tolist()]
    positions = [plan.position_names[at] for at in plan.positions[firsts].tolist()]
    keys = _keys(entry, [p or s for p, s in zip(own_parts, own_serials, strict=True)], positions)
    about = entry.product, entry.lot, entry.time
    return Tries(of_value, keys, own_serials, positions, plan.tests[firsts], *about)


def _coded(column: str | list[str], size: int) -> tuple[Ints, list[str]]:
    if isinstance(column, str):
        return np.zeros(size, np.int64), [column]
    codes = {text: code for code, text in enumerate(dict.fromkeys(column))}
    return np.fromiter(map(codes.__getitem__, column), np.int64, size), list(codes)


def _keys(entry: Measurements, names: list[str], positions: list[str]) -> Records:
    """A serial that is on several positions at once is the panel's, and each board is a part."""
    if not any(names):
        return np.zeros(len(names), np.uint64)
    places = Counter(name for name, _ in set(zip(names, positions, strict=True)))

    def key(name: str, position: str) -> int:
        lot = entry.lot if name.isdecimal() and len(name) <= _COUNTER_DIGITS else ""
        return ids.code(entry.product, name, lot, position if places[name] > 1 else "")

    pairs = zip(names, positions, strict=True)
    return np.array([key(name, position) if name else 0 for name, position in pairs], np.uint64)
