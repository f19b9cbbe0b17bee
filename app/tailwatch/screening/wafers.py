"""Where parts lie on their wafers, from the names that the STDF reader gives them."""

import re
from collections.abc import Sequence

from tailwatch.screening.gathering import Tested
from tailwatch.screening.records import Die, Wafer

_DIE = re.compile(r"[^/]*/(.*)/(-?[0-9]{1,5}),(-?[0-9]{1,5})", re.DOTALL)


def place_of(part: Tested) -> tuple[str, Die | None]:
    """Its wafer, and its die if it has one."""
    found = _DIE.fullmatch(part.part)
    return (found[1], (int(found[2]), int(found[3]))) if found else ("", None)


def wafers_of(parts: Sequence[Tested], outlying: Sequence[bool]) -> list[Wafer]:
    wafers: dict[str, Wafer] = {}
    for part, is_outlier in zip(parts, outlying, strict=True):
        name, die = place_of(part)
        if die:
            own = wafers.setdefault(name, Wafer(name))
            (own.failed if part.failed else own.outliers if is_outlier else own.passed).append(die)
    return list(wafers.values())
