"""WAV files: integer and floating-point samples, in any number of channels.

The standard library's `wave` reads no floats, and scipy is slow to load on a tester.
"""

import struct

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.formats.errors import FormatError

MAGICS = (b"RIFF", b"RIFX", b"RF64")
PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
# A recorder that cannot know the size, in a pipe or past 4 GB, writes a very large one.
# SoX rounds 0x7FFFF000 down to whole frames, which are at most 65,535 bytes.
LEAST_UNKNOWN_SIZE = 0x7FFFF000 - 0xFFFF


def read_wav(data: bytes) -> tuple[Floats, float]:
    """Samples x channels, and the sample rate. Integers are scaled so that full scale is 1."""
    if data[:4] not in MAGICS or data[8:12] != b"WAVE":
        raise FormatError(f"WAV: expected a RIFF file of type WAVE, got {data[:12]!r}")
    order = ">" if data[:4] == b"RIFX" else "<"
    layout, body = _chunks(memoryview(data), order)
    if len(layout) < 16:
        raise FormatError(f"WAV: expected a fmt chunk of 16 bytes or more, got {len(layout)}")
    coding, channels, rate, _, frame, _ = struct.unpack_from(order + "HHIIHH", layout)
    if coding == EXTENSIBLE and len(layout) >= 28:
        (coding,) = struct.unpack_from(order + "I", layout, 24)
    if not (channels and rate and frame) or frame % channels:
        raise FormatError(
            f"WAV: expected a usable fmt chunk, got {channels} channels at {rate} Hz "
            f"in frames of {frame} bytes"
        )
    if len(body) % frame == 1 and len(body) % 2 == 0 and body[-1] == 0:
        body = body[:-1]  # The byte that pads a chunk of unknown, odd size.
    if not body or len(body) % frame:
        raise FormatError(f"WAV: expected whole frames of {frame} bytes, got {len(body)} bytes")
    return _decoded(body, coding, frame // channels, order).reshape(-1, channels), float(rate)


def _chunks(data: memoryview, order: str) -> tuple[memoryview, memoryview]:
    """The fmt chunk and the data chunk."""
    found: dict[bytes, memoryview] = {}
    start = 12
    while start + 8 <= len(data) and len(found) < 2:
        name, size = struct.unpack_from(order + "4sI", data, start)
        start += 8
        if name == b"data" and size >= LEAST_UNKNOWN_SIZE and start + size > len(data):
            is_rf64 = bytes(data[12:16]) == b"ds64" and start >= 36
            size = struct.unpack_from("<Q", data, 28)[0] if is_rf64 else len(data) - start
        if start + size > len(data):
            raise FormatError(
                f"WAV: the file is cut short: expected {size} bytes in chunk {name!r}, "
                f"got {len(data) - start}"
            )
        if name in (b"fmt ", b"data"):
            found[name] = data[start : start + size]
        start += size + size % 2
    if len(found) < 2:
        missing = "data" if b"fmt " in found else "fmt"
        raise FormatError(f"WAV: expected a {missing} chunk, got none")
    return found[b"fmt "], found[b"data"]


def _decoded(body: memoryview, coding: int, width: int, order: str) -> Floats:
    if coding == FLOAT and width in (4, 8):
        with np.errstate(invalid="ignore"):
            return np.frombuffer(body, f"{order}f{width}").astype(np.float64)
    if coding != PCM or width > 4:
        raise FormatError(
            "WAV: expected uncompressed samples (8 to 32-bit PCM, or floats), "
            f"got format {coding:#x} with {8 * width} bits"
        )
    octets = np.frombuffer(body, np.uint8).reshape(-1, width)
    if width == 1:
        return octets[:, 0] / 128.0 - 1.0
    # Every width becomes the high bytes of a 32-bit integer.
    words = np.zeros((len(octets), 4), np.uint8)
    words[:, 4 - width :] = octets if order == "<" else octets[:, ::-1]
    return np.asarray(words.view("<i4")[:, 0] / 2.0**31)
