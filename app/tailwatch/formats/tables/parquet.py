"""Parquet: the archive's own files and exports, report by report, and any other as a table."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import groupby
from math import nan
from operator import itemgetter
from typing import Any

from tailwatch.formats.boards import Board, Grid
from tailwatch.formats.content import seekable
from tailwatch.formats.errors import FormatError, listed, quoted
from tailwatch.formats.file import File
from tailwatch.formats.options import FIELDS
from tailwatch.formats.report import PartVerdict
from tailwatch.formats.summary import Summary
from tailwatch.formats.tables.cells import Table
from tailwatch.formats.tables.header_row import Cells
from tailwatch.formats.tables.shapes import read_table
from tailwatch.formats.tables.workbook import typed_cell

# In the metadata of a file of the archive, and of an export.
NOTES, WARNINGS = b"tailwatch.notes", b"tailwatch.warnings"

_OWN = ("entry", *FIELDS, "result", "part")
# No file of the archive has more rows, and only those are read whole.
_MOST_UNORDERED = 1_000_000
_CELLS_AT_ONCE = 200_000
_PANDAS_INDEX = "__index_level_0__"


def recognises(head: bytes) -> bool:
    return head.startswith(b"PAR1\x15")


def read(file: File) -> Iterator[Board | Grid]:
    try:
        import pyarrow.parquet as pq
    except ModuleNotFoundError:
        raise FormatError(
            "the file is Parquet, which the light install reads after `pip install pyarrow`"
        ) from None

    summary = file.summary
    summary.format, summary.place = "Parquet", "row"
    with seekable(file.content.open()) as stream, _plain_errors():
        metadata = pq.read_metadata(stream)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        # A run of equal cells takes no room, however long it is.
        cells = metadata.num_rows * metadata.num_columns
        file.content.check_unpacked(max(sum(one.total_byte_size for one in groups), cells))
        schema, marks = metadata.schema.to_arrow_schema(), metadata.metadata or {}
        texts = [one.name for one in schema if "string" in str(one.type)]
        source = pq.ParquetFile(
            stream, metadata=metadata, read_dictionary=texts, page_checksum_verification=True
        )
        for warning in marks.get(WARNINGS, b"").decode(errors="replace").splitlines():
            summary.warn("the export is not whole", example=quoted(warning))
        is_own = marks.keys() & {NOTES, WARNINGS} and {*_OWN, "index"} <= set(schema.names)
        if is_own and not file.options.column:
            yield from _own_boards(source, NOTES in marks, summary)
        else:
            names = _plain_columns(schema, summary)
            table = Table(lambda: _rows(source, names), ".", file.options, summary, is_aligned=True)
            yield from read_table(table)


def _own_boards(source: Any, is_by_test: bool, summary: Summary) -> Iterator[Board]:
    size = _CELLS_AT_ONCE // len(_OWN)
    if is_by_test and source.metadata.num_rows <= _MOST_UNORDERED:
        whole = source.read([*_OWN, "index"]).combine_chunks()
        batches = whole.sort_by([("entry", "ascending"), ("index", "ascending")]).to_batches(size)
    else:
        batches = source.iter_batches(size, columns=_OWN)
    rows = (row for one in batches for row in zip(*(_items(one[n]) for n in _OWN), strict=True))
    number = 0
    for _, own in groupby(rows, itemgetter(0)):
        board, turns, said = Board(first=number + 1), Counter[Any](), {}
        for _, time, product, lot, serial, position, test, *numbers, unit, result, part in own:
            number += 1
            if number == board.first:
                board.time, board.product, board.lot = time, product or "", lot or ""
            board.turn_to(time)
            place = position or "", serial or ""
            value, lower, upper = (nan if one is None else one for one in numbers)
            if not test:
                summary.leave_out("no test name", number)
                continue
            board.add((test, place[0], value, lower, upper, unit or "", place[1]), number, summary)
            if part:
                board.parts[place] = part
            if result:
                turns[place, test] += 1
                said[place, turns[place, test]] = result == "pass"
        board.verdicts = [PartVerdict(*place, passed) for (place, _), passed in said.items()]
        board.last = number
        yield board


def _plain_columns(schema: Any, summary: Summary) -> list[str]:
    from pyarrow import types

    names, odd = [], []
    for field in schema:
        if types.is_nested(field.type) or "extension" in str(field.type):
            odd.append(field.name)
        elif field.name != _PANDAS_INDEX or types.is_temporal(field.type):
            names.append(field.name)
    if odd:
        summary.warn("a column of lists or records is not read", example=listed(odd))
    if len(set(names)) < len(names):
        raise FormatError("expected each column to have a name of its own")
    return names


def _rows(source: Any, names: list[str]) -> Iterator[tuple[int, Cells]]:
    """The header is no row of the file, and has the number 0."""
    yield 0, ["time" if name == _PANDAS_INDEX else name for name in names]
    number = 0
    for batch in source.iter_batches(max(_CELLS_AT_ONCE // max(len(names), 1), 16), columns=names):
        for row in zip(*(map(_cell, _items(batch[name])) for name in names), strict=True):
            number += 1
            if any(row):
                yield number, list(row)


def _items(column: Any) -> list[Any]:
    import pyarrow as pa

    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("us", column.type.tz), safe=False).dictionary_encode()
    elif pa.types.is_floating(column.type) and column.type.bit_width < 64:
        # By way of its shortest digits, so that 0.1 is not read as 0.10000000149.
        column = column.cast(pa.float32()).cast(pa.string()).cast(pa.float64())
    if not pa.types.is_dictionary(column.type):
        return list(column.to_pylist())
    used = column.indices.dictionary_encode()
    known = [*column.dictionary.take(used.dictionary).to_pylist(), None]
    return list(map(known.__getitem__, used.indices.fill_null(-1).to_numpy().tolist()))


def _cell(item: object) -> str:
    if item is None or type(item) is str:
        return item or ""
    if isinstance(item, bytes):
        return item.decode(errors="replace")
    return typed_cell(float(item) if isinstance(item, Decimal) else item)


@contextmanager
def _plain_errors() -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except FormatError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, TypeError) as error:
        if getattr(error, "errno", None):  # The disk's fault, and not the data's.
            raise
        why = quoted(str(error))
        raise FormatError(f"the Parquet file is damaged, cut off or encrypted: {why}") from None
