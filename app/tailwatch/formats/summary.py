"""What became of a file's values."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

MAX_PLACES = 10
# The releases that know a file only by what they read in it (see `former_ids.py`).
V0_1, V0_2 = 1, 2


class Column(NamedTuple):
    """A table's column: what it was taken for, as `ReadOptions.column` would say it."""

    header: str
    role: str
    examples: list[str]


@dataclass
class Tally:
    """How often something happened, and the first few places where."""

    count: int = 0
    places: list[int] = field(default_factory=list)
    example: str = ""
    more: bool = False

    def add(self, place: int | None, count: int, example: str) -> None:
        self.count += count
        self.example = self.example or example
        if place is None or place in self.places:
            return
        if len(self.places) < MAX_PLACES:
            self.places.append(place)
        else:
            self.more = True


@dataclass
class Summary:
    """One file's account, filled in as it is read.

    Reasons and warnings are fixed phrases, with the file's own text only in `example`, so the
    account stays small whatever the file holds.
    """

    format: str = ""
    # What places count: "line", or "row" in a workbook, or "record" in STDF.
    place: str = "line"
    taken: int = 0
    reports: int = 0
    left_out: dict[str, Tally] = field(default_factory=dict)
    warnings: dict[str, Tally] = field(default_factory=dict)
    # False when the end of the file suggests that its writer had more to say.
    finished: bool = True
    # Of a table, even one that is then refused; and of a workbook, with the sheet that is read.
    columns: list[Column] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    sheet: str = ""
    # See `corrects`: the release to read as, if any, and the latest one that was departed from.
    as_released: int = 0
    corrected: int = 0

    def corrects(self, release: int = V0_1) -> bool:
        """Ask before reading anything otherwise than `release` did, and do so only if told to.

        A file that is corrected anywhere is read again `as_released`, for the ids that the service
        may know it by. Limits, units, zones and verdicts are no part of an id, and need not ask.
        """
        if 0 < self.as_released <= release:
            return False
        self.corrected = max(self.corrected, release)
        return True

    def leave_out(self, reason: str, place: int, count: int = 1, example: str = "") -> None:
        if count:
            self.left_out.setdefault(reason, Tally()).add(place, count, example)

    def warn(self, warning: str, place: int | None = None, example: str = "") -> None:
        self.warnings.setdefault(warning, Tally()).add(place, 1, example)

    def cut_off(self, place: int | None = None, values_lost: int = 0) -> None:
        self.finished = False
        self.warn("the file is cut off; only its whole boards are taken")
        if place is not None:
            self.leave_out("on a board that is cut off", place, values_lost)

    def damaged(self, place: int, lost: str) -> None:
        self.warn("the file is damaged in the middle, and is read on from there", place, lost)

    def absorb(self, member: "Summary", name: str) -> None:
        """Add the account of a file in an archive. Each phrase cites the first file to draw it."""
        self.taken += member.taken
        self.reports += member.reports
        self.columns = self.columns or member.columns
        for ours, theirs in (self.left_out, member.left_out), (self.warnings, member.warnings):
            for phrase, tally in theirs.items():
                example = member._located(f"first in {name}", tally)
                ours.setdefault(phrase, Tally()).add(None, tally.count, example)

    @property
    def left_out_count(self) -> int:
        return sum(tally.count for tally in self.left_out.values())

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": self.format,
            "taken": self.taken,
            "reports": self.reports,
            "left_out": [
                {"reason": reason, "count": tally.count, "lines": tally.places}
                for reason, tally in self.left_out.items()
            ],
            "warnings": [self._located(*item) for item in self.warnings.items()],
        }

    def lines(self) -> list[str]:
        """The account in words: a headline, then a line for each reason and warning."""
        return [
            f"{self.format}, {counted(self.taken, 'value')} taken,"
            f" {self.left_out_count:,} left out",
            *(
                f"  {tally.count:,} left out: {self._located(reason, tally)}"
                for reason, tally in self.left_out.items()
            ),
            *(f"  warning: {self._located(*item)}" for item in self.warnings.items()),
        ]

    def _located(self, phrase: str, tally: Tally) -> str:
        text = f"{phrase}: {tally.example}" if tally.example else phrase
        if not tally.places:
            return text
        noun = self.place + "s" * (len(tally.places) > 1)
        return f"{text} ({noun} {', '.join(map(str, tally.places))}{', ...' * tally.more})"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
