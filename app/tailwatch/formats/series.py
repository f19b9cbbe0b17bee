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
    """One test's values in file order, from `streams` pairs of product and position."""

    test: str
    unit: str
    values: Floats
    streams: int


def one_series(reports: Iterable[Report], test: str | None, position: str | None) -> Series:
    """Raises `FormatError`, listing the choices, unless exactly one test is meant."""
    tests: dict[str, None] = {}
    positions: dict[str, None] = {}
    streams, units, pieces = set(), set(), []
    wanted = test
    for report in reports:
        tests |= dict.fromkeys(report.tests)
        if wanted is None:
            wanted = next(iter(tests), None)
        rows = [row for row, name in enumerate(report.tests) if name == wanted]
        positions |= dict.fromkeys(report.positions[row] for row in rows)
        rows = [row for row in rows if position in (None, report.positions[row])]
        streams |= {(report.product, report.positions[row]) for row in rows}
        units |= {report.units[row] for row in rows}
        pieces.append(report.values[rows])

    if wanted is None or wanted not in tests or (test is None and len(tests) > 1):
        raise _unchosen("--test", "tests", test, tests)
    if not streams:
        raise _unchosen("--position", "positions", position, positions)
    units.discard("")
    if len(units) > 1:
        found = " and ".join(quoted(unit) for unit in sorted(units)[:5])
        raise FormatError(f"test {quoted(wanted)}: expected one unit, got {found}")
    return Series(wanted, "".join(units), np.concatenate(pieces), len(streams))


def _unchosen(flag: str, kind: str, given: str | None, names: Collection[str]) -> FormatError:
    near = difflib.get_close_matches(given, names) if given else []
    listed = list(dict.fromkeys([*near, *names]))[:_MOST_LISTED]
    lines = [f"{flag}: expected one of the {len(names):,} {kind} in the file, got "]
    lines[0] += "none" if given is None else quoted(given)
    lines += [f"  {name!r}" for name in listed]
    if len(names) > len(listed):
        lines.append(f"  and {len(names) - len(listed):,} more")
    return FormatError("\n".join(lines))
