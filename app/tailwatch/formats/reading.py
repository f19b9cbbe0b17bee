"""The one way in for files: finds the format from the content, and yields reports."""

from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from tailwatch.formats.archives import Member, members
from tailwatch.formats.believing import Sceptic
from tailwatch.formats.boards import Board, clean_name
from tailwatch.formats.content import Content, seekable
from tailwatch.formats.detection import boards_of
from tailwatch.formats.errors import ForeignError, FormatError, TooLargeError, listed, quoted
from tailwatch.formats.file import File
from tailwatch.formats.former_ids import with_origins
from tailwatch.formats.identity import Placed, identified
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.ordering import Order, order_of
from tailwatch.formats.report import Report
from tailwatch.formats.summary import Summary, counted

__all__ = ["FormatError", "Summary", "TooLargeError", "read_reports"]


def read_reports(
    file: BinaryIO,
    options: ReadOptions,
    summary: Summary,
    *,
    batch: bool = True,
    size: int | None = None,
    growing: bool = False,
    former_ids: bool = False,
) -> Iterator[Report]:
    """Yield the file's reports in order, and account for every value in `summary`.

    A `FormatError` can come after some reports. To take a file whole or not at all, read it
    through once first.

    Args:
        batch: join long runs of tiny boards into one report.
        size: read no more than this many bytes.
        growing: the file is still being written, so its last board may not be whole.
        former_ids: the reports are for a service, which may have had the file before.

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
        source = File(content, options, summary)
        try:
            with members(content) as archive:
                if archive is None:
                    yield from _reports(source, batch, former_ids)
                else:
                    yield from _of_archive(*archive, source, batch, former_ids)
        finally:
            if content.cut:
                summary.cut_off()


def _reports(file: File, batch: bool, former_ids: bool) -> Iterator[Report]:
    if former_ids:
        return with_origins(file, partial(_placed, batch=batch))
    return (placed.report for placed in _placed(file, batch))


def _placed(file: File, batch: bool) -> Iterator[Placed]:
    boards = _relabelled(boards_of(file, batch), file.options)
    yield from map(Sceptic(file.summary).believed, identified(boards, file.options, file.summary))


def _of_archive(
    kind: str, found: list[Member], archive: File, batch: bool, former_ids: bool
) -> Iterator[Report]:
    """Each file is read as if it came alone, and so has the ids that it would have then."""
    summary, options = archive.summary, archive.options
    formats: dict[str, None] = {}
    foreign: dict[str, FormatError] = {}

    def order(member: Member) -> Order:
        file = File(member.content(), options, Summary())
        return order_of(member.name, _reports(file, False, False))

    for member in sorted(found, key=order) if len(found) > 1 else found:
        file = File(member.content(), options, Summary())
        try:
            yield from _reports(file, batch, former_ids)
        except FormatError as error:
            if not isinstance(error, ForeignError) or file.summary.reports:
                error.args = (f"{quoted(member.name)}: {error}",)
                summary.columns = file.summary.columns
                raise
            foreign[member.name] = error
            continue
        if file.content.cut:
            file.summary.cut_off()
        summary.absorb(file.summary, quoted(member.name))
        formats[file.summary.format] = None
    if not formats:
        why = next((f"; {quoted(name)}: {error}" for name, error in foreign.items()), "")
        raise ForeignError(f"the {kind} archive holds no file that can be read{why}")
    if foreign:
        summary.warn(
            f"passed over {counted(len(foreign), 'file')} in no format that is read",
            example=listed(list(foreign)),
        )
    summary.format = (
        f"{kind} of {counted(len(found) - len(foreign), 'file')} ({', '.join(formats)})"
    )


def _relabelled(boards: Iterator[Board], options: ReadOptions) -> Iterator[Board]:
    for board in boards:
        if options.product is not None:
            board.product = clean_name(options.product)
        if options.lot is not None:
            board.lot = clean_name(options.lot)
        yield board
