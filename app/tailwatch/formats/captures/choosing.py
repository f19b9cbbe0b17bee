"""Which of a file's arrays and columns are the channels."""

import math
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Literal

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.formats.captures.containers import stated_rate
from tailwatch.formats.captures.recording import MAX_VALUES, Array, Recording
from tailwatch.formats.captures.sample_table import column_indexes, rate_of_times, time_unit
from tailwatch.formats.errors import FormatError, TooLargeError, listed, quoted

Rows = Literal["samples", "channels", "captures"]
# Rates that are worked out from rounded times differ by less than this.
RATE_TOLERANCE = 0.01


def chosen(arrays: list[Array], wanted: Sequence[str], together: bool, rows: Rows) -> Recording:
    """`wanted` names arrays, and any numbers in it pick from their columns.

    With no name, the file must have one array of samples, unless its arrays belong `together`.
    """
    signals = [one for one in arrays if math.prod(one.shape) > 1]
    clocks = [one for one in signals if time_unit(_last(one.name)) and len(signals) > 1]
    signals = [one for one in signals if one not in clocks]
    names = [one.name for one in signals]
    if not signals:
        raise FormatError("expected an array of real samples, got none")
    numbers = [name for name in wanted if name.strip().isdigit() and name.strip() not in names]
    picked = [one for name in wanted if name not in numbers for one in _named(signals, name)]
    if not picked and len(signals) > 1:
        if not together:
            raise FormatError(f"channel: expected the name of an array, one of {listed(names)}")
        if numbers:
            picked, numbers = [signals[at] for at in column_indexes(numbers, [], len(signals))], []
    picked = picked or signals
    if (size := sum(math.prod(one.shape) for one in picked)) > MAX_VALUES:
        raise TooLargeError(f"expected at most {MAX_VALUES:,} values in a file, got {size:,}")

    tables = [laid_out(_doubles(one), rows) for one in picked]
    if len({table.shape[:-1] for table in tables}) > 1:
        sizes = listed([f"{one.name} {list(one.shape)}" for one in picked])
        raise FormatError(f"channel: expected arrays of one length, got {sizes}")
    samples = np.concatenate(tables, axis=-1)
    rate = _rate(picked, arrays, clocks, samples.shape[-2])
    headers = [_last(one.name) for one in picked] if samples.shape[-1] == len(picked) else []
    return with_columns(Recording(samples, rate, headers), numbers)


def laid_out(array: Floats, rows: Rows) -> Floats:
    """With channels on the last axis and samples before them. A single row is one channel."""
    if array.ndim > 3:
        raise FormatError(
            f"expected at most captures x samples x channels, got shape {array.shape}"
        )
    if array.size == max(array.shape):
        return array.reshape(-1, 1)
    if rows == "captures" and array.ndim == 2:
        return array[..., None]
    return array.swapaxes(-1, -2) if rows == "channels" else array


def with_columns(recording: Recording, numbers: Sequence[str]) -> Recording:
    if not numbers:
        return recording
    samples, rate, names = recording
    columns = column_indexes(numbers, [], samples.shape[-1])
    return Recording(samples[..., columns], rate, [names[at] for at in columns] if names else [])


def _last(name: str) -> str:
    return re.split(r"[./]", name)[-1]


def _named(signals: list[Array], name: str) -> list[Array]:
    """By its whole name, or else its last part, or else a pattern such as *DE_time."""
    key = name.strip().lstrip("/").casefold()
    found = [one for one in signals if one.name.casefold() == key]
    found = found or [one for one in signals if _last(one.name).casefold() == key]
    if len(found) > 1:
        names = listed([one.name for one in found])
        raise FormatError(f"channel: expected one array called {quoted(name)}, got {names}")
    found = found or [one for one in signals if fnmatchcase(one.name.casefold(), key)]
    if not found:
        names = listed([one.name for one in signals])
        raise FormatError(f"channel: expected one of {names}, got {quoted(name)}")
    return found


def _doubles(array: Array) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(array.load(), np.float64)


def _rate(picked: list[Array], arrays: list[Array], clocks: list[Array], size: int) -> float | None:
    if rates := [one.rate for one in picked if one.rate]:
        if not math.isclose(min(rates), max(rates), rel_tol=RATE_TOLERANCE):
            problem = f"expected one sample rate, got {min(rates):g} and {max(rates):g}"
            raise FormatError(f"channel: {problem}")
        return rates[0]
    if rate := stated_rate({one.name: one.load() for one in arrays if math.prod(one.shape) == 1}):
        return rate
    for clock in clocks:
        if math.prod(clock.shape) == size:
            times = _doubles(clock).ravel() * (time_unit(_last(clock.name)) or 1.0)
            return rate_of_times(times, range(1, size + 1), f"{quoted(clock.name)}, sample")
    return None
