"""What a capture file holds."""

from collections.abc import Callable
from typing import Any, NamedTuple

from tailwatch.arrays import Floats

MAX_VALUES = 16_000_000


class Recording(NamedTuple):
    """Samples x channels, or captures x samples x channels. The file may tell the rest."""

    samples: Floats
    rate: float | None = None
    names: list[str] = []  # noqa: RUF012


class Array(NamedTuple):
    """One of a file's named arrays of real numbers. Only those that are wanted are loaded."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], Any]
    rate: float | None = None
