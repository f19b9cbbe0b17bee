"""Faults and incidents as users see them, and as they are stored."""

import sys
from collections import Counter
from typing import Literal, NamedTuple, get_args

from msgspec import Struct, field

from tailwatch import ids
from tailwatch.diagnosis.result import Cause
from tailwatch.faults.cases import WHOLE_TESTS, ChangeKind
from tailwatch.faults.footprints import Footprint
from tailwatch.faults.life import Condition, FaultState

Kind = Literal["capability", "shift", "damage", "sensor", "conditions"]
# With the last two, a monitor cannot see damage: its sensor has failed, or it is in conditions that
# its baseline does not cover.
MONITOR_KINDS: tuple[Kind, ...] = ("damage", "sensor", "conditions")
Severity = Literal["notice", "warning", "critical"]
# Mildest first.
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
# A fault or an incident lists only its latest lots.
MOST_LOTS = 100


class Acknowledgement(Struct):
    time: str
    by: str
    note: str


class LevelChange(Struct):
    before: float
    after: float
    unit: str


class Fault(Struct):
    """One test's confirmed problem. `began` and `first_part` are where it is thought to start.

    `cpk` is that of the values which convicted it. `lot` is the lot that it opened on.
    """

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
    incident: str | None = None
    severity: Severity = "warning"
    lots: list[str] = []
    began: str = ""
    first_part: str = ""
    level: LevelChange | None = None
    worst_path: str = ""
    change: ChangeKind | None = None
    # Of a joint change, the tests that contribute most; of rejects, those that fail.
    tests: list[str] = []


class Standing(Struct):
    """A position that holds a fault open. `onset` is its shift's, as the stream knows it."""

    condition: Condition
    onset: int = 0
    retests_passed: int = 0
    retests_failed: int = 0


class FaultRecord(Struct):
    """A fault with what is needed to carry it on."""

    fault: Fault
    votes: list[Cause] = []
    standings: dict[str, Standing] = {}
    footprint: Footprint | None = None
    headline: str = ""  # its change, as in "scatters 3 times as much"
    from_start: bool = False  # the test has never been seen capable
    seen_elsewhere: bool = False  # another source shows it on the same lot
    # Of the positions that are clear again.
    retests_passed: int = 0
    retests_failed: int = 0
    steady_rejects: bool = False
    moved_at: list[int] = []  # the part at which each of the fault's `tests` moved
    grown: int = 0  # how many times its damage has grown since it was critical

    @property
    def is_whole(self) -> bool:
        return self.fault.change in WHOLE_TESTS


def fault_key(product: str, test: str, kind: Kind) -> str:
    return ids.digest(product, test, kind)


class PartCounts(Struct):
    affected: int = 0
    failed: int = 0


class Incident(Struct):
    """The faults that share one cause. `related` are other sources' incidents on the same parts.

    `parts` counts those tested at its positions since it began, and those that first failed.
    `tests` are in the order that they moved. One that is `merged_into` an older one goes on there.
    """

    id: str
    source: str
    product: str
    state: FaultState
    severity: Severity
    cause: Cause
    began: str
    opened: str
    updated: str
    title: str = ""
    evidence: str = ""
    advice: str = ""
    tests: list[str] = []
    positions: list[str] = []
    lots: list[str] = []
    faults: list[str] = []
    related: list[str] = []
    parts: PartCounts = field(default_factory=PartCounts)
    closed: str | None = None
    acknowledged: Acknowledgement | None = None
    change: ChangeKind | None = None
    merged_into: str | None = None


class Member(Struct, array_like=True):
    """What an incident knows of one of its faults."""

    test: str
    kind: Kind
    cause: Cause
    severity: Severity
    state: FaultState
    evidence: str
    shape: str
    seen_elsewhere: bool
    retests_passed: int
    retests_failed: int
    worst_path: str = ""
    change: ChangeKind | None = None
    headline: str = ""
    # Its test, or the tests that it names, each after the part at which it moved.
    moves: list[tuple[int, str]] | None = None
    is_failing: bool = False  # at a steady rate
    grown: int = 0


class IncidentRecord(Struct):
    """An incident with what is needed to carry it on. Parts are known by their numbers."""

    incident: Incident
    is_notice: bool = False  # it holds the product's tests that are incapable from the start
    members: dict[str, Member] = {}
    footprints: dict[str, Footprint] = {}
    first_part: int = 0
    last_part: int = 0
    sure_part: int = 0  # the last that is known to be before a return
    rejects: set[int] = set()  # the first parts that failed its own tests
    grown_at: int = 0  # the part at which its newest fault was told
    told: list[str] = []  # what the last event said of it
    told_grown: int = 0


class Span(NamedTuple):
    """The parts that an incident touched. `last` is None while it goes on."""

    product: str
    positions: frozenset[str]
    first: int
    last: int | None


def span_of(record: IncidentRecord) -> Span:
    incident = record.incident
    if any(member.kind in MONITOR_KINDS for member in record.members.values()):
        return Span(incident.product, frozenset(), sys.maxsize, None)
    # A position that only shows traces has not opened the fault, and its parts are in doubt too.
    shown = Counter(p for footprint in record.footprints.values() for p in footprint.positions)
    traces = (position for position, count in shown.items() if 2 * count > len(record.footprints))
    last = record.last_part if incident.state == "closed" else None
    return Span(
        incident.product, frozenset((*incident.positions, *traces)), record.first_part, last
    )


def link_keys(incident: Incident) -> list[str]:
    """Incidents of different sources that share one of these are about the same parts."""
    if incident.cause == "equipment":
        return []
    lots = incident.lots[-_LINKED_LOTS:] or [""]
    tests = incident.tests[:_LINKED_TESTS]
    return [ids.digest(incident.product, test, lot) for test in tests for lot in lots]


# One reel feeds few tests, and two testers are seldom more than a lot or two apart.
_LINKED_TESTS, _LINKED_LOTS = 20, 5
