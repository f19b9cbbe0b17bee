"""The archive's columns, and the ways between Arrow and numpy that its modules share."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailwatch.arrays import Floats, Ints, Records
from tailwatch.times import time_text

# In memory, text is a dictionary and a code for each row. In a file it is plain text.
TEXT, TIME = pa.dictionary(pa.int32(), pa.string()), pa.timestamp("us", "UTC")
SCHEMA = pa.schema(
    [
        ("time", TIME),
        *((name, TEXT) for name in ("source", "product", "lot", "serial", "position", "test")),
        ("value", pa.float64()),
        ("unit", TEXT),
        ("lower", pa.float64()),
        ("upper", pa.float64()),
        ("alarm", pa.bool_()),
        ("threshold", pa.float64()),
        *((name, TEXT) for name in ("result", "part", "fixture", "program")),
        ("entry", pa.int64()),
        ("index", pa.int32()),
        ("received", TIME),
        ("remembered", pa.int8()),
    ]
)
TEXTS = [field.name for field in SCHEMA if field.type == TEXT]
STREAM = ("product", "test", "position")
RESULTS = ("", "pass", "fail")
# The bits of `remembered`: the report did not give it, and it is the stream's last.
LOWER, UPPER, UNIT = 1, 2, 4

VALUE_ID = "[0-9]{1,13}-[0-9]{1,6}"

Stream = tuple[str, str, str]


@cache
def no_rows() -> pa.Table:
    return SCHEMA.empty_table()


def text_column(codes: Records, texts: Any) -> pa.Array:
    dictionary = texts if isinstance(texts, pa.Array) else pa.array(texts, pa.string())
    return pa.DictionaryArray.from_arrays(
        codes.astype(np.int32, copy=False), dictionary, safe=False
    )


def spread(texts: Sequence[str], which: Records) -> pa.Array:
    """A column with the text numbered `which` in each row."""
    encoded = pa.array(texts, pa.string()).dictionary_encode()
    return text_column(encoded.indices.to_numpy()[which], encoded.dictionary)


def number_column(values: Floats) -> pa.Array:
    """NaN, for absent, becomes null."""
    if (is_present := values == values).all():
        return pa.array(values)
    present = np.packbits(is_present, bitorder="little")
    return pa.Array.from_buffers(pa.float64(), len(values), [*map(pa.py_buffer, (present, values))])


def coded(table: pa.Table, name: str) -> tuple[Records, pa.Array]:
    """A text column's codes and its dictionary, which may have texts that no row has."""
    column = table[name]
    whole = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return whole.indices.to_numpy(), whole.dictionary


def numbers(table: pa.Table, name: str) -> Records:
    """Null becomes NaN, and a time becomes microseconds."""
    column = table[name]
    found: Records = (column.cast(pa.int64()) if column.type == TIME else column).to_numpy()
    return found


def items(table: pa.Table, name: str) -> list[Any]:
    """A column as JSON types."""
    if table[name].type == TIME:
        times, which = np.unique(numbers(table, name), return_inverse=True)
        texts = list(map(shown_time, times.tolist()))
    elif table[name].type == TEXT:
        which, dictionary = coded(pa.table({name: narrowed(table, name)}), name)
        texts = dictionary.to_pylist()
    else:
        return list(table[name].to_pylist())
    return list(np.array(texts, object)[which].tolist())


def narrowed(table: pa.Table, name: str) -> pa.DictionaryArray:
    """A text column with only the texts that its rows have."""
    codes, dictionary = coded(table, name)
    if len(dictionary) == 1:
        return text_column(codes, dictionary)
    used = np.zeros(len(dictionary), bool)
    used[codes] = True
    if used.all():
        return text_column(codes, dictionary)
    return text_column((used.cumsum(dtype=np.int32) - 1)[codes], dictionary.filter(used))


def joined(tables: Sequence[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables).combine_chunks()


def group_codes(*columns: Records) -> Ints:
    """A number for each row, which rows share if they are alike in all these whole numbers."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        own = pc.dictionary_encode(column)
        both = codes * len(own.dictionary) + own.indices.to_numpy()
        codes = pc.dictionary_encode(both).indices.to_numpy().astype(np.int64)
    return codes


def ranks(table: pa.Table) -> Ints:
    """Each row's place in the order that the source took its values, as `ids.rank` gives it."""
    found: Ints = numbers(table, "entry") * 2**18 + numbers(table, "index")
    return found


def value_id(rank: int) -> str:
    return "{}-{}".format(*divmod(rank, 2**18))


def rank_of(value_id: str) -> int | None:
    if not re.fullmatch(VALUE_ID, value_id):
        return None
    entry, index = map(int, value_id.split("-"))
    return entry * 2**18 + min(index, 2**18 - 1)


def microseconds_of(time: datetime) -> int:
    return (time - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)


def microseconds(seconds: Any) -> Ints:
    """Rounded as `datetime` rounds, which multiplying the whole number does not do."""
    fraction, whole = np.modf(np.asarray(seconds, np.float64))
    found: Ints = whole.astype(np.int64) * 10**6 + np.rint(fraction * 1e6).astype(np.int64)
    return found


def shown_time(us: int) -> str:
    return time_text(us / 10**6)
