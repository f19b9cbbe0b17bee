"""Alarms, and the cases that stage one hands to stage two."""

from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import msgspec
import numpy as np
from msgspec import UNSET, Struct, UnsetType
from numpy.typing import NDArray

from tailwatch.arrays import Floats, Ints
from tailwatch.changes.events import SETTLING
from tailwatch.diagnosis.limits import outside_limits
from tailwatch.packing import pack, unpack
from tailwatch.signals.monitor import Status, Trend
from tailwatch.streams.triggers import Trigger

Limits = tuple[float | None, float | None]


class Alarm(Struct, gc=False):
    """A value past a threshold. `probability` is the chance of a healthy one so far out."""

    id: str
    source: str
    stream: str
    index: int
    product: str
    test: str
    position: str
    value: float
    side: Literal["lower", "upper"]
    threshold: float
    probability: float | None
    unit: str
    time: str
    lot: str
    serial: str
    report: str | None
    details: dict[str, Any] | UnsetType = UNSET


class PartRef(Struct, array_like=True):
    number: int
    serial: str
    time: float
    lot: str


ChangeKind = Literal[
    "level", "drift", "scatter", "population", "stuck", "excursion", "joint", "rejects"
]
# A series' own are in the order of the watcher's numbers for them.
CHANGE_KINDS: tuple[ChangeKind, ...] = get_args(ChangeKind)
# What stands for the test in the fault of a change that belongs to no one test.
WHOLE_TESTS: dict[ChangeKind, str] = {"joint": "(whole part)", "rejects": "(yield)"}
# The names that format 2 stored.
_FORMER_KINDS = {"step": "level", "wear": "drift", "offset": "drift", "spread": "scatter"}


class Shift(Struct):
    """The stream's latest change. The watcher knows it by `onset`, and it is `age` values old.

    `after` is the new level, the frozen reading, or where the far values lie. Those are a `share`
    of all the values since.
    """

    kind: str
    before: float
    after: float
    sigma: float
    sigma_now: float
    onset: int
    age: int
    alarming: bool  # the thresholds are still at the old level
    first_part: PartRef | None
    lots: list[str]  # since the onset, in the case that first tells of it
    side: int = 1
    share: float = 1.0

    def __post_init__(self) -> None:
        self.kind = _FORMER_KINDS.get(self.kind, self.kind)

    @property
    def is_of_level(self) -> bool:
        return self.kind in ("level", "drift")


class WholeChange(Struct):
    """A change of a product's joint score, or of its yield, at so many of its positions.

    Each of `tests` comes with the part at which it moved. `before` and `after` are yields, or how
    far the score has risen. Of the `parts` since it began, `unnamed` failed no test with a value.
    """

    kind: ChangeKind
    tests: list[tuple[int, str]] = []
    positions: list[str] = []
    of_positions: int = 1
    first_part: PartRef | None = None
    lots: list[str] = []
    good_from: int = 0
    is_relation: bool = False
    before: float | None = None
    after: float = 0.0
    parts: int = 0
    failed: int = 0
    unnamed: int = 0
    rejects: list[int] = []  # the latest


Reason = Literal["rejects", "recent", "window", "long run", "diagnosis"]
# In the order of the running check's numbers for them. Format 1 convicted on a diagnosis alone.
REASONS: tuple[Reason, ...] = get_args(Reason)


class Conviction(Struct):
    """`figure` is a Cpk, or a count of rejects, and `size` is how many values it is of."""

    reason: Reason
    confidence: float
    figure: float = 0.0
    size: int = 0
    failing: bool = False
    retests: tuple[int, int] = (0, 0)  # of parts that failed: those that passed, and did not


class Course(Struct):
    """Where a monitor's path is heading. `stage` is as in `signals/trend.py`.

    It has so many `alarms` among its latest captures. The rest describes the monitor's worst path:
    its score over its threshold, its RMS over its baseline's, and in words what has `grown`.
    """

    stage: int
    alarms: int
    trend: Trend
    ratio: float
    rms: float | None = None
    grown: str = ""
    unjudged: list[str] = []  # the paths that the damage keeps from being judged


class Subject(Struct):
    """Which value opened a case, why, and the settings it is judged by."""

    seq: int
    index: int
    triggers: int = msgspec.field(name="reasons")
    time: float
    product: str
    test: str
    position: str
    stream: str
    unit: str
    lot: str
    count: int
    judged: int  # how many of the window's last values were measured under today's limits
    window_size: int
    cpk_target: float
    min_cluster_size: int
    is_monitor: bool
    damaged: bool = msgspec.field(name="confirmed")  # of a monitor's path
    limits: dict[str, Limits] = {}
    alarm: Alarm | None = None
    part: int = 0
    shift: Shift | None = None
    # During a change: how far each position's level is from where it was.
    moved: dict[str, float] = {}
    # With a RETURN: the onset of the first change that it undoes, and those of any that go on.
    undone_from: int = 0
    going_on: list[int] | None = None
    # With a RETURN, or when it is CLEARED or EXCUSED: the first part that is surely unaffected.
    good_from: int = 0
    conviction: Conviction | None = None
    was_capable: bool = True
    muted: bool = False
    positions: int = 1  # of the test, of which only the nearest have windows here
    # For each window, the low 32 bits of its values' parts. A window of format 1 has none.
    part_bits: dict[str, bytes] = {}
    # With a new conviction: the parts of the stream's own window.
    history: list[PartRef] = []
    # Of a monitor: whether the capture could be judged. When a path's damage begins, the worst of
    # all that are damaged, and where on the structure that is if it is known.
    status: Status = "judged"
    blind: list[Status] = []  # why its path has lately not been judged
    worst_path: str = ""
    near: str = ""
    course: Course | None = None  # Formats 1 and 2 had none, and all their damage is critical.
    whole: WholeChange | None = None
    # Its values fail, but no more often than they always have.
    steady_rejects: bool = False

    def undoes(self, onset: int) -> bool:
        """A shift of format 2 has an onset that the watcher may put a little later."""
        if self.going_on is None:
            return onset >= self.undone_from
        return onset not in self.going_on and onset >= self.undone_from - SETTLING

    @property
    def is_retest(self) -> bool:
        return bool(self.triggers & Trigger.RETEST)


@dataclass
class Case:
    """A subject with its frozen window, and those of the other positions over the same panels."""

    subject: Subject
    windows: dict[str, Floats]
    _packed: bytes = field(default=b"", repr=False, compare=False)

    def parts(self, position: str) -> Ints:
        """The number of each value's part, or 0 where that is not known."""
        own, size = self.subject.part, len(self.windows[position])
        bits = np.frombuffer(self.subject.part_bits.get(position, bytes(4 * size)), "<u4")
        ahead = (bits - np.uint32(own % 2**32)).view(np.int32).astype(np.int64)
        return np.where(bits == 0, 0, own + ahead)

    def outside(self, position: str) -> NDArray[np.bool_]:
        lower, upper = np.array(self.subject.limits.get(position, (None, None)), np.float64)
        return outside_limits(self.windows[position], lower, upper)

    def put_retest_last(self, value: float) -> None:
        """The part's first try makes way for it, so that the part counts once."""
        subject, position = self.subject, self.subject.position
        parts = self.parts(position)
        others, size = parts != subject.part, subject.window_size
        self.windows[position] = np.append(self.windows[position][others], value)[-size:]
        bits = np.append(parts[others], subject.part)[-size:]
        subject.part_bits[position] = bits.astype("<u4").tobytes()

    def pack(self) -> bytes:
        self._packed = self._packed or pack(self.subject, self.windows)
        return self._packed

    @classmethod
    def unpack(cls, data: bytes) -> "Case":
        header, views = unpack(data)
        windows = {position: view.copy() for position, view in views.items()}
        return cls(msgspec.convert(header, Subject), windows, data)
