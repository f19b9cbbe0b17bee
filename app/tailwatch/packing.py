"""The one container for stored data: a JSON header, then little-endian arrays."""

import math
import struct
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np

from tailwatch.arrays import Records

_LENGTH = struct.Struct("<I")


def pack(header: Any, arrays: Mapping[str, Records]) -> bytes:
    """The JSON's length as 4 bytes, the JSON `[header, [[name, type, shape]...]]`, the data."""
    index, stored = [], []
    for name, array in arrays.items():
        dtype, description = _stored_type(array.dtype)
        index.append((name, description, array.shape))
        stored.append(array.astype(dtype, copy=False).ravel().view(np.uint8).data)
    text = msgspec.json.encode((header, index))
    return b"".join([_LENGTH.pack(len(text)), text, *stored])


def unpack(data: bytes) -> tuple[Any, dict[str, Records]]:
    """The header, and read-only views of the arrays."""
    at = _LENGTH.size + _LENGTH.unpack_from(data)[0]
    header, index = msgspec.json.decode(data[_LENGTH.size : at])
    arrays = {}
    for name, description, shape in index:
        array = np.frombuffer(data, _dtype_of(description), math.prod(shape), at)
        arrays[name] = array.reshape(shape)
        at += array.nbytes
    return header, arrays


def conform(records: Records, like: Records) -> Records:
    """Stored records in the layout of `like`, whose first record fills the fields they lack."""
    if records.dtype == like.dtype:
        return records.view(like.dtype)
    result = np.repeat(like[:1], len(records))
    for name in set(records.dtype.names or ()) & set(like.dtype.names or ()):
        result[name] = records[name]
    return result


@lru_cache(maxsize=64)
def _stored_type(dtype: np.dtype[Any]) -> tuple[np.dtype[Any], msgspec.Raw]:
    little_endian = dtype.newbyteorder("<")
    description = msgspec.Raw(msgspec.json.encode(_describe(little_endian)))
    return dtype if dtype == little_endian else little_endian, description


def _describe(dtype: np.dtype[Any]) -> Any:
    """A field that is an array is described by its items and its shape."""
    if dtype.subdtype:
        return _describe(dtype.base), dtype.shape
    if dtype.fields is None:
        return dtype.str
    return {
        "names": list(dtype.fields),
        "formats": [_describe(field[0]) for field in dtype.fields.values()],
        "offsets": [field[1] for field in dtype.fields.values()],
        "itemsize": dtype.itemsize,
    }


def _dtype_of(description: Any) -> np.dtype[Any]:
    if isinstance(description, list):
        description = _dtype_of(description[0]), tuple(description[1])
    elif isinstance(description, dict):
        formats = [
            one if isinstance(one, str) else _dtype_of(one) for one in description["formats"]
        ]
        description = description | {"formats": formats}
    dtype: np.dtype[Any] = np.dtype(description)
    return dtype


def join(parts: Iterable[bytes]) -> bytes:
    """Several records as one, each after its length in 4 bytes."""
    return b"".join(piece for part in parts for piece in (_LENGTH.pack(len(part)), part))


def split(data: bytes) -> Iterator[bytes]:
    at = 0
    while at < len(data):
        start = at + _LENGTH.size
        at = start + _LENGTH.unpack_from(data, at)[0]
        yield data[start:at]
