"""A fault as users see it, and as it is stored."""

from typing import Literal

from msgspec import Struct

from tailwatch import ids
from tailwatch.diagnosis.result import Cause
from tailwatch.faults.life import Condition, FaultState

Kind = Literal["capability", "shift", "damage"]


class Acknowledgement(Struct):
    time: str
    by: str
    note: str


class Fault(Struct):
    """A confirmed problem. A shift or damage closes when acknowledged; the rest when capable."""

    id: str
    source: str
    product: str
    test: str
    kind: Kind
    cause: Cause
    state: FaultState
    evidence: str
    opened: str
    updated: str
    lot: str
    positions: list[str] = []
    cpk: float | None = None
    alarms: int = 0
    closed: str | None = None
    acknowledged: Acknowledgement | None = None


class Standing(Struct):
    """A position that holds a fault open, and its count of values when it last showed it."""

    condition: Condition
    shown_at: int


class FaultRecord(Struct):
    """A fault with what is needed to carry it on."""

    fault: Fault
    votes: list[Cause] = []
    standings: dict[str, Standing] = {}

    @property
    def key(self) -> str:
        return fault_key(self.fault.product, self.fault.test, self.fault.kind)


def fault_key(product: str, test: str, kind: Kind) -> str:
    """A source has at most one unclosed fault under each key."""
    return ids.digest(product, test, kind)
