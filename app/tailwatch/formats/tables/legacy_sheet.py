"""How much memory an xls workbook will take, found before calamine is given it.

It loads every sheet at once, each as the whole rectangle round its cells, and with a copy of a
shared text for every cell that shows it. So a small file can stand for gigabytes.
"""

from collections.abc import Iterator
from struct import Struct
from typing import BinaryIO

_CELL_BYTES = 32
_HEADER, _PLACE, _LABEL = Struct("<HH"), Struct("<HH"), Struct("<6xI")
_BOF, _SST, _CONTINUE, _LABEL_SST, _MUL_RK = 0x809, 0xFC, 0x3C, 0xFD, 0xBD
# FORMULA, NUMBER, LABEL, BOOLERR, RK and RSTRING, besides those two.
_CELLS = {0x06, 0x203, 0x204, 0x205, 0x27E, 0xD6, _LABEL_SST, _MUL_RK}


def unpacked_size(stream: BinaryIO) -> int:
    """In bytes. 0 for a file with no plain workbook in it, which calamine will then name."""
    import olefile

    with olefile.OleFileIO(stream) as compound:
        name = next(filter(compound.exists, ("Workbook", "Book")), None)
        data = compound.openstream(name).read() if name else b""
    size, height, width, texts, last = 0, 0, 0, list[bytes](), 0
    lengths: list[int] = []
    for kind, body in _records(data):
        if kind == _SST or (kind == _CONTINUE and last == _SST):
            texts.append(body)
            last = _SST
            continue
        if last == _SST:
            lengths, texts = list(_text_lengths(texts)), []
        last = kind
        if kind == _BOF:
            size, height, width = size + _CELL_BYTES * height * width, 0, 0
        elif kind in _CELLS and len(body) >= 6:
            row, column = _PLACE.unpack_from(body)
            column += (len(body) - 12) // 6 if kind == _MUL_RK else 0
            height, width = max(height, row + 1), max(width, column + 1)
            if kind == _LABEL_SST and len(body) >= 10:
                index = _LABEL.unpack_from(body)[0]
                size += lengths[index] if index < len(lengths) else 0
    return size + _CELL_BYTES * height * width


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at + 4 <= len(data):
        kind, length = _HEADER.unpack_from(data, at)
        yield kind, data[at + 4 : at + 4 + length]
        at += 4 + length


def _text_lengths(records: list[bytes]) -> Iterator[int]:
    """A text may run on into the next record, which then says anew how wide its characters are."""
    pieces, at = iter(records), 8
    body = next(pieces)
    while True:
        while at >= len(body):
            at, body = at - len(body), next(pieces, b"")
            if not body:
                return
        length, flags = int.from_bytes(body[at : at + 2], "little"), body[at + 2 : at + 3] or b"\0"
        at, extra = at + 3, 0
        for flag, size, each in (0x08, 2, 4), (0x04, 4, 1):
            if flags[0] & flag:
                at, extra = at + size, extra + each * int.from_bytes(body[at : at + size], "little")
        left, each = length, 1 + flags[0] % 2
        while left * each > len(body) - at:
            left -= max(len(body) - at, 0) // each
            if not (body := next(pieces, b"")):
                return
            at, each = 1, 1 + body[0] % 2
        at += left * each + extra
        yield length
