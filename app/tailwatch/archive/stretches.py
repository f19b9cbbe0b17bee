"""What is known of a stretch of a source's log without opening its file, and which to merge."""

import re
import secrets
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

from msgspec import Struct

from tailwatch.archive.chunks import Chunk
from tailwatch.archive.columns import numbers, shown_time

# A file is read whole to put its rows in order, so this bounds the memory of an export.
MOST_VALUES = 1_000_000
# A note costs about as much to hold as this many rows.
_NOTE_VALUES = 20
_MERGED_AT_ONCE = 10
_NAME = re.compile(r"day=[\d-]{10}/(\d{12,})-(\d{12,})-([0-9a-f]{16})-[0-9a-f]{8}\.parquet")

# Its values came before the archive began, or overflowed the backlog, or their file is gone.
Missing = Literal["before", "dropped", "lost"]


class Stretch(Struct, array_like=True, frozen=True):
    """The entries from `first` to `last`. Its values have times from `since` to `until`.

    Times are in microseconds, and `received` is that of its last entry. `name` is its file's, below
    its source's folder.
    """

    first: int
    last: int
    values: int
    since: int
    until: int
    received: int
    notes: int = 0
    name: str = ""
    size: int = 0
    missing: Missing | None = None

    @property
    def weight(self) -> int:
        return self.values + _NOTE_VALUES * self.notes

    @property
    def history(self) -> str:
        return named[2] if (named := parse_name(self.name)) else ""

    @property
    def warning(self) -> str:
        count, until = f"{self.values:,} value{'s' * (self.values != 1)}", shown_time(self.until)
        if self.missing == "before":
            return f"the archive lacks what the source took before it began, at {until}: {count}"
        why = "its backlog was full" if self.missing == "dropped" else f"{self.name} is gone"
        return f"the archive lacks {count} from {shown_time(self.since)} to {until}: {why}"


class Named(NamedTuple):
    first: int
    last: int
    history: str


def stretch_of(chunk: Chunk, first: int, last: int, received: int, history: str) -> Stretch:
    """Numbers recur after a deletion or a restore, so a name also has the random `history`."""
    times = numbers(chunk.rows, "time")
    span = (int(times.min()), int(times.max())) if len(times) else (received, received)
    name = f"day={day_of(received)}/{first:012}-{last:012}-{history}-{secrets.token_hex(4)}.parquet"
    return Stretch(first, last, len(times), *span, received, len(chunk.notes.items), name)


def parse_name(name: str) -> Named | None:
    """None for a file that is not ours."""
    found = _NAME.fullmatch(name)
    return Named(int(found[1]), int(found[2]), found[3]) if found else None


def day_of(us: int) -> str:
    return shown_time(us)[:10]


def mergers(stretches: Sequence[Stretch], now: int) -> Iterator[list[Stretch]]:
    """Runs of neighbours that should be one file.

    While their day lasts, only files of like size are merged, so a value is rewritten a few times
    and not at every turn.
    """
    for (day, _, missing), some in groupby(
        stretches, lambda one: (day_of(one.received), one.history, one.missing)
    ):
        runs: list[list[Stretch]] = [[]]
        for one in [] if missing else some:
            if 2 * one.weight >= MOST_VALUES:
                runs.append([])
            elif sum(other.weight for other in runs[-1]) + one.weight > MOST_VALUES:
                runs.append([one])
            else:
                runs[-1].append(one)
        if day == day_of(now):
            runs[-1] = _like_sized(runs[-1])
        yield from (run for run in runs if len(run) > 1)


def _like_sized(run: list[Stretch]) -> list[Stretch]:
    """The longest end of the run that is long enough, and that no one file is most of."""
    for start in range(len(run) - _MERGED_AT_ONCE + 1):
        weights = [one.weight for one in run[start:]]
        if 2 * max(weights) <= sum(weights):
            return run[start:]
    return []
