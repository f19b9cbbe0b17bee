"""A fault's life: every rule by which one opens and closes.

Each position of a test is in a condition. A case shows signs, and the first sign that has a row in
`POSITION` for that condition moves it. A fault opens when a position leaves CLEAR, and `FAULT`
says what follows from then on.
"""

from collections.abc import Iterator
from enum import Enum, StrEnum, auto
from typing import Literal

from tailwatch.faults.cases import Case
from tailwatch.faults.examination import Finding, is_sporadic
from tailwatch.streams.triggers import Trigger

FaultState = Literal["open", "acknowledged", "closed"]

# A test that fails one board in a hundred has a clean window one time in three, and four on end
# one time in 55. The loop is given this number, and reports a stream that has been quiet so long.
LONGEST_QUIET = 4
# A position that only just meets the target never passes the running check. It is capable once
# stage two has not convicted it for this many windows. Tuned against the two_stages benchmark.
_MARGINAL_WINDOWS = 3


class Condition(StrEnum):
    CLEAR = auto()
    INCAPABLE = auto()  # its window is below the target as a whole
    SPORADIC = auto()  # a few bad values in a window that is otherwise capable
    SHIFTED = auto()
    DAMAGED = auto()


class Sign(Enum):
    BAD_WINDOW = auto()
    BAD_VALUES = auto()  # stage two convicts, but on a few values only
    FAILURE = auto()  # a value outside the limits, and no conviction
    CAPABLE = auto()
    LONG_QUIET = auto()
    SHIFT = auto()
    DAMAGE = auto()


POSITION = {
    (Condition.CLEAR, Sign.BAD_WINDOW): Condition.INCAPABLE,
    (Condition.CLEAR, Sign.BAD_VALUES): Condition.SPORADIC,
    (Condition.INCAPABLE, Sign.BAD_WINDOW): Condition.INCAPABLE,
    (Condition.INCAPABLE, Sign.BAD_VALUES): Condition.INCAPABLE,
    (Condition.INCAPABLE, Sign.CAPABLE): Condition.CLEAR,
    (Condition.SPORADIC, Sign.BAD_WINDOW): Condition.INCAPABLE,
    (Condition.SPORADIC, Sign.BAD_VALUES): Condition.SPORADIC,
    (Condition.SPORADIC, Sign.FAILURE): Condition.SPORADIC,
    (Condition.SPORADIC, Sign.LONG_QUIET): Condition.CLEAR,
    (Condition.CLEAR, Sign.SHIFT): Condition.SHIFTED,
    (Condition.CLEAR, Sign.DAMAGE): Condition.DAMAGED,
}


class Occasion(Enum):
    ALL_CLEAR = auto()  # its last position is CLEAR again
    SEEN = auto()  # a person acknowledges a capability fault
    DISMISSED = auto()  # a person acknowledges a shift or damage, or says `close`


FAULT: dict[tuple[FaultState, Occasion], FaultState] = {
    ("open", Occasion.ALL_CLEAR): "closed",
    ("open", Occasion.SEEN): "acknowledged",
    ("open", Occasion.DISMISSED): "closed",
    ("acknowledged", Occasion.ALL_CLEAR): "closed",
    ("acknowledged", Occasion.DISMISSED): "closed",
}


def capability_signs(case: Case, finding: Finding | None, shown_at: int) -> Iterator[Sign]:
    """`shown_at` is the stream's count of values when it last showed the fault."""
    subject = case.subject
    if finding and subject.position in finding.faulty_positions:
        yield Sign.BAD_VALUES if is_sporadic(case, finding) else Sign.BAD_WINDOW
        return
    if subject.triggers & Trigger.OUTSIDE_LIMITS:
        yield Sign.FAILURE
    windows = (subject.count - shown_at) / subject.window_size
    if windows >= LONGEST_QUIET:
        yield Sign.LONG_QUIET
    # The running check looks at every tenth value, so at a mere alarm it may predate the fault.
    checked = subject.triggers & Trigger.CAPABILITY or windows >= 1
    passed = subject.passed_screen and checked and subject.judged == subject.window_size
    if passed or subject.triggers & Trigger.QUIET or windows >= _MARGINAL_WINDOWS:
        yield Sign.CAPABLE


def shift_signs(case: Case) -> Iterator[Sign]:
    """With limits, Cpk says whether a shift matters, unless the user holds that all do."""
    subject = case.subject
    unjudged = subject.limits.get(subject.position) == (None, None) or subject.hold
    if unjudged and subject.triggers & Trigger.SHIFT:
        yield Sign.SHIFT


def damage_signs(case: Case) -> Iterator[Sign]:
    if case.subject.triggers & Trigger.DAMAGE:
        yield Sign.DAMAGE


def next_condition(condition: Condition, signs: Iterator[Sign]) -> Condition | None:
    """None if the case says nothing about a position in this condition."""
    return next((POSITION[condition, s] for s in signs if (condition, s) in POSITION), None)


def acknowledging(kind: str, close: bool) -> Occasion:
    return Occasion.SEEN if kind == "capability" and not close else Occasion.DISMISSED
