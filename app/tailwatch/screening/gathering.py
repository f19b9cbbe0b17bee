"""From reports to a table for each product and lot, with a row for each part's last try."""

import sys
import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import msgspec
import numpy as np

from tailwatch.archive.remembered import Remembered
from tailwatch.arrays import Floats, Records
from tailwatch.diagnosis.limits import is_outside
from tailwatch.formats.errors import TooLargeError
from tailwatch.source.entries import Measurements
from tailwatch.source.layouts import Plan, turns_of
from tailwatch.source.parts import Parts
from tailwatch.source.tries import FAILED, NO_VERDICT, Tries, tries_of
from tailwatch.streams.table import StreamName


class Bounds(NamedTuple):
    """The most that is screened at once. A lot counts as its parts times its tests."""

    parts: int
    values: int


@dataclass(slots=True)
class Tested:
    """A part as of its last try. `attempt` numbers the try whose values count, or is -1."""

    serial: str
    part: str
    position: str
    time: float
    failed: bool = False
    attempt: int = -1


@dataclass
class Lot:
    """`values` are parts by tests, with NaN for one that is missing."""

    product: str
    name: str
    parts: list[Tested]
    tests: list[str]
    values: Floats
    # The last limits and unit of each test at each position.
    about: dict[tuple[str, str], tuple[float, float, str]]


@dataclass
class _Pile:
    """A lot so far. Each piece has a report's values, with the attempt and the stream of each."""

    known: Parts = field(default_factory=Parts)
    parts: list[Tested] = field(default_factory=list)
    pieces: list[tuple[Records, Records, Floats]] = field(default_factory=list)
    attempts: int = 0
    # By the stream's code: its last lower limit, upper limit and unit's code.
    about: Floats = field(default_factory=lambda: np.empty((0, 3)))


class Gathering:
    """Parts, tries and failures are told apart by the rules that a source has for them."""

    def __init__(self, most: Bounds) -> None:
        self._most, self._parts, self._values = most, 0, 0
        self._piles: dict[tuple[str, str], _Pile] = {}
        self._remembered, self._names = Remembered(), list[StreamName]()
        self._layout = lru_cache(maxsize=32)(self._new_layout)

    def add(self, entry: Measurements) -> None:
        pile = self._piles.get((entry.product, entry.lot))
        pile = pile or self._piles.setdefault((entry.product, entry.lot), _Pile())
        plan, streams, given_units = self._layout(entry.product, entry.layout, len(entry.values))
        lowers, uppers, units = entry.lowers.copy(), entry.uppers.copy(), given_units.copy()
        self._remembered.fill(streams, entry.value_times, (entry.values, lowers, uppers, units))
        if len(pile.about) < len(self._names):
            pile.about = np.vstack([pile.about, np.full((len(self._names), 3), np.nan)])
        pile.about[streams] = np.column_stack([lowers, uppers, units])
        tries, before = tries_of(entry, plan, self._names, 0), len(pile.parts)
        beyond = np.flatnonzero((entry.values < lowers) | (entry.values > uppers)).tolist()
        outside = [at for at in beyond if is_outside(entry.values[at], lowers[at], uppers[at])]
        attempts = _enter(pile, tries, _names_of_parts(entry, tries), outside)
        pile.pieces.append((attempts[tries.of_value], streams, entry.values))
        self._parts += len(pile.parts) - before
        self._values += len(entry.values)
        self._check(self._parts, self._values)

    def lots(self) -> list[Lot]:
        """In the order that they were first tested."""
        cells, found, units = 0, [], list(self._remembered.units)
        for (product, name), pile in self._piles.items():
            attempts, streams, values = map(np.concatenate, zip(*pile.pieces, strict=True))
            # A late try has the attempt -1, as has a part with no values.
            rows = np.full(pile.attempts + 1, -1, np.int32)
            rows[[part.attempt for part in pile.parts]] = np.arange(len(pile.parts))
            rows[-1] = -1
            tests, about, columns = dict[str, int](), {}, np.zeros(len(self._names), np.int32)
            for code in np.flatnonzero(np.bincount(streams)).tolist():
                _, test, position = self._names[code]
                columns[code] = tests.setdefault(test, len(tests))
                lower, upper, unit = pile.about[code].tolist()
                about[test, position] = lower, upper, units[int(unit)]
            cells += len(pile.parts) * len(tests)
            self._check(self._parts, cells)
            table = np.full((len(pile.parts), len(tests)), np.nan)
            kept = (rows[attempts] >= 0) & ~np.isnan(values)
            table[rows[attempts[kept]], columns[streams[kept]]] = values[kept]
            found.append(Lot(product, name, pile.parts, list(tests), table, about))
        return found

    def _check(self, parts: int, values: int) -> None:
        for noun, count, most in zip(Bounds._fields, (parts, values), self._most, strict=True):
            if count > most:
                raise TooLargeError(f"expected at most {most:,} {noun} to screen, got more")

    def _new_layout(self, product: str, text: bytes, size: int) -> tuple[Plan, Records, Records]:
        """With the codes of its streams and of its units."""
        tests, positions, units = (
            [column] * size if isinstance(column, str) else column
            for column in msgspec.json.decode(text)
        )
        names = [StreamName(product, *name) for name in zip(tests, positions, strict=True)]
        self._names += [one for one in dict.fromkeys(names) if one not in self._remembered.streams]
        streams = self._remembered.stream_codes(names)
        rows, places = (
            streams.astype(np.int64),
            {p: n for n, p in enumerate(dict.fromkeys(positions))},
        )
        plan = Plan(
            *(rows, np.arange(size), {}, []),
            tests=np.array([zlib.crc32(test.encode()) for test in tests], np.uint32),
            positions=np.array([places[position] for position in positions], np.int64),
            turns=turns_of(rows),
            position_names=list(places),
        )
        return plan, streams, self._remembered.unit_codes(units)


def _enter(pile: _Pile, tries: Tries, names: list[str], outside: list[int]) -> Records:
    """Bring each try's part up to date, and return the attempt that its values belong to."""
    known, failing = pile.known, dict[int, list[str]]()
    entered = known.enter(known.recognised(tries), sys.maxsize, False)
    for value in outside:
        failing.setdefault(int(tries.of_value[value]), []).append(tries.test_at(value))
    attempts = np.full(len(names), -1, np.int32)
    columns = entered.numbers, entered.continues, tries.verdicts, tries.times, tries.first_tests
    for at, row in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        number, continues, verdict, time, has_values = row
        if number > len(pile.parts):
            pile.parts.append(Tested("", "", "", time))
        part = pile.parts[number - 1]
        if time < part.time and not continues:
            continue
        if part.failed and not continues:
            # A retest may log no value, and the values that failed say nothing of it.
            part.attempt = -1
        failed = at in failing or (continues and part.failed)
        part.failed = failed if verdict == NO_VERDICT else verdict == FAILED
        part.serial, part.part, part.time = tries.serials[at], names[at], time
        if part.failed and at in failing:
            known.failed_tests[number] = (*known.failed_tests.get(number, ()), *failing[at])
        if has_values:
            if not continues or part.attempt < 0:
                part.attempt, pile.attempts = pile.attempts, pile.attempts + 1
            attempts[at], part.position = part.attempt, tries.positions[at]
    return attempts


def _names_of_parts(entry: Measurements, tries: Tries) -> list[str]:
    """Each try's `part`, which on a wafer has the die's coordinates."""
    said = {(one.position, one.serial): one.part for one in entry.results}
    names = [said.get(place, "") for place in zip(tries.positions, tries.serials, strict=True)]
    if column := msgspec.json.decode(entry.parts):
        for at, first in enumerate(np.unique(tries.of_value, return_index=True)[1].tolist()):
            names[at] = column if isinstance(column, str) else column[first]
    return names
