"""The layout of the STDF V4 records that bear on measurements."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from struct import Struct, unpack_from
from typing import BinaryIO

import numpy as np

from tailwatch.formats.boards import clean_name
from tailwatch.formats.content import CHUNK

# A record's type and subtype, as one number.
FAR, MIR, MRR, PMR = 0x000A, 0x010A, 0x0114, 0x013C
WIR, PIR, PRR, PTR, MPR, FTR = 0x020A, 0x050A, 0x0514, 0x0F0A, 0x0F0F, 0x0F14
DAMAGE = -1

# The kinds of V4, and how long each can be with all its texts and arrays at their longest.
_OTHERS = "0014 011E 0128 0132 013E 013F 0146 0150 0214 021E 0A1E 140A 1414 320A 321E"
_UNBOUNDED = MIR, MRR, PMR, WIR, MPR, FTR, *(int(kind, 16) for kind in _OTHERS.split())
_LONGEST = dict.fromkeys(_UNBOUNDED, 2**16) | {FAR: 2, PIR: 2, PRR: 785, PTR: 1568}
_RESTARTS = re.compile(rb"\x05[\x0a\x14]|\x0f[\x0a\x0f\x14]|\x01\x14|\x00\x0a")
_CONVINCING = 4
_SEARCHED = 2 * CHUNK

# The first record's header, which shows the byte order.
BYTE_ORDERS = {b"\x00\x02\x00\x0a": ">", b"\x02\x00\x00\x0a": "<"}

_DEFAULT_LOW, _DEFAULT_HIGH, _NO_LOW, _NO_HIGH = 0x10, 0x20, 0x40, 0x80
_DIGITS = np.arange(6, 10)[:, None]
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])


class Records:
    """Yields (kind, body). Afterwards `leftover` tells whether the last one was incomplete.

    If `may_skip` agrees, bytes that are no records are passed over as one of the kind DAMAGE, up
    to where sound records follow. `skipped` counts them.
    """

    def __init__(self, stream: BinaryIO, order: str, may_skip: Callable[[], bool]) -> None:
        self._stream, self._header, self._may_skip = stream, Struct(order + "HBB"), may_skip
        self.leftover, self.skipped = False, 0

    def __iter__(self) -> Iterator[tuple[int, bytes]]:
        unpack, data, at, has_more = self._header.unpack_from, b"", 0, True
        is_lost = False
        while has_more:
            chunk = self._stream.read(_SEARCHED)
            data, at, has_more = data[at:] + chunk, 0, bool(chunk)
            size, before = len(data), 0
            # Until the file ends, enough is held back to look ahead from any record.
            last = size - (_SEARCHED if has_more else 4)
            while at <= last:
                if is_lost:
                    found = self._next_sound(data, at, last)
                    is_lost, to = found is None, last + 1 if found is None else found
                    self.skipped, at = self.skipped + to - at, to
                    if not is_lost:
                        before = at
                        yield DAMAGE, b""
                    continue
                length, major, minor = unpack(data, at)
                end, kind = at + 4 + length, major << 8 | minor
                is_odd = end > size or length > _LONGEST.get(kind, -1)
                if is_odd and (kind or length) and self._is_damage(data, at):
                    # The record before may have lost bytes, and taken those of the next instead.
                    is_lost, at, self.skipped = True, before + 1, 1
                    continue
                if end > size:
                    break
                if kind or length:  # Zeros pad a file out to its last block.
                    yield kind, data[at + 4 : end]
                before, at = at, end
        self.leftover = is_lost or any(data[at:])

    def _is_damage(self, data: bytes, at: int) -> bool:
        """A record of a vendor's own kind is passed over whole, and so is noise that hides none."""
        end = at + 4 + self._header.unpack_from(data, at)[0]
        hides_records = self._next_sound(data, at + 1, end - 1) is not None
        return hides_records and self._may_skip()

    def _is_record(self, data: bytes, at: int) -> bool:
        if at + 4 > len(data):
            return False
        length, major, minor = self._header.unpack_from(data, at)
        return bool(length <= min(_LONGEST.get(major << 8 | minor, -1), len(data) - at - 4))

    def _next_sound(self, data: bytes, start: int, last: int) -> int | None:
        places = (found.start() - 2 for found in _RESTARTS.finditer(data, start + 2, last + 4))
        return next((at for at in places if self._are_sound(data, at)), None)

    def _are_sound(self, data: bytes, at: int) -> bool:
        """Whether records follow one another from here, for longer than chance would have it."""
        for _ in range(_CONVINCING):
            if not self._is_record(data, at):
                return False
            at += 4 + self._header.unpack_from(data, at)[0]
            if at == len(data):
                break
        return True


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


def functional_text(fields: Fields) -> str:
    """An FTR's TEST_TXT, or else its pattern's name. `fields` begins at RTN_ICNT."""
    for count in [fields.whole(2) or 0, fields.whole(2) or 0]:
        fields.skip(2 * count + (count + 1) // 2)
    fields.skip(((fields.whole(2) or 0) + 7) // 8)
    pattern, _, _, text = (fields.text() for _ in range(4))
    return text or pattern or ""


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
