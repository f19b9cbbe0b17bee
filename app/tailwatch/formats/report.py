"""A report: the values of one POST, as parallel columns."""

from dataclasses import dataclass
from datetime import datetime

from tailwatch.arrays import Floats

MAX_NAME_LENGTH = 512


@dataclass(frozen=True, eq=False)
class Report:
    """Measurements that are applied together or not at all.

    Every column has one entry per value. Values are finite. An absent limit is NaN and absent
    text is "". `time` has a zone. `id` makes sending the report again harmless.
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

    def __len__(self) -> int:
        return len(self.values)
