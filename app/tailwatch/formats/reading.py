"""The one way in for files: finds the format from the content, and yields reports."""

from collections.abc import Iterator
from typing import BinaryIO

from tailwatch.formats.batches import batched
from tailwatch.formats.boards import Board, clean_name
from tailwatch.formats.content import Content, seekable
from tailwatch.formats.detection import Format, binary_format, text_format
from tailwatch.formats.errors import FormatError, TooLargeError
from tailwatch.formats.identity import identified
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.report import Report
from tailwatch.formats.summary import Summary
from tailwatch.formats.tables.delimited import read_delimited
from tailwatch.formats.tables.workbook import read_workbook
from tailwatch.formats.testers import i3070, json_records
from tailwatch.formats.testers.stdf import read_stdf
from tailwatch.formats.text.lines import Text

__all__ = ["FormatError", "Summary", "TooLargeError", "read_reports"]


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
    found = binary_format(head)
    if found is Format.STDF:
        return read_stdf(content.open(), head, summary)
    if found is Format.WORKBOOK:
        boards = read_workbook(content, options, summary)
    else:
        text = Text(content, options.encoding, summary)
        found = text_format(text.head())
        if found is Format.I3070:
            return i3070.read_i3070(text, summary)
        if found is Format.JSON:
            boards = json_records.read_json(text, summary)
        else:
            boards = read_delimited(text, options, summary)
    return batched(boards, summary) if batch else boards


def _relabelled(boards: Iterator[Board], options: ReadOptions) -> Iterator[Board]:
    for board in boards:
        if options.product is not None:
            board.product = clean_name(options.product)
        if options.lot is not None:
            board.lot = clean_name(options.lot)
        yield board
