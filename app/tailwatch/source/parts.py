"""The parts that a source has tested, numbered in the order that it met them."""

import sys
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailwatch.arrays import Ints, Records
from tailwatch.faults.cases import PartRef
from tailwatch.packing import conform, pack
from tailwatch.source.tries import NO_VERDICT, Tries

# Parts are stored and forgotten this many at a time.
CHUNK = 256
# A serial that comes more often than this is a placeholder or a golden board, and from then on
# each of its tries is a part of its own.
MOST_TRIES = 10
# Below this many tries in a report, each is looked for by itself.
_FEW = 8

# From best to worst.
PASS, OUTLIER, FAIL = range(3)

PART = np.dtype(
    [
        ("time", "<f8"),  # of its first try, as are its label and its score
        ("label", "<u4"),
        ("first_test", "<u4"),  # a report that measures this test again is a new try
        ("score", "<f4"),
        ("tries", "<u2"),
        ("first_result", "i1"),
        ("result", "i1"),
        ("judged", "i1"),  # the tester has given its verdict on the latest try
        ("placeholder", "i1"),
        ("late", "i1"),  # it was tested long before the parts around it here
    ]
)
_NEW = np.array((0.0, 0, 0, -1.0, 1, PASS, PASS, 0, 0, 0), PART)


class Label(NamedTuple):
    product: str
    lot: str
    position: str


class Entered(NamedTuple):
    """For each try: its part's number, its place among that part's tries, and whether it goes on
    with a try that an earlier report began."""

    numbers: Ints
    turns: Ints
    continues: NDArray[np.bool_]


class Parts:
    """Part `first` is at index 0. A key of 0 belongs to no serial."""

    def __init__(self) -> None:
        self.first = 1
        self.serials: list[str] = []
        self.labels: list[Label] = []
        # By the part's number: the tests that it has failed, and those on which it stood out.
        self.failed_tests: dict[int, tuple[str, ...]] = {}
        self.odd_tests: dict[int, tuple[str, ...]] = {}
        # The last entry that changed each chunk, by the number of its first part.
        self.versions: dict[int, int] = {}
        self._codes: dict[Label, int] = {}
        self._keys: Records = np.zeros(CHUNK, np.uint64)
        self._records: Records = np.zeros(CHUNK, PART)

    def __len__(self) -> int:
        return len(self.serials)

    @property
    def records(self) -> Records:
        return self._records[: len(self)]

    def recognised(self, tries: Tries) -> Tries:
        """A board that was first tested under its panel's serial may be tried again alone."""
        known = self._find(tries.board_keys)
        if not known:
            return tries
        is_board = np.isin(tries.board_keys, np.fromiter(known, np.uint64))
        return replace(tries, keys=np.where(is_board, tries.board_keys, tries.keys))

    def enter(self, tries: Tries, keep: int, late: bool | NDArray[np.bool_]) -> Entered:
        """Count each try. Parts that have not been met before are added."""
        self._forget_all_but(keep)
        size, count, known = len(self), len(tries.keys), self._find(tries.keys)
        self._reserve(size + count)
        named = tries.keys[tries.keys != 0].tolist()
        if known or len(set(named)) < len(named):
            places, turns, continues = self._match(tries, known)
        else:
            places, turns = np.arange(size, size + count), np.ones(count, np.int64)
            continues = np.zeros(count, np.bool_)
            self._keys[places], self._records[places] = tries.keys, _NEW
            self._records["judged"][places] = tries.verdicts != NO_VERDICT
        new = np.flatnonzero((turns == 1) & ~continues)
        codes = {
            p: self._code(Label(tries.product, tries.lot, p))
            for p in dict.fromkeys(tries.positions)
        }
        added = self._records[size : size + len(new)]
        added["time"], added["first_test"] = tries.times[new], tries.first_tests[new]
        added["late"] = late if isinstance(late, bool) else late[new]
        added["label"] = [codes[tries.positions[at]] for at in new.tolist()]
        self.serials += [tries.serials[at] for at in new.tolist()]
        self.versions |= dict.fromkeys((self.first + places - places % CHUNK).tolist(), tries.seq)
        return Entered(places + self.first, turns, continues)

    def numbers_of(self, keys: Records) -> list[int]:
        """0 for a part that is not known."""
        known = self._find(keys)
        return [self.first + known[key] if key in known else 0 for key in keys.tolist()]

    def ref(self, number: int) -> PartRef | None:
        at = number - self.first
        if not 0 <= at < len(self):
            return None
        time, label = self._records[at].item()[:2]
        return PartRef(number, self.serials[at], time, self.labels[label].lot)

    def refs(self, numbers: Ints) -> list[PartRef]:
        """Of those that are still kept."""
        places = numbers[(numbers >= self.first) & (numbers < self.first + len(self))] - self.first
        times, labels = (self._records[field][places].tolist() for field in ("time", "label"))
        return [
            PartRef(self.first + at, self.serials[at], time, self.labels[label].lot)
            for at, time, label in zip(places.tolist(), times, labels, strict=True)
        ]

    def lots_since(self, number: int, product: str, last: int = sys.maxsize) -> list[str]:
        since = self.records[max(number - self.first, 0) : last + 1 - self.first]
        codes = since["label"][since["late"] == 0]
        in_order = codes[np.sort(np.unique(codes, return_index=True)[1])].tolist()
        labels = map(self.labels.__getitem__, in_order)
        return list(dict.fromkeys(label.lot for label in labels if label.product == product))

    def pack_chunk(self, first: int, header: dict[str, Any]) -> bytes:
        some = slice(first - self.first, min(first - self.first + CHUNK, len(self)))
        records, numbers = self._records[some].copy(), range(first, first + CHUNK)
        used, records["label"] = np.unique(records["label"], return_inverse=True)
        names: dict[str, int] = {}
        tests = [
            {
                n - first: [names.setdefault(t, len(names)) for t in of[n]]
                for n in numbers
                if n in of
            }
            for of in (self.failed_tests, self.odd_tests)
        ]
        header = header | {"parts": first, "version": self.versions[first], "tests": tests}
        header |= {"serials": self.serials[some], "names": list(names)}
        header["labels"] = [self.labels[code] for code in used.tolist()]
        return pack(header, {"keys": self._keys[some], "records": records})

    def add_chunk(self, header: dict[str, Any], arrays: dict[str, Records]) -> None:
        """Chunks come in order."""
        first, names = header["parts"], list(map(sys.intern, header["names"]))
        self.first = self.first if len(self) else first
        added = slice(len(self), len(self) + len(arrays["keys"]))
        self._reserve(added.stop)
        self._keys[added] = arrays["keys"]
        self._records[added] = conform(arrays["records"], _NEW.reshape(1))
        codes = np.array([self._code(Label(*label)) for label in header["labels"]])
        self._records["label"][added] = codes[self._records["label"][added]]
        self.serials += header["serials"]
        for of, stored in zip((self.failed_tests, self.odd_tests), header["tests"], strict=True):
            of |= {first + int(n): tuple(names[t] for t in tests) for n, tests in stored.items()}
        self.versions[first] = header["version"]

    def _code(self, label: Label) -> int:
        if label not in self._codes:
            self._codes[label] = len(self.labels)
            self.labels.append(label)
        return self._codes[label]

    def _find(self, keys: Records) -> dict[int, int]:
        """The index of each key that is known."""
        own, named = self._keys[: len(self)], keys[keys != 0]
        if len(named) < _FEW:
            return {
                key: at
                for key in named.tolist()
                for at in (own == np.uint64(key)).nonzero()[0].tolist()
            }
        # A table of the keys' low bits rules out nearly all the parts without sorting them.
        wanted, possible = set(named.tolist()), np.zeros(2**16, np.bool_)
        possible[named.astype(np.uint16)] = True
        places = np.flatnonzero(possible[own.astype(np.uint16)])
        found = zip(own[places].tolist(), places.tolist(), strict=True)
        return {key: at for key, at in found if key in wanted}

    def _match(self, tries: Tries, known: dict[int, int]) -> tuple[Ints, Ints, NDArray[np.bool_]]:
        rows, size, here = [], len(self), set()
        for number, key in enumerate(tries.keys.tolist()):
            at, placeholder, continues = known.get(key), False, False
            if at is not None:
                # One report has a second try of a part only where it repeats a test.
                again = (at, tries.positions[number]) in here
                record, continues = (
                    self._records[at],
                    not (again or self._is_new_try(at, tries, number)),
                )
                placeholder = not continues and (
                    record["placeholder"] or record["tries"] >= MOST_TRIES
                )
                if placeholder:
                    self._keys[at] = 0
                    self.versions[self.first + at - at % CHUNK] = tries.seq
                elif not continues:
                    record["tries"], record["judged"] = record["tries"] + 1, 0
                    record["first_test"] = record["first_test"] or tries.first_tests[number]
            if at is None or placeholder:
                at, size = size, size + 1
                self._keys[at], self._records[at] = key, _NEW
                self._records["placeholder"][at] = placeholder
                self._records["first_test"][at] = tries.first_tests[number]
                known |= {key: at} if key else {}
            self._records["judged"][at] |= tries.verdicts[number] != NO_VERDICT
            here.add((at, tries.positions[number]))
            rows.append((at, self._records["tries"][at], continues))
        places, turns, going_on = np.array(rows, np.int64).T
        return places.copy(), turns.copy(), going_on.astype(np.bool_)

    def _is_new_try(self, at: int, tries: Tries, number: int) -> bool:
        """A part may come in pieces. It is tried again when its first test or a failed one is."""
        record, test = self._records[at], tries.first_tests[number]
        if record["judged"] or (test and record["first_test"] == test):
            return True
        failed = self.failed_tests.get(self.first + at, ())
        return bool(failed) and not set(failed).isdisjoint(tries.tests_of(number))

    def _reserve(self, size: int) -> None:
        if size > len(self._keys):
            more = size - len(self._keys) + max(CHUNK, size // 8)
            self._keys = np.concatenate([self._keys, np.zeros(more, np.uint64)])
            self._records = np.concatenate([self._records, np.zeros(more, PART)])

    def _forget_all_but(self, keep: int) -> None:
        count = max(len(self) - keep, 0) // CHUNK * CHUNK
        if not count:
            return
        self._keys, self._records = self._keys[count:].copy(), self._records[count:].copy()
        del self.serials[:count]
        for number in range(self.first, self.first + count):
            for by_number in (self.failed_tests, self.odd_tests, self.versions):
                by_number.pop(number, None)
        self.first += count
        if len(self.labels) > CHUNK:
            used, self.records["label"] = np.unique(self.records["label"], return_inverse=True)
            self.labels = [self.labels[code] for code in used.tolist()]
            self._codes = {label: code for code, label in enumerate(self.labels)}
