"""The parts that a source has tested, numbered in the order that it met them."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from tailwatch.arrays import Ints, Records
from tailwatch.faults.cases import PartRef
from tailwatch.packing import conform, pack
from tailwatch.source.tries import Tries

# Parts are stored and forgotten this many at a time.
CHUNK = 1024
KEPT = 100_000
# A serial that comes more often than this is a placeholder or a golden board, and from then on
# each of its tries is a part of its own.
MOST_TRIES = 10
# Below this many tries in a report, each is looked for by itself.
_FEW = 8

PART = np.dtype(
    [
        ("time", "<f8"),
        ("first_test", "<u4"),  # a report that measures this test again is a new try
        ("tries", "<u2"),
        ("placeholder", "i1"),
    ]
)

Labels = tuple[str, str, str]  # product, lot and position


class Parts:
    """Part `first` is at index 0. A key of 0 belongs to no serial."""

    def __init__(self) -> None:
        self.first = 1
        self._keys: Records = np.zeros(CHUNK, np.uint64)
        self._records: Records = np.zeros(CHUNK, PART)
        self._serials: list[str] = []
        self._labels: list[Labels] = []
        # The last entry that changed each chunk, by the number of its first part.
        self.versions: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self._serials)

    def enter(self, tries: Tries, seq: int) -> Ints:
        """The number of each try's part. Those not met before are added."""
        self._forget_oldest()
        size, known = len(self), self._find(tries.keys)
        self._reserve(size + len(tries.keys))
        places = np.arange(size, size + len(tries.keys))
        named = tries.keys[tries.keys != 0].tolist()
        if known or len(set(named)) < len(named):
            places, new = self._match(tries, known, seq)
        else:
            new = np.arange(len(places))
            self._keys[places], self._records[places] = tries.keys, np.array((0, 0, 1, 0), PART)
        added = slice(size, size + len(new))
        self._records["time"][added] = tries.time
        self._records["first_test"][added] = tries.first_tests[new]
        labels = {p: (tries.product, tries.lot, sys.intern(p)) for p in set(tries.positions)}
        labels = {p: self._shared(one) for p, one in labels.items()}
        for at in new.tolist():
            self._serials.append(tries.serials[at])
            self._labels.append(labels[tries.positions[at]])
        for start in range(size - size % CHUNK, added.stop if len(new) else 0, CHUNK):
            self.versions[self.first + start] = seq
        return places + self.first

    def ref(self, number: int) -> PartRef | None:
        at = number - self.first
        if not 0 <= at < len(self):
            return None
        return PartRef(
            number, self._serials[at], float(self._records["time"][at]), self._labels[at][1]
        )

    def lots_since(self, number: int, product: str) -> list[str]:
        runs = dict.fromkeys(self._labels[max(number - self.first, 0) :])
        return list(dict.fromkeys(lot for own, lot, _ in runs if own == product))

    def pack_chunk(self, first: int, header: dict[str, Any]) -> bytes:
        some = slice(first - self.first, min(first - self.first + CHUNK, len(self)))
        codes = {labels: code for code, labels in enumerate(dict.fromkeys(self._labels[some]))}
        header = header | {"parts": first, "version": self.versions[first]}
        header |= {"serials": self._serials[some], "labels": list(codes)}
        arrays = {"keys": self._keys[some], "records": self._records[some]}
        arrays["labels"] = np.array([codes[labels] for labels in self._labels[some]], np.uint16)
        return pack(header, arrays)

    def add_chunk(self, header: dict[str, Any], arrays: dict[str, Records]) -> None:
        """Chunks come in order."""
        self.first = self.first if len(self) else header["parts"]
        added = slice(len(self), len(self) + len(arrays["keys"]))
        self._reserve(added.stop)
        self._keys[added] = arrays["keys"]
        self._records[added] = conform(arrays["records"], np.zeros(1, PART))
        labels = [tuple(map(sys.intern, one)) for one in header["labels"]]
        self._serials += header["serials"]
        self._labels += [labels[code] for code in arrays["labels"].tolist()]
        self.versions[header["parts"]] = header["version"]

    def _find(self, keys: Records) -> dict[int, int]:
        """The index of each key that is known."""
        own, named = self._keys[: len(self)], keys[keys != 0]
        found: Iterator[int] = (
            (at for key in named for at in np.flatnonzero(own == key).tolist())
            if len(named) < _FEW
            else iter(np.flatnonzero(np.isin(own, named)).tolist())
        )
        return {int(own[at]): at for at in found}

    def _match(self, tries: Tries, known: dict[int, int], seq: int) -> tuple[Ints, Ints]:
        """Each try's index, and which tries add a part. Tries and keys are brought up to date."""
        records, places, new = self._records, [], list[int]()
        for number, (key, test) in enumerate(
            zip(tries.keys.tolist(), tries.first_tests.tolist(), strict=True)
        ):
            at, placeholder = known.get(key), False
            if at is not None and records[at]["first_test"] == test:
                placeholder = records[at]["placeholder"] or records[at]["tries"] >= MOST_TRIES
                if placeholder:
                    self._keys[at] = 0
                else:
                    records[at]["tries"] += 1
                self.versions[self.first + at - at % CHUNK] = seq
            if at is None or placeholder:
                at = len(self) + len(new)
                new.append(number)
                self._keys[at], records[at] = key, (0.0, test, 1, placeholder)
                if key:
                    known[key] = at
            places.append(at)
        return np.array(places, np.int64), np.array(new, np.int64)

    def _shared(self, labels: Labels) -> Labels:
        """The very tuple of a recent part, so that each part costs a pointer and not a tuple."""
        return next((one for one in self._labels[-64:] if one == labels), labels)

    def _reserve(self, size: int) -> None:
        if size > len(self._keys):
            more = size - len(self._keys) + max(CHUNK, size // 8)
            self._keys = np.concatenate([self._keys, np.zeros(more, np.uint64)])
            self._records = np.concatenate([self._records, np.zeros(more, PART)])

    def _forget_oldest(self) -> None:
        count = max(len(self) - KEPT, 0) // CHUNK * CHUNK
        if count:
            self._keys, self._records = self._keys[count:].copy(), self._records[count:].copy()
            del self._serials[:count], self._labels[:count]
            self.first += count
            self.versions = {at: seq for at, seq in self.versions.items() if at >= self.first}
