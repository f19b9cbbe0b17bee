"""A fault's life: every rule by which one opens and closes.

Each position of a test is in a condition. A case shows signs, and `POSITION` says where each sign
takes a position that is in that condition. A fault opens when a position leaves CLEAR, and `FAULT`
says what follows from then on. The streams only report what their values do.
"""

from enum import Enum, StrEnum, auto
from typing import Literal

FaultState = Literal["open", "acknowledged", "closed"]


class Condition(StrEnum):
    CLEAR = auto()
    INCAPABLE = auto()
    SHIFTED = auto()
    DAMAGED = auto()
    BLIND = auto()


class Sign(Enum):
    CONVICTED = auto()  # the test is incapable, or fails, beyond what chance explains
    CAPABLE = auto()  # it is capable beyond what chance explains
    SHIFT = auto()
    RETURN = auto()  # the level is back from this fault's shift, or captures are judged again
    DAMAGE = auto()
    BLINDNESS = auto()  # a monitor's captures cannot be judged
    EXCUSED = auto()  # a person has muted the test, or accepted its level


POSITION = {
    (Condition.CLEAR, Sign.CONVICTED): Condition.INCAPABLE,
    (Condition.CLEAR, Sign.SHIFT): Condition.SHIFTED,
    (Condition.CLEAR, Sign.DAMAGE): Condition.DAMAGED,
    (Condition.CLEAR, Sign.BLINDNESS): Condition.BLIND,
    # A shift that turns out to cost the capability stays one fault, and from then on Cpk decides.
    (Condition.SHIFTED, Sign.CONVICTED): Condition.INCAPABLE,
    (Condition.SHIFTED, Sign.RETURN): Condition.CLEAR,
    (Condition.SHIFTED, Sign.EXCUSED): Condition.CLEAR,
    (Condition.INCAPABLE, Sign.CAPABLE): Condition.CLEAR,
    (Condition.INCAPABLE, Sign.EXCUSED): Condition.CLEAR,
    (Condition.DAMAGED, Sign.EXCUSED): Condition.CLEAR,
    (Condition.BLIND, Sign.RETURN): Condition.CLEAR,
    (Condition.BLIND, Sign.EXCUSED): Condition.CLEAR,
}


class Occasion(Enum):
    ALL_CLEAR = auto()  # its last position is CLEAR again
    SEEN = auto()  # a person acknowledges its incident, or a capability fault by itself
    DISMISSED = auto()  # a person says `close` or `accept`, or acknowledges a shift or damage


FAULT: dict[tuple[FaultState, Occasion], FaultState] = {
    ("open", Occasion.ALL_CLEAR): "closed",
    ("open", Occasion.SEEN): "acknowledged",
    ("open", Occasion.DISMISSED): "closed",
    ("acknowledged", Occasion.ALL_CLEAR): "closed",
    ("acknowledged", Occasion.DISMISSED): "closed",
}


def acknowledging_fault(kind: str, close: bool) -> Occasion:
    return Occasion.SEEN if kind == "capability" and not close else Occasion.DISMISSED


def acknowledging_incident(kind: str, close: bool) -> Occasion:
    """Damage never closes by itself."""
    return Occasion.DISMISSED if close or kind == "damage" else Occasion.SEEN
