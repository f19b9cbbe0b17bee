"""Rows as the API gives them: values, and the tries of a serial."""

from collections.abc import Iterable

import pyarrow as pa
from msgspec import UNSET, Struct, UnsetType

from tailwatch.archive.columns import items, ranks, value_id


class Value(Struct):
    """The limits and the unit are those that held for it, and `result` is the tester's verdict.

    `threshold` is the one that an alarm passed. Only a point of a plot has its `number` among all
    the values that fit.
    """

    id: str
    time: str
    product: str
    lot: str
    serial: str
    position: str
    test: str
    value: float
    unit: str
    lower: float | None
    upper: float | None
    alarm: bool
    threshold: float | None
    result: str
    part: str
    number: int | UnsetType = UNSET


class Try(Struct):
    """`number` counts from 1 among the tries of its product, lot and position."""

    number: int
    time: str
    product: str
    lot: str
    position: str
    result: str
    values: list[Value]


COLUMNS = Value.__struct_fields__[1:-1]


def values_of(rows: pa.Table | None) -> list[Value]:
    if rows is None:
        return []
    names = [*COLUMNS, *["number"] * ("number" in rows.column_names)]
    ids = map(value_id, ranks(rows).tolist())
    return [Value(*row) for row in zip(ids, *(items(rows, name) for name in names), strict=True)]


def tries_of(values: Iterable[Value]) -> list[Try]:
    """A part may come in pieces, so a try lasts until one of its tests comes again."""
    tries: list[Try] = []
    latest: dict[tuple[str, str, str], tuple[Try, set[str]]] = {}
    for one in values:
        place = one.product, one.lot, one.position
        if place not in latest or one.test in latest[place][1]:
            number = latest[place][0].number + 1 if place in latest else 1
            tries.append(Try(number, one.time, *place, "", []))
            latest[place] = tries[-1], set()
        own, tests = latest[place]
        own.values.append(one)
        own.result = "fail" if own.result == "fail" else one.result or own.result
        tests.add(one.test)
    return tries
