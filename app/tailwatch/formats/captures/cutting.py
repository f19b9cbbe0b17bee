"""From a file to its captures: choose, crop, decimate and split, in that order."""

import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailwatch.arrays import Floats
from tailwatch.formats.captures.choosing import RATE_TOLERANCE, Rows
from tailwatch.formats.captures.reading import read_recording
from tailwatch.formats.errors import FormatError, quoted

__all__ = ["Cutting", "Rows", "capture_id", "cut_file", "npy_bytes"]

MAX_DECIMATION = 1000
# No monitor takes more channels, so a wider table is probably on its side.
_MOST_CHANNELS = 64
_CROP = re.compile(r"(\d{0,12}):(\d{0,12})")
# By Kaiser's formulas, a filter that is flat to 0.8 of the new band and 80 dB down at its edge.
_TAPS_PER_SIDE, _BETA, _CUT_OFF = 26, 7.9, 0.9

Scan = dict[str, Floats]


@dataclass(frozen=True)
class Cutting:
    """With `scan`, each channel is a path of its own, named by its header."""

    channels: Sequence[str] = ()
    rows: Rows = "samples"
    crop: str | None = None
    decimate: int = 1
    split: int | None = None
    scan: bool = False


def cut_file(
    data: bytes,
    cutting: Cutting,
    path: str,
    monitor_rate: float,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[list[Scan], int]:
    """A file's captures by path, and how many samples at its end make no whole one."""
    samples, rate, names = read_recording(data, cutting.channels, cutting.rows, decimal, encoding)
    records, factor = samples.reshape(-1, *samples.shape[-2:]), cutting.decimate
    if rate is not None and not math.isclose(rate / factor, monitor_rate, rel_tol=RATE_TOLERANCE):
        problem = f"expected the monitor's {monitor_rate:g} samples a second, got {rate / factor:g}"
        whole = round(rate / monitor_rate)
        fits = whole > 1 and math.isclose(rate / whole, monitor_rate, rel_tol=RATE_TOLERANCE)
        raise FormatError(problem + f"; decimate by {whole}" * fits)
    length, channels = records.shape[1:]
    if channels > max(length, _MOST_CHANNELS) and not cutting.scan:
        raise FormatError(
            f"rows: expected a row for each sample, got {length:,} rows of {channels:,}; say"
            " whether they are captures or channels"
        )
    records = decimated(_cropped(records, cutting.crop), factor)
    size = cutting.split or records.shape[1]
    count, rest = divmod(records.shape[1], size)
    if not count:
        raise FormatError(f"split: expected at least {size:,} samples, got {rest:,}")
    captures = records[:, : count * size].reshape(-1, size, channels)
    if not cutting.scan:
        return [{path: capture} for capture in captures], rest
    if path or len(set(filter(None, names))) != channels:
        raise FormatError(
            "scan: expected each channel to have a name of its own, and no other path"
        )
    return [dict(zip(names, capture.T[..., None], strict=True)) for capture in captures], rest


def decimated(records: Floats, factor: int) -> Floats:
    """Every so many samples of records x samples x channels, without what would alias."""
    if factor == 1:
        return records
    reach = _TAPS_PER_SIDE * factor
    if not 1 <= factor <= MAX_DECIMATION or records.shape[1] <= reach:
        most = min(max((records.shape[1] - 1) // _TAPS_PER_SIDE, 1), MAX_DECIMATION)
        raise FormatError(f"decimate: expected 1 to {most} for these samples, got {factor}")
    taps = np.sinc(np.arange(-reach, reach + 1) * _CUT_OFF / factor)
    taps *= np.kaiser(len(taps), _BETA)
    with np.errstate(over="ignore", invalid="ignore"):
        padded = np.pad(records, ((0, 0), (reach, reach), (0, 0)), "reflect", reflect_type="odd")
        windows = sliding_window_view(padded, len(taps), axis=1)[:, ::factor]
        return np.asarray(np.einsum("rsct,t->rsc", windows, taps / taps.sum()))


def npy_bytes(samples: Floats) -> bytes:
    body = io.BytesIO()
    np.save(body, np.ascontiguousarray(samples, np.dtype("<f8")))
    return body.getvalue()


def capture_id(scan: Scan, condition: str | None) -> str:
    """From the samples, so that a capture sent again, in whatever format, is not scored twice."""
    digest = blake2b(ascii(condition).encode() if condition else b"", digest_size=16)
    for path, samples in scan.items():
        digest.update(ascii(path).encode() + npy_bytes(samples))
    return digest.hexdigest()


def _cropped(records: Floats, crop: str | None) -> Floats:
    if crop is None:
        return records
    length, match = records.shape[1], _CROP.fullmatch(crop.strip())
    start, stop = (int(match[1] or 0), int(match[2] or length)) if match else (0, 0)
    if not start < stop <= length:
        raise FormatError(f"crop: expected START:STOP within 0:{length}, got {quoted(crop)}")
    return records[:, start:stop]
