"""The one way in for files: finds the format from the content, and yields reports."""

from collections.abc import Iterator
from typing import BinaryIO

from tailwatch.formats.batches import batched
from tailwatch.formats.boards import Board, clean_name
from tailwatch.formats.content import Content, seekable
from tailwatch.formats.errors import FormatError, TooLargeError
from tailwatch.formats.identity import identified
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.report import Report
from tailwatch.formats.summary import Summary
from tailwatch.formats.tables.delimited import read_delimited
from tailwatch.formats.tables.header_row import NoTableError
from tailwatch.formats.tables.workbook import read_workbook
from tailwatch.formats.testers import i3070, json_records
from tailwatch.formats.testers.stdf import read_stdf
from tailwatch.formats.testers.stdf_records import BYTE_ORDERS
from tailwatch.formats.text.lines import Text, is_text

__all__ = ["FormatError", "Summary", "TooLargeError", "read_reports"]

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password; save it as plain xlsx or CSV",
    b"\xfd7zXZ": "compressed with xz; unpack it first, or use gzip",
    b"BZh9": "compressed with bzip2; unpack it first, or use gzip",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
}


def read_reports(
    file: BinaryIO,
    options: ReadOptions,
    summary: Summary,
    *,
    batch: bool = True,
    size: int | None = None,
    growing: bool = False,
) -> Iterator[Report]:
    """Yield the file's reports in order, and account for every value in `summary`.

    A `FormatError` can come after some reports. To take a file whole or not at all, read it
    through once first.

    Args:
        batch: join long runs of tiny boards, at some cost in the precision of their times.
        size: read no more than this many bytes.
        growing: the file is still being written, so its last board may not be whole.

    >>> import io
    >>> file = io.BytesIO(b"Test;MeasResult;USL\\nR1;4,7k;5k\\nR2;9.9e37;\\n")
    >>> summary = Summary()
    >>> [(r.tests, r.values.tolist()) for r in read_reports(file, ReadOptions(), summary)]
    [(['R1'], [4700.0])]
    >>> summary.lines()
    ['CSV, 1 value taken, 1 left out', '  1 left out: an over-range marker or NaN (line 3)']
    """
    with seekable(file) as whole:
        content = Content(whole, options.max_unpacked_mb, size, growing)
        try:
            boards = _relabelled(_boards(content, options, summary, batch), options)
            yield from identified(boards, options, summary)
        finally:
            if content.cut:
                summary.cut_off()


def _boards(
    content: Content, options: ReadOptions, summary: Summary, batch: bool
) -> Iterator[Board]:
    head = content.head()
    if not head:
        raise FormatError("the file is empty")
    if head[:4] in BYTE_ORDERS:
        return read_stdf(content.open(), head, summary)
    for start, advice in _UNREAD.items():
        if head.startswith(start):
            raise FormatError(advice)
    if head.startswith(b"PK\x03\x04"):
        boards = read_workbook(content, options, summary)
    elif is_text(head):
        text = Text(content, options.encoding, summary)
        if json_records.SIGNATURE.match(text.head()):
            boards = json_records.read_json(text, summary)
        elif i3070.SIGNATURE.search(text.head()):
            return i3070.read_i3070(text, summary)
        else:
            boards = read_delimited(text, options, summary)
    else:
        raise NoTableError
    return batched(boards, summary) if batch else boards


def _relabelled(boards: Iterator[Board], options: ReadOptions) -> Iterator[Board]:
    for board in boards:
        if options.product is not None:
            board.product = clean_name(options.product)
        if options.lot is not None:
            board.lot = clean_name(options.lot)
        yield board
