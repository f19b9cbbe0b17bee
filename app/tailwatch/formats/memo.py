"""Panel after panel has the same tests and limits, so what is made of them is kept."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Memo(Generic[T]):
    """A cache for inputs that are quick to compare and slow to hash. Callers share the results."""

    def __init__(self, entries: int, largest: int) -> None:
        self._entries, self._largest = entries, largest
        self._kept: dict[Hashable, tuple[object, T]] = {}
        self._lock = threading.Lock()

    def get(self, hint: Hashable, whole: object, size: int, make: Callable[[], T]) -> T:
        """One input is kept for each `hint`, and none whose `size` is over the largest."""
        kept = self._kept.get(hint)
        if kept and kept[0] == whole:
            return kept[1]
        result = make()
        if size <= self._largest:
            with self._lock:
                self._kept[hint] = whole, result
                if len(self._kept) > self._entries:
                    del self._kept[next(iter(self._kept))]
        return result
