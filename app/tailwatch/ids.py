"""Opaque ids. They follow from names and sequence numbers, so every replica gives the same ones."""

import re
import zlib
from functools import lru_cache
from hashlib import blake2b

import msgspec

_EVENT_ID = re.compile(r"(?:[fin]-)?([0-9a-f]{16})-([1-9][0-9]{0,14})-(0|[1-9][0-9]{0,5})")


def digest(*parts: object, size: int = 8) -> str:
    return blake2b(msgspec.json.encode(parts), digest_size=size).hexdigest()


def code(*parts: object) -> int:
    """The same as a number of 64 bits."""
    return int.from_bytes(blake2b(msgspec.json.encode(parts), digest_size=8).digest())


@lru_cache(maxsize=1024)
def source_id(name: str) -> str:
    return digest(name)


def lot_code(lot: str) -> int:
    """The number by which a stream remembers its lot."""
    return zlib.crc32(lot.encode())


def alarm_id(source: str, seq: int, index: int) -> str:
    """`source` is a source id, `seq` the log entry's number and `index` the value's place in it."""
    return f"{source}-{seq}-{index}"


def fault_id(source: str, seq: int, index: int) -> str:
    return "f-" + alarm_id(source, seq, index)


def incident_id(first_fault: str, is_notice: bool) -> str:
    return ("n" if is_notice else "i") + first_fault[1:]


def rank(event_id: str) -> int:
    """Orders one source's ids by when they came. A report has fewer than 2**18 values."""
    _, seq, index = locate(event_id) or ("", 0, 0)
    return seq * 2**18 + index


def locate(event_id: str) -> tuple[str, int, int] | None:
    """The source id, sequence number and index in the id of an alarm, a fault or an incident."""
    match = _EVENT_ID.fullmatch(event_id)
    return (match[1], int(match[2]), int(match[3])) if match else None
