"""What testers' logs have in common: a unit's steps, their limits, and its verdict."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from tailwatch.formats.boards import NO_LIMITS, NOT_RUN, Board, clean_name, numbered
from tailwatch.formats.report import PartVerdict
from tailwatch.formats.summary import V0_2, Summary
from tailwatch.formats.testers.fields import outcome, was_run
from tailwatch.formats.tolerances import PERCENT, PPM, around

NO_READING = "a step with no reading"
NOT_A_NUMBER = "not a number"
NOT_NUMERIC = "a result that is text, pass/fail or a waveform"
LOOP_SUMMARY = "a loop's summary, which repeats one of its passes"
UNSURE_TOLERANCE = "a tolerance does not say whether it is in percent, and gives no limits"

_LOOP_INDEX = re.compile(r" ?\(Loop Index: ?\d+\)")
_SHARES = {"PERCENTAGE": PERCENT, "PERCENT": PERCENT, "PPM": PPM, "DELTA": 0.0}


class Step(NamedTuple):
    """One result. If it has no `value`, it is left out for the reason `why`.

    `failed` is the tester's word. One that `sums_up` a loop repeats the loop's last pass.
    """

    name: str
    line: int
    value: float | None
    lower: float = math.nan
    upper: float = math.nan
    unit: str = ""
    why: str = NOT_A_NUMBER
    failed: bool = False
    sums_up: bool = False

    def under(self, group: str) -> "Step":
        return Step(path(group, self.name), *self[1:])

    def judged(self, *statuses: str, sums_up: bool = False) -> "Step":
        """`statuses` go from that of the whole step to that of this result. The last one counts."""
        if not all(map(was_run, statuses)):
            return Step(self.name, self.line, None, why=NOT_RUN)
        failed = outcome(next(filter(None, statuses[::-1]), "")) is False
        return Step(*self[:7], failed, sums_up) if failed or sums_up else self


def unmeasured(name: str, line: int, *statuses: str) -> Step:
    """A step whose result is no number."""
    failed = Step(name, line, None).judged(*statuses).failed
    return Step(name, line, None, why=NOT_NUMERIC, failed=failed)


def add_unit(
    board: Board,
    position: str,
    serial: str,
    passed: bool | None,
    steps: Iterable[Step],
    summary: Summary,
) -> None:
    """A step that is left out still has its turn in the numbering of a name that comes again."""
    position, serial, steps = clean_name(position), clean_name(serial), list(steps)
    seen, failures, passes = Counter[str](), list[str](), _passes(steps)
    for name, line, value, lower, upper, unit, why, failed, sums_up in steps:
        if sums_up and (name in passes or not summary.corrects(V0_2)):
            summary.leave_out(LOOP_SUMMARY, line)
            continue
        name = clean_name(name) or "value"
        if why != NOT_NUMERIC:
            seen[name] = count = seen.get(name, 0) + 1
            name = numbered(name, count)
        if value is None:
            summary.leave_out(why, line)
        else:
            board.add(
                (name, position, value, lower, upper, clean_name(unit), serial), line, summary
            )
        if failed and not passed and (value is None or not (value < lower or value > upper)):
            failures.append(name)
    if passed is not None:
        board.verdicts.append(PartVerdict(position, serial, passed, "", tuple(failures)))


def _passes(steps: list[Step]) -> set[str]:
    """The names of the steps that a loop's summary may repeat."""
    if not any(step.sums_up for step in steps):
        return set()
    own = (step for step in steps if not step.sums_up and step.value is not None)
    return {_LOOP_INDEX.sub("", step.name) for step in own}


def path(*names: str) -> str:
    return "/".join(filter(None, names))


def compared(comparator: str, low: float | None, high: float | None) -> tuple[float, float]:
    """Limits from TestStand's comparators, which keep a lone limit in `low` whichever side it is.

    LTGT and its kin pass outside their pair, which no two limits can say.
    """
    first, second = (math.nan if limit is None else limit for limit in (low, high))
    comparator = comparator.strip().upper()
    if comparator in ("GELE", "GELT", "GTLE", "GTLT"):
        return first, second
    if comparator in ("LE", "LT"):
        return math.nan, second if low is None else first
    return {"GE": (first, math.nan), "GT": (first, math.nan), "EQ": (first, first)}.get(
        comparator, NO_LIMITS
    )


def tolerated(kind: str, nominal: float, low: float, high: float) -> tuple[float, float] | None:
    """Limits from TestStand's nominal value and unsigned tolerances. None for an unknown `kind`."""
    share = _SHARES.get(kind.strip().upper())
    return None if share is None else around(nominal, -abs(low), abs(high), share)
