"""Samples saved as text: a row per sample, a column per channel, and perhaps a time axis."""

import math
import re
from array import array
from collections.abc import Sequence

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.formats.captures.recording import MAX_VALUES, Recording
from tailwatch.formats.captures.sample_rows import Row, SampleRows
from tailwatch.formats.errors import FormatError, TooLargeError, quoted
from tailwatch.formats.summary import Summary
from tailwatch.formats.text.lines import Text
from tailwatch.formats.text.numerals import Numerals

_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e-3, "millisecond": 1e-3, "ns": 1e-9}
_SECONDS |= {"us": 1e-6, "\u03bcs": 1e-6, "microsecond": 1e-6, "min": 60.0}
_TIME = re.compile(r"(?:t|time|time ?stamp|elapsed(?: time)?|zeit|temps|tiempo)(?: (.+))?")
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|frequency)|\bfs)\W*(k?hz)?\W+(\d+(?:\.\d+)?(?:e\+?\d+)?)"
    r" ?([km]?hz)?[\s,;\"]*$"
)
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6}
# Fewer evenly rising values than this may well be a signal.
_SHORTEST_RAMP = 8


def read_sample_table(text: Text, channels: Sequence[str], decimal: str | None) -> Recording:
    """The rate is that which a time column or a line above the table gives."""
    rows = SampleRows(text, decimal)
    names = rows.names
    units = {index: time_unit(names[index]) for index in rows.numeric if names}
    clocks = [index for index, unit in units.items() if unit and len(rows.numeric) > 1]
    if channels:
        columns = column_indexes(channels, names, rows.width)
    else:
        columns = [index for index in rows.numeric if index not in clocks[:1]]
    table, lines = _numbers(rows, clocks[:1] + columns, decimal)
    rate = _stated_rate(rows.preamble)
    if clocks:
        table, rate = table[:, 1:], rate_of_times(table[:, 0] * (units[clocks[0]] or 1), lines)
    if len(table) == 1 and not names:
        table = table.T
    elif not channels and table.shape[1] > 1 and _is_ramp(table[:, 0]):
        table, columns = table[:, 1:], columns[1:]
    headers = [names[column] for column in columns] if names else []
    return Recording(np.ascontiguousarray(table), rate, headers)


def column_indexes(wanted: Sequence[str], names: list[str], width: int) -> list[int]:
    """Where the wanted columns are, each given by its header or its number from 1."""
    known = {str(index + 1): index for index in range(width)}
    known |= {name.casefold(): index for index, name in enumerate(names)}
    for name in wanted:
        if name.strip().casefold() not in known:
            headers = f" or one of {quoted(', '.join(names))}" if names else ""
            raise FormatError(f"channel: expected 1 to {width}{headers}, got {quoted(name)}")
    return [known[name.strip().casefold()] for name in wanted]


def _numbers(rows: SampleRows, columns: list[int], decimal: str | None) -> tuple[Floats, list[int]]:
    def cells_of(row: Row) -> list[str]:
        if len(row.cells) != rows.width:
            raise FormatError(
                f"line {row.line}: expected {rows.width} column(s), got {len(row.cells)}"
            )
        return [row.cells[column] for column in columns]

    usual = None if rows.delimiter == ";" else "."
    numerals = Numerals(
        decimal, usual, lambda: (cell for row in rows for cell in cells_of(row)), Summary()
    )
    values, lines = array("d"), []
    for row in rows:
        for cell in cells_of(row):
            value = numerals.read(cell, row.line)
            if value is None or not math.isfinite(value):
                raise FormatError(f"line {row.line}: expected a finite number, got {quoted(cell)}")
            values.append(value)
        lines.append(row.line)
        if len(values) > MAX_VALUES:
            raise TooLargeError(f"expected at most {MAX_VALUES:,} values in a capture, got more")
    return np.array(values).reshape(-1, len(columns)), lines


def time_unit(header: str) -> float | None:
    """Seconds per unit of a column with this header, if it holds times."""
    words = " ".join(re.findall(r"[^\W_]+", header.casefold()))
    if words.removesuffix("s") in ("second", "sec"):
        return 1.0
    if not (match := _TIME.fullmatch(words)):
        return None
    unit = (match[1] or "s").removeprefix("in ")
    return _SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s"))


def rate_of_times(times: Floats, lines: Sequence[int], place: str = "line") -> float | None:
    if len(times) < 2:
        return None
    with np.errstate(all="ignore"):
        steps, usual = np.diff(times), (times[-1] - times[0]) / (len(times) - 1)
        gaps = steps > 1.75 * usual
        # Times that are rounded for printing step unevenly throughout; a lost sample is rare.
        wrong = (steps < 0) | (gaps if gaps.mean() < 0.05 else False)
        rate = 1 / usual
    if wrong.any():
        raise FormatError(
            f"{place} {lines[int(np.argmax(wrong)) + 1]}: expected evenly spaced times, "
            f"got a step of {steps[np.argmax(wrong)]:g} s among steps of {np.median(steps):g} s"
        )
    return float(f"{rate:.6g}") if 0 < rate < math.inf else None


def _is_ramp(column: Floats) -> bool:
    """Whether a column rises evenly, as row numbers and times do and no signal does."""
    if len(column) < _SHORTEST_RAMP or not column[0] < column[-1]:
        return False
    with np.errstate(all="ignore"):
        along = (column - column[0]) / (column[-1] - column[0])
        return bool(np.all(np.abs(along - np.linspace(0, 1, len(column))) < 0.01))


def _stated_rate(preamble: list[str]) -> float | None:
    for line in preamble:
        if match := _RATE.search(line[:200].casefold()):
            rate = float(match[2]) * _HERTZ[match[3] or match[1] or "hz"]
            return rate if 0 < rate < math.inf else None
    return None
