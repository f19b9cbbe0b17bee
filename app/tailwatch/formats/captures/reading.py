"""A capture file of any kind, told by its content: arrays, WAV, or a table of samples."""

import io
from collections.abc import Sequence

from tailwatch.arrays import Floats
from tailwatch.formats.captures import npy, wav
from tailwatch.formats.captures.choosing import Rows, chosen, laid_out, with_columns
from tailwatch.formats.captures.containers import container_of
from tailwatch.formats.captures.recording import Recording
from tailwatch.formats.captures.sample_table import read_sample_table
from tailwatch.formats.content import Content
from tailwatch.formats.errors import FormatError
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import Summary
from tailwatch.formats.text.lines import Text, is_text

MAX_UNPACKED_MB = 256


def read_capture(
    data: bytes,
    *,
    channels: Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[Floats, float | None]:
    r"""Samples x channels, and the sample rate if the file tells it. Raises `FormatError`.

    `channels` picks columns or arrays, by name or by number from 1. By default all columns are
    taken, but for one of times or row numbers. `decimal` and `encoding` are as in `ReadOptions`.

    >>> samples, rate = read_capture(b"time (ms);x\n0;1,5\n0,5;-2\n1;0,25\n")
    >>> samples.tolist(), rate
    ([[1.5], [-2.0], [0.25]], 2000.0)
    """
    return read_recording(data, channels, "samples", decimal, encoding)[:2]


def read_recording(
    data: bytes, channels: Sequence[str], rows: Rows, decimal: str | None, encoding: str | None
) -> Recording:
    """As `read_capture`, for a file whose rows may also be channels or whole captures."""
    options = ReadOptions(decimal=decimal, encoding=encoding)
    content = Content(io.BytesIO(data), MAX_UNPACKED_MB, None, False)
    if content.gzipped:
        data = content.open().read()
        if content.cut:
            raise FormatError("the gzip data is cut short")
        content = Content(io.BytesIO(data), MAX_UNPACKED_MB, None, False)
    if data.startswith(npy.MAGIC):
        samples = laid_out(npy.read_npy(data, most_dimensions=3), rows)
        return with_columns(Recording(samples), channels)
    if data.startswith(wav.MAGICS):
        return with_columns(Recording(*wav.read_wav(data)), channels)
    if container := container_of(data):
        with container.opened(data) as arrays:
            return chosen(arrays, channels, container.has_channels, rows)
    if data and not is_text(content.head()):
        raise FormatError(
            "expected CSV, text, WAV, .npy, .npz, .mat, HDF5, TDMS or UFF, got a file starting"
            f" {data[:8]!r}"
        )
    text = Text(content, options.encoding, Summary())
    if rows == "samples":
        return read_sample_table(text, channels, options.decimal)
    table = read_sample_table(text, (), options.decimal).samples
    return with_columns(Recording(laid_out(table, rows)), channels)
