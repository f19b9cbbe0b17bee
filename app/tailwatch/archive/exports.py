"""Rows as a CSV or a Parquet file, made piece by piece so that no export is ever held whole."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from tailwatch.archive import files
from tailwatch.archive.columns import SCHEMA, TEXT, TIME, narrowed, numbers, shown_time, text_column
from tailwatch.formats.export import text_cell
from tailwatch.formats.options import FIELDS
from tailwatch.formats.tables.parquet import WARNINGS


class CsvExport:
    """For a spreadsheet, in which every name stays text."""

    COLUMNS: Sequence[str] = (*FIELDS, "result", "part", "alarm")

    def begin(self) -> bytes:
        return f"\N{BYTE ORDER MARK}{','.join(self.COLUMNS)}\r\n".encode()

    def add(self, rows: pa.Table) -> bytes:
        return _lines(pa.table({name: _cells(rows, name) for name in self.COLUMNS}))

    def end(self, warnings: list[str]) -> bytes:
        """As in a list of parts, the last rows say what is lacking."""
        return _lines(pa.table([warnings], ["warning"])) if warnings else b""


class ParquetExport:
    COLUMNS: Sequence[str] = SCHEMA.names

    def __init__(self) -> None:
        self._sink = _Sink()
        self._file = files.writer(self._sink)

    def begin(self) -> bytes:
        return self._sink.take()

    def add(self, rows: pa.Table) -> bytes:
        files.write_group(self._file, rows)
        return self._sink.take()

    def end(self, warnings: list[str]) -> bytes:
        self._file.add_key_value_metadata({WARNINGS: "\n".join(warnings)})
        self._file.close()
        return self._sink.take()


class _Sink(io.RawIOBase):
    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


def _cells(rows: pa.Table, name: str) -> Any:
    if rows[name].type == TIME:
        times, which = np.unique(numbers(rows, name), return_inverse=True)
        return text_column(which, list(map(shown_time, times.tolist())))
    if rows[name].type == TEXT:
        own = narrowed(rows, name)
        return text_column(own.indices.to_numpy(), list(map(text_cell, own.dictionary.to_pylist())))
    return rows[name]


def _lines(cells: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pa.csv.write_csv(cells, sink, pa.csv.WriteOptions(include_header=False, eol="\r\n"))
    return bytes(sink.getvalue())
