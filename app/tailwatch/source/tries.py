"""A report's values, grouped into tries: one part, tested once, at one position."""

from collections import Counter
from dataclasses import dataclass, replace

import msgspec
import numpy as np
from numpy.typing import NDArray

from tailwatch import ids
from tailwatch.arrays import Floats, Ints, Records
from tailwatch.formats.report import PartVerdict, is_counter
from tailwatch.source.entries import FIRST_WATCHED, Measurements
from tailwatch.source.layouts import Plan
from tailwatch.streams.table import StreamName

# The tester's own verdict on a try.
NO_VERDICT, PASSED, FAILED = range(3)
_ARRAYS = ("keys", "board_keys", "first_tests", "verdicts")


@dataclass(frozen=True)
class Tries:
    """In the order that they are stepped. `of_value` gives each value's try."""

    of_value: Ints
    keys: Records  # what its part is known by; 0 if it has no serial
    board_keys: Records  # what it would be known by if its serial were its panel's; or 0
    serials: list[str]
    positions: list[str]
    first_tests: Records  # 0 if it has no values
    verdicts: Ints
    product: str
    lot: str
    times: Floats
    seq: int
    rows: Ints
    names: list[StreamName]
    # By try: the tests that only the tester's verdict says it failed.
    said_failed: dict[int, tuple[str, ...]]
    is_watched: bool = True  # its entry is of a format that has the change watcher

    def test_at(self, value: int) -> str:
        return self.names[int(self.rows[value])].test

    def having_only(self, values: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Whether each try has no values but those marked."""
        return np.isin(np.arange(len(self.keys)), self.of_value[~values], invert=True)

    def tests_of(self, number: int) -> list[str]:
        return list(map(self.test_at, np.flatnonzero(self.of_value == number).tolist()))


def tries_of(entry: Measurements, plan: Plan, names: list[StreamName], seq: int) -> Tries:
    serials, parts = entry.serial_column, msgspec.json.decode(entry.parts)
    if plan.follows_positions(serials) and plan.follows_positions(parts):
        of_value, firsts = plan.by_position
    else:
        serial_codes, part_codes = (_coded(one, len(entry.values)) for one in (serials, parts))
        of_value, firsts = plan.grouped(serial_codes * (part_codes.max() + 1) + part_codes)
    own_serials, own_parts = (
        [one] * len(firsts) if isinstance(one, str) else [one[at] for at in firsts.tolist()]
        for one in (serials, parts)
    )
    positions = [plan.position_names[at] for at in plan.positions[firsts].tolist()]
    verdicts = [NO_VERDICT] * len(positions)
    said, judged = _add_verdicts(entry.results, verdicts, positions, own_serials, own_parts)
    keys, board_keys = _keys(
        entry, [p or s for p, s in zip(own_parts, own_serials, strict=True)], positions
    )
    first_tests = np.zeros(len(keys), np.uint32)
    first_tests[: len(firsts)] = plan.tests[firsts]
    columns = keys, board_keys, own_serials, positions, first_tests, np.array(verdicts, np.int64)
    times = np.full(len(keys), entry.time)
    if entry.joined or entry.times is not None:
        times[: len(firsts)] = entry.value_times[firsts]
    product, lot, is_watched = entry.product, entry.lot, entry.format >= FIRST_WATCHED
    tries = Tries(of_value, *columns, product, lot, times, seq, plan.rows, names, said, is_watched)
    if tries.is_watched and 0 < len(firsts) < len(keys):
        return _interleaved(tries, len(firsts), judged)
    return tries


def _interleaved(tries: Tries, measured: int, judged: list[int]) -> Tries:
    """Tries with no values come last so far, where they would look like a run of rejects.

    Each goes after the try whose verdict came before its own. Without those, they are spread.
    """
    after, last = np.arange(len(tries.keys), dtype=float), -1
    for at in judged:
        last = at if at < measured else last
        after[at] = last
    if last < 0:
        after[measured:] = np.linspace(0, measured - 1, len(after) - measured + 1)[1:]
    order = np.argsort(after, kind="stable")
    places, listed = np.argsort(order), order.tolist()
    return replace(
        tries,
        of_value=places[tries.of_value],
        serials=[tries.serials[at] for at in listed],
        positions=[tries.positions[at] for at in listed],
        times=tries.times[np.clip(after, 0, measured - 1).astype(int)][order],
        said_failed={int(places[at]): tests for at, tests in tries.said_failed.items()},
        **{name: getattr(tries, name)[order] for name in _ARRAYS},
    )


def _add_verdicts(
    results: list[PartVerdict],
    verdicts: list[int],
    positions: list[str],
    serials: list[str],
    parts: list[str],
) -> tuple[dict[int, tuple[str, ...]], list[int]]:
    """Each goes to the next try of its position and serial, or is a try with no values.

    Returns the failed tests that they name, and the try of each.
    """
    if not results:
        return {}, []
    judged: list[int] = []
    said: dict[int, tuple[str, ...]] = {}
    waiting: dict[tuple[str, str], list[int]] = {}
    for at, place in reversed(list(enumerate(zip(positions, serials, strict=True)))):
        waiting.setdefault(place, []).append(at)
    for position, serial, passed, part, tests in results:
        if not waiting.get((position, serial)):
            waiting[position, serial] = [len(verdicts)]
            for column, item in ((positions, position), (serials, serial), (parts, part)):
                column.append(item)
            verdicts.append(NO_VERDICT)
        at = waiting[position, serial].pop()
        verdicts[at] = PASSED if passed else FAILED
        said |= {at: tests} if tests and not passed else {}
        judged.append(at)
    return said, judged


def _coded(column: str | list[str], size: int) -> Ints:
    if isinstance(column, str):
        return np.zeros(size, np.int64)
    codes = {text: code for code, text in enumerate(dict.fromkeys(column))}
    return np.fromiter(map(codes.__getitem__, column), np.int64, size)


def _keys(entry: Measurements, names: list[str], positions: list[str]) -> tuple[Records, Records]:
    """A serial that is on several positions at once is the panel's, and each board is a part."""
    if not any(names):
        return np.zeros(len(names), np.uint64), np.zeros(len(names), np.uint64)
    several = positions.count(positions[0]) < len(positions)
    pairs = set(zip(names, positions, strict=True)) if several else ()
    places = Counter(name for name, _ in pairs)

    def key(name: str, position: str) -> int:
        return ids.code(entry.product, name, entry.lot * is_counter(name), position)

    keys, board_keys = [], []
    for name, position in zip(names, positions, strict=True):
        is_shared = several and places[name] > 1
        keys.append(key(name, position if is_shared else "") if name else 0)
        board_keys.append(key(name, position) if name and position and not is_shared else 0)
    return np.array(keys, np.uint64), np.array(board_keys, np.uint64)
