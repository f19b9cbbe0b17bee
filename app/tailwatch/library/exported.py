"""What `Client.values` asks for, and the columns that it makes of the answer.

The answer is CSV, which the light install can read too.
"""

import csv
import io
from datetime import date, datetime
from functools import cache
from typing import Any, BinaryIO

import numpy as np

from tailwatch.formats.body import label_text
from tailwatch.formats.export import cell_text
from tailwatch.library.columns import NAMES

_NAMES, _TIMES = ("test", "product", "position", "lot", "serial"), ("since", "until")


def filter_texts(filters: dict[str, Any]) -> dict[str, str]:
    for name in filters.keys() - {*_NAMES, *_TIMES}:
        raise TypeError(f"{name} is not one of {', '.join((*_NAMES, *_TIMES))}")
    return {
        name: _time_text(name, given) if name in _TIMES else _name_text(name, given)
        for name, given in filters.items()
        if given is not None
    }


def exported_columns(file: BinaryIO) -> dict[str, Any]:
    with io.TextIOWrapper(file, "utf-8-sig", newline="") as text:
        rows = csv.reader(text)
        found: dict[str, list[Any]] = {name: [] for name in next(rows)}
        readers = [_reader(name) for name in found]
        # A warning has a row of one cell.
        for row in (row for row in rows if len(row) == len(found)):
            for column, read, cell in zip(found.values(), readers, row, strict=True):
                column.append(read(cell))
    numbers = {name: np.array(found[name], np.float64) for name in ("value", "lower", "upper")}
    return {name: numbers.get(name, found[name]) for name in NAMES}


def _reader(name: str) -> Any:
    if name == "value":
        return float
    if name in ("lower", "upper"):
        return cache(lambda cell: float(cell or "nan"))
    return cache(datetime.fromisoformat if name == "time" else cell_text)


def _name_text(name: str, given: object) -> str:
    if not isinstance(given, str | int | float | np.number):
        raise ValueError(f"{name}: expected text or a number, got {given!r:.60}")
    return label_text(given.item() if isinstance(given, np.number) else given)


def _time_text(name: str, given: object) -> str:
    try:
        text = given.isoformat() if isinstance(given, date) else str(given).strip().upper()
        return datetime.fromisoformat(text).astimezone().isoformat()
    except (ValueError, OverflowError, OSError):
        raise ValueError(
            f"{name}: expected a datetime or ISO 8601 text, got {given!r:.60}"
        ) from None
