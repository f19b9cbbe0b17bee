"""NumPy's .npy files, read without pickle and without trusting the header."""

import io
import math
import warnings
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from tailwatch.arrays import Floats
from tailwatch.formats.errors import FormatError

MAGIC = b"\x93NUMPY"


def read_npy(data: bytes, most_dimensions: int = 2) -> Floats:
    """The array of real numbers in a .npy file, as doubles, in the file's shape."""
    if not data.startswith(MAGIC):
        raise FormatError(f".npy: expected a file written by numpy.save, got {data[:8]!r}")
    stream = io.BytesIO(data)
    shape, fortran_order, dtype = read_header(stream)
    if dtype.hasobject:
        raise FormatError(".npy: expected real numbers, got pickled objects, which are never read")
    if dtype.kind not in "fiu":
        raise FormatError(f".npy: expected real numbers, got dtype {dtype.name}")
    if not 1 <= len(shape) <= most_dimensions or not all(
        0 < side <= len(data) * 1e9 for side in shape
    ):
        raise FormatError(f".npy: expected samples or samples x channels, got shape {shape}")
    needed, present = math.prod(shape) * dtype.itemsize, len(data) - stream.tell()
    if needed != present:
        raise FormatError(f".npy: expected {needed} bytes of data for shape {shape}, got {present}")
    values = np.frombuffer(data, dtype, offset=stream.tell())
    table = values.reshape([int(side) for side in shape], order="F" if fortran_order else "C")
    with np.errstate(over="ignore", invalid="ignore"):
        return table.astype(np.float64, order="C")


def read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[np.generic]]:
    try:
        major, _ = npy_format.read_magic(stream)
        with warnings.catch_warnings():
            # numpy warns about headers written by Python 2, and reads them correctly.
            warnings.simplefilter("ignore")
            if major == 1:
                return npy_format.read_array_header_1_0(stream)
            # Version 3 differs from 2 only in allowing UTF-8 in the names of fields.
            return npy_format.read_array_header_2_0(stream)
    # The header is a Python literal, and a damaged one fails in any of the parser's ways.
    except Exception as error:
        raise FormatError(".npy: expected a readable header, got a damaged one") from error
