"""The values of one test, picked out of reports."""

import difflib
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.formats.errors import FormatError, quoted
from tailwatch.formats.report import Report

_MOST_LISTED = 100


@dataclass(frozen=True, eq=False)
class Series:
    """One test's values in file order, from `streams` pairs of product and position.

    `limits` are the last lower and upper one that were given.
    """

    test: str
    unit: str
    values: Floats
    streams: int
    limits: tuple[float | None, float | None] = (None, None)


def one_series(reports: Iterable[Report], test: str | None, position: str | None) -> Series:
    """Raises `FormatError`, listing the choices, unless exactly one test is meant.

    `test` is a name, or the first word of one, which in STDF is the test's number.
    """
    tests: dict[str, None] = {}
    gathered: dict[str, _Gathered] = {}
    for report in reports:
        for name in dict.fromkeys(report.tests):
            tests[name] = None
            if test in (name, name.partition(" ")[0]) or (test is None and len(tests) == 1):
                gathered.setdefault(name, _Gathered(name, position)).add(report)
    if test is not None and test in gathered:
        return gathered[test].series()
    if len(tests if test is None else gathered) != 1:
        raise _unchosen("--test", "tests", test, tests)
    return next(iter(gathered.values())).series()


class _Gathered:
    def __init__(self, test: str, position: str | None) -> None:
        self._test, self._position = test, position
        self._positions: dict[str, None] = {}
        self._streams: set[tuple[str, str]] = set()
        self._units: set[str] = set()
        self._pieces: list[Floats] = []
        self._limits: list[float | None] = [None, None]

    def add(self, report: Report) -> None:
        rows = [row for row, name in enumerate(report.tests) if name == self._test]
        self._positions |= dict.fromkeys(report.positions[row] for row in rows)
        rows = [row for row in rows if self._position in (None, report.positions[row])]
        self._streams |= {(report.product, report.positions[row]) for row in rows}
        self._units |= {report.units[row] for row in rows} - {""}
        self._pieces.append(report.values[rows])
        for side, limits in enumerate((report.lowers[rows], report.uppers[rows])):
            for limit in limits[np.isfinite(limits)][-1:].tolist():
                self._limits[side] = limit

    def series(self) -> Series:
        if not self._streams:
            raise _unchosen("--position", "positions", self._position, self._positions)
        if len(self._units) > 1:
            found = " and ".join(quoted(unit) for unit in sorted(self._units)[:5])
            raise FormatError(f"test {quoted(self._test)}: expected one unit, got {found}")
        values = np.concatenate(self._pieces)
        lower, upper = self._limits
        return Series(self._test, "".join(self._units), values, len(self._streams), (lower, upper))


def _unchosen(flag: str, kind: str, given: str | None, names: Collection[str]) -> FormatError:
    near = difflib.get_close_matches(given, names) if given else []
    listed = list(dict.fromkeys([*near, *names]))[:_MOST_LISTED]
    lines = [f"{flag}: expected one of the {len(names):,} {kind} in the file, got "]
    lines[0] += "none" if given is None else quoted(given)
    lines += [f"  {name!r}" for name in listed]
    if len(names) > len(listed):
        lines.append(f"  and {len(names) - len(listed):,} more")
    return FormatError("\n".join(lines))
