"""The layout of the STDF V4 records that bear on measurements."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from struct import Struct, unpack_from
from typing import BinaryIO

import numpy as np

from tailwatch.formats.boards import clean_name
from tailwatch.formats.content import CHUNK

# A record's type and subtype, as one number.
FAR, MIR, MRR, PMR = 0x000A, 0x010A, 0x0114, 0x013C
WIR, PIR, PRR, PTR, MPR = 0x020A, 0x050A, 0x0514, 0x0F0A, 0x0F0F

# The first record's header, which shows the byte order.
BYTE_ORDERS = {b"\x00\x02\x00\x0a": ">", b"\x02\x00\x00\x0a": "<"}

_DEFAULT_LOW, _DEFAULT_HIGH, _NO_LOW, _NO_HIGH = 0x10, 0x20, 0x40, 0x80
_DIGITS = np.arange(6, 10)[:, None]
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])


class Records:
    """Yields (kind, body). Afterwards `leftover` tells whether the last one was incomplete."""

    def __init__(self, stream: BinaryIO, order: str) -> None:
        self._stream, self._header = stream, Struct(order + "HBB")
        self.leftover = False

    def __iter__(self) -> Iterator[tuple[int, bytes]]:
        unpack, data = self._header.unpack_from, b""
        while chunk := self._stream.read(CHUNK):
            data += chunk
            at, size = 0, len(data)
            while at + 4 <= size:
                length, major, minor = unpack(data, at)
                end = at + 4 + length
                if end > size:
                    break
                if major or minor or length:  # Zeros pad a file out to its last block.
                    yield major << 8 | minor, data[at + 4 : end]
                at = end
            data = data[at:]
        self.leftover = any(data)


class Fields:
    """Takes fields off a record, which may stop before any of them."""

    def __init__(self, body: bytes, order: str, at: int = 0) -> None:
        self._body, self._order, self._at = body, order, at

    def skip(self, size: int) -> None:
        self._at += size

    def whole(self, size: int) -> int | None:
        start, self._at = self._at, self._at + size
        if self._at > len(self._body):
            return None
        return int.from_bytes(
            self._body[start : self._at], "big" if self._order == ">" else "little"
        )

    def array(self, code: str, size: int, count: int) -> tuple[float, ...]:
        start, self._at = self._at, self._at + size * count
        count = min(count, (len(self._body) - start) // size)
        return unpack_from(f"{self._order}{count}{code}", self._body, start) if count > 0 else ()

    def real(self) -> float | None:
        return next(iter(as_written(self.array("f", 4, 1))), None)

    def text(self) -> str | None:
        """None when the field is absent or empty, which asks for the default."""
        length = self.whole(1) or 0
        start, self._at = self._at, self._at + length
        data = self._body[start : self._at]
        if not data:
            return None
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode("latin-1")
        # Test programs pad names to line up in their own logs.
        return " ".join(clean_name(text).split())


@dataclass(frozen=True, slots=True)
class Description:
    """The end of a PTR or MPR. What is None, or empty, comes from the test's first record."""

    text: str = ""
    lower: float | None = None
    upper: float | None = None
    unit: str | None = None
    pins: tuple[float, ...] = ()

    def over(self, first: "Description") -> "Description":
        return Description(
            self.text or first.text,
            first.lower if self.lower is None else self.lower,
            first.upper if self.upper is None else self.upper,
            first.unit if self.unit is None else self.unit,
            self.pins or first.pins,
        )


def describe(fields: Fields, pin_count: int | None) -> Description:
    """From TEST_TXT on. `pin_count` is None for a PTR."""
    text = fields.text() or ""
    fields.text()
    flags = fields.whole(1) or 0
    # The scales only say how to display: results and limits are stored in whole units.
    fields.skip(3)
    lower, upper = fields.real(), fields.real()
    pins: tuple[float, ...] = ()
    if pin_count is not None:
        fields.skip(8)
        pins = fields.array("H", 2, pin_count)
    return Description(
        text,
        math.nan if flags & _NO_LOW else None if flags & _DEFAULT_LOW else lower,
        math.nan if flags & _NO_HIGH else None if flags & _DEFAULT_HIGH else upper,
        fields.text(),
        pins,
    )


def as_written(singles: Sequence[float]) -> list[float]:
    """The shortest decimals that give these single-precision numbers: -0.9, not -0.89999998."""
    exact = np.array(singles, np.float64)
    with np.errstate(all="ignore"):
        # A row for each of 6 to 9 significant digits. Six digits include all that is shorter.
        places = np.where(exact == 0, 0, _DIGITS - 1 - np.floor(np.log10(np.abs(exact))))
        usual = (places[0] >= 0) & (places[-1] < len(_EXACT_POWERS))
        scales = _EXACT_POWERS.take(places.astype(np.intp), mode="clip")
        rounded = np.rint(exact * scales) / scales
        shortest = (rounded.astype(np.float32) == exact).argmax(axis=0)
    decimals: list[float] = shortest.choose(rounded).tolist()
    # Printing is right at any size, but several times slower.
    for at in (~usual).nonzero()[0].tolist():
        decimals[at] = float(str(np.float32(exact[at])))
    return decimals
