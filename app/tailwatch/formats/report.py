"""A report: the values of one POST, as parallel columns."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from tailwatch.arrays import Floats

MAX_NAME_LENGTH = 512
MAX_FAILED_TESTS = 2000
# A serial of up to so many digits is a counter, which starts over with each lot.
_COUNTER_DIGITS = 5


class PartVerdict(NamedTuple):
    """The tester's own verdict on a part, which may have no values.

    `tests` are those that it failed where no value and limit show it, as in a pass/fail step.
    """

    position: str
    serial: str
    passed: bool
    part: str = ""
    tests: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Report:
    """Measurements that are applied together or not at all.

    Every column has one entry per value. Values are finite. An absent limit is NaN and absent
    text is "". `time` has a zone. `id` makes sending the report again harmless. `parts` says which
    part each value is of where the serial does not, and is otherwise empty. `times` has each
    value's own time where they differ, and is otherwise empty.
    """

    tests: list[str]
    positions: list[str]
    values: Floats
    lowers: Floats
    uppers: Floats
    units: list[str]
    serials: list[str]
    id: str | None = None
    time: datetime | None = None
    product: str = ""
    lot: str = ""
    parts: list[str] = field(default_factory=list)
    results: list[PartVerdict] = field(default_factory=list)
    times: list[datetime] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.values)


def is_counter(serial: str) -> bool:
    return len(serial) <= _COUNTER_DIGITS and serial.isdecimal()
