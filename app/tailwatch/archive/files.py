"""One Parquet file of the archive.

Each row group holds a band of tests that are neighbours by name, in the order that their values
came. A query for one test reads one band, and a part's time and serial are stored once for each
band and not once for each test.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tailwatch.archive.chunks import Chunk, Notes
from tailwatch.archive.columns import SCHEMA, TEXT, TEXTS, coded, joined, narrowed, no_rows, ranks
from tailwatch.archive.selection import Wanted
from tailwatch.arrays import Records
from tailwatch.formats.tables.parquet import NOTES

_LEAST_BAND_TESTS, _LEAST_BAND_ROWS, MOST_GROUP_ROWS = 16, 32_768, 131_072
# In the metadata: the row groups that between them have every serial and part. That is usually the
# first band, so a file is searched for a serial without reading the others.
_INTRODUCING, _OF_PARTS = b"tailwatch.introducing", ("serial", "part")
_STEPPING = ("time", "entry", "index", "received")
# Row groups are skipped by the least and the greatest of these.
_BOUNDED = ("time", "product", "lot", "serial", "test", "entry")


def writer(sink: Any) -> pq.ParquetWriter:
    # With no Arrow schema stored, every reader takes the text as text and not as categories.
    return pq.ParquetWriter(
        sink,
        SCHEMA,
        compression="zstd",
        use_dictionary=[*TEXTS, "remembered"],
        column_encoding=dict.fromkeys(_STEPPING, "DELTA_BINARY_PACKED"),
        write_statistics=list(_BOUNDED),
        write_page_checksum=True,
        write_batch_size=16_384,
        max_rows_per_page=MOST_GROUP_ROWS,
        store_schema=False,
    )


def write_group(file: pq.ParquetWriter, rows: pa.Table) -> None:
    """Arrow would write a column's whole dictionary into every row group."""
    own = [narrowed(rows, name) if name in TEXTS else rows[name] for name in SCHEMA.names]
    file.write_table(pa.table(own, schema=SCHEMA))


def encode(chunk: Chunk) -> pa.Buffer:
    rows, sink = joined([chunk.rows]), pa.BufferOutputStream()
    unmet = {name: np.ones(len(coded(rows, name)[1]), bool) for name in _OF_PARTS}
    introducing = []
    with writer(sink) as file:
        for number, group in enumerate(_groups(rows)):
            write_group(file, group)
            for name, is_unmet in unmet.items():
                if is_unmet[codes := coded(group, name)[0]].any():
                    is_unmet[codes] = False
                    introducing.append(number)
        numbers = " ".join(map(str, sorted(set(introducing))))
        file.add_key_value_metadata({NOTES: chunk.notes.pack(), _INTRODUCING: numbers})
    return sink.getvalue()


def _groups(rows: pa.Table) -> Iterator[pa.Table]:
    bands = _bands(rows)
    order = bands.argsort(kind="stable")
    # About half the columns are the same in every row, and need no gathering.
    is_same = {name: _is_constant(rows[name].chunk(0)) for name in SCHEMA.names if len(rows)}
    for start, stop in pairwise([0, *np.bincount(bands).cumsum().tolist()]):
        for at in range(start, stop, MOST_GROUP_ROWS):
            own = pa.array(order[at : min(at + MOST_GROUP_ROWS, stop)])
            columns = [
                rows[name][: len(own)] if same else pc.take(rows[name], own, boundscheck=False)
                for name, same in is_same.items()
            ]
            yield pa.table(columns, schema=SCHEMA)


def _is_constant(column: pa.Array) -> bool:
    if column.type == TEXT:
        return len(column.dictionary) == 1
    return bool(column.null_count == len(column))


def _bands(rows: pa.Table) -> Records:
    codes, tests = coded(rows, "test")
    counts = np.bincount(codes, minlength=len(tests)).tolist()
    of_test, band, size, members = np.zeros(len(tests), np.uint16), 0, 0, 0
    for test in pc.sort_indices(tests).to_pylist():
        if members >= _LEAST_BAND_TESTS and size >= _LEAST_BAND_ROWS:
            band, size, members = band + 1, 0, 0
        of_test[test], size, members = band, size + counts[test], members + (counts[test] > 0)
    return of_test[codes]


def read(source: pa.NativeFile, wanted: Wanted, names: Sequence[str], notes: bool) -> Chunk:
    """The wanted rows in the order that they came, with `entry`, `index` and the columns named."""
    names = list(dict.fromkeys([*names, "entry", "index"]))
    file = pq.ParquetFile(source, read_dictionary=TEXTS, page_checksum_verification=True)
    metadata, deciding = file.metadata, wanted.columns
    groups = [
        at for at in range(metadata.num_row_groups) if _may_fit(metadata.row_group(at), wanted)
    ]
    if len(groups) > 1 and (texts := {n: t for n, t in wanted.texts.items() if n in _OF_PARTS}):
        few = list(map(int, metadata.metadata[_INTRODUCING].split()))
        found = file.read_row_groups(few, list(texts), use_threads=False)
        if not all(Wanted({name: own}).fits(found).any() for name, own in texts.items()):
            groups = []
    rows = no_rows().select(names)
    if groups and not deciding:
        rows = joined([file.read_row_groups(groups, names, use_threads=False)])
    elif groups:
        rows = _fitting(file, groups, wanted, names) or rows
    order = ranks(rows)
    if (order[1:] < order[:-1]).any():
        rows = rows.take(order.argsort(kind="stable"))
    return Chunk(rows, Notes.unpack(metadata.metadata[NOTES]) if notes else Notes())


def _fitting(
    file: pq.ParquetFile, groups: list[int], wanted: Wanted, names: list[str]
) -> pa.Table | None:
    """A group's other columns are read only if it has a row that fits."""
    deciding = file.read_row_groups(groups, wanted.columns, use_threads=False)
    others, found, start = [name for name in names if name not in wanted.columns], [], 0
    for group in groups:
        some = deciding.slice(start, file.metadata.row_group(group).num_rows)
        start += len(some)
        if (fits := wanted.fits(some)).any():
            rest = file.read_row_group(group, others, use_threads=False)
            whole = pa.table({name: (rest if name in others else some)[name] for name in names})
            found.append(whole if fits.all() else whole.take(np.flatnonzero(fits)))
    return joined(found) if found else None


def _may_fit(group: pq.RowGroupMetaData, wanted: Wanted) -> bool:
    for name, texts in wanted.texts.items():
        if name in _BOUNDED:
            known = group.column(SCHEMA.get_field_index(name)).statistics
            is_bounded = known is not None and known.has_min_max
            if is_bounded and not any(known.min_raw <= t.encode() <= known.max_raw for t in texts):
                return False
    return True
