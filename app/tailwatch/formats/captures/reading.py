"""A capture file of any kind, told by its content: .npy, WAV, or a table of samples."""

import io
from collections.abc import Sequence

from tailwatch.arrays import Floats
from tailwatch.formats.captures import npy, wav
from tailwatch.formats.captures.sample_table import column_indexes, read_sample_table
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

    `channels` picks columns, by header or by number from 1. By default they are all taken, but
    for a column of times or row numbers. `decimal` and `encoding` are as in `ReadOptions`.

    >>> samples, rate = read_capture(b"time (ms);x\n0;1,5\n0,5;-2\n1;0,25\n")
    >>> samples.tolist(), rate
    ([[1.5], [-2.0], [0.25]], 2000.0)
    """
    options = ReadOptions(decimal=decimal, encoding=encoding)
    content = Content(io.BytesIO(data), MAX_UNPACKED_MB, None, False)
    if content.gzipped:
        data = content.open().read()
        if content.cut:
            raise FormatError("the gzip data is cut short")
        content = Content(io.BytesIO(data), MAX_UNPACKED_MB, None, False)
    rate = None
    if data.startswith(npy.MAGIC):
        samples = npy.read_npy(data)
        samples = samples.reshape(len(samples), -1)
    elif data.startswith(wav.MAGICS):
        samples, rate = wav.read_wav(data)
    elif data.startswith(b"PK\x03\x04"):
        raise FormatError(
            "expected one capture, got an archive (.npz, .xlsx or .zip); save it as .npy or CSV"
        )
    elif not data or is_text(content.head()):
        text = Text(content, options.encoding, Summary())
        return read_sample_table(text, channels, options.decimal)
    else:
        raise FormatError(f"expected CSV, text, .npy or WAV, got a file starting {data[:8]!r}")
    if channels:
        samples = samples[:, column_indexes(channels, [], samples.shape[1])]
    return samples, rate
