"""A stretch of a source's log as the archive holds it: rows, and notes on what has no row."""

import base64
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec
import pyarrow as pa
from msgspec import Struct

from tailwatch.archive.columns import joined, numbers
from tailwatch.formats.report import PartVerdict
from tailwatch.source.entries import NewSettings, unpack_entry


class Command(Struct, array_like=True, tag="command"):
    """An entry that holds no values, such as new settings, as the log has it."""

    entry: int
    packed: bytes


class Remainder(Struct, array_like=True, tag="remainder"):
    """What a report's rows cannot tell: values that were left out, and verdicts that fit no row."""

    entry: int
    time: float
    received: float
    product: str
    lot: str
    results: list[PartVerdict]
    left_out: list[dict[str, Any]]


class Notes(Struct):
    """Only a backtest needs them. `settings` are those that held before the first entry."""

    settings: dict[str, Any] = {}
    items: list[Command | Remainder] = []

    def pack(self) -> bytes:
        """As text, which is what other readers expect in a file's metadata."""
        return base64.b64encode(zlib.compress(msgspec.msgpack.encode(self)))

    @classmethod
    def unpack(cls, text: bytes) -> "Notes":
        return msgspec.msgpack.decode(zlib.decompress(base64.b64decode(text)), type=cls)

    def between(self, first: int, last: int) -> "Notes":
        settings = self.settings
        for one in self.items:
            is_earlier = one.entry < first and isinstance(one, Command)
            if is_earlier and isinstance(entry := unpack_entry(one.packed), NewSettings):  # type: ignore[union-attr]
                settings = entry.document
        return Notes(settings, [one for one in self.items if first <= one.entry <= last])


class Chunk(NamedTuple):
    """The rows are in the order that the source took them."""

    rows: pa.Table
    notes: Notes

    @classmethod
    def of(cls, chunks: Sequence["Chunk"]) -> "Chunk":
        items = [item for chunk in chunks for item in chunk.notes.items]
        return cls(joined([chunk.rows for chunk in chunks]), Notes(chunks[0].notes.settings, items))

    def between(self, first: int, last: int) -> "Chunk":
        start, stop = numbers(self.rows, "entry").searchsorted([first, last + 1]).tolist()
        return Chunk(self.rows.slice(start, stop - start), self.notes.between(first, last))
