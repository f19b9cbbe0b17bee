"""The verbs that every monitor has."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailwatch.arrays import Floats

if TYPE_CHECKING:
    from tailwatch.signals.life import Life

Arrays = Mapping[str, NDArray[Any]]
# Whether a capture could be judged. If not, its sensor has failed, or it was taken in conditions
# that the baseline does not cover.
Status = Literal["judged", "sensor", "conditions"]
STATUSES: tuple[Status, ...] = get_args(Status)
STATUS_WORDS: dict[Status, str] = {
    "sensor": "the signal is missing or far weaker than in the baseline: a transducer is dead or"
    " debonded, or its cable is loose",
    "conditions": "the temperature or gain is outside what the baseline covers, so damage may be"
    " missed: learn a baseline that includes these conditions",
}
# Why a person is told of a path's alarms. All but the first are signs of damage.
Trend = Literal["changed", "jumped", "growing", "louder"]
TRENDS: tuple[Trend, ...] = get_args(Trend)
# One alarm of a monitor may be the risk that the user asked for. Three in five are about ten times
# the cube of the risk, and still allow for damage that only just shows.
DAMAGE_ALARMS, DAMAGE_CAPTURES = 3, 5
# A normal value is less than this many sigmas below its mean nine times in ten.
NINE_IN_TEN = 1.28


class CaptureError(ValueError):
    """A capture, or a set of healthy captures, that a monitor cannot use."""


class DeadChannelError(CaptureError):
    """A channel reads one value throughout."""


class Sensitivity(NamedTuple):
    """The smallest change that a monitor finds about nine times in ten.

    `change` has a place for the figure. Above `limit`, the monitor is of little use.
    """

    size: float
    unit: str
    change: str
    limit: float
    remedy: str

    @property
    def words(self) -> str:
        figure = f"{float(f'{self.size:.2g}'):g}{'' if self.unit == '%' else ' '}{self.unit}"
        return self.change.format(figure)

    @property
    def warning(self) -> str | None:
        if self.size <= self.limit:
            return None
        return f"the monitor is insensitive, and sees no less than {self.words}: {self.remedy}"

    def describe(self) -> dict[str, Any]:
        return {"size": self.size, "unit": self.unit, "words": self.words}


@dataclass(frozen=True)
class Verdict:
    """What a monitor makes of one capture. There is no score while it calibrates.

    A capture whose `status` is not "judged" never alarms, whatever its score. `warnings` say why
    damage could be missed.
    """

    score: float | None = None
    threshold: float | None = None
    alarm: bool = False
    probability: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    status: Status = "judged"
    warnings: list[str] = field(default_factory=list)


def ranked(verdicts: Mapping[str, Verdict]) -> dict[str, Verdict]:
    """The paths by falling score / threshold. Those not judged follow, then those calibrating."""

    def severity(path: str) -> float:
        score, threshold = verdicts[path].score, verdicts[path].threshold
        if score is None or threshold is None:
            return -2.0
        if verdicts[path].status != "judged":
            return -1.0
        # A threshold on a count can be zero.
        return score / threshold if threshold else score

    return {path: verdicts[path] for path in sorted(verdicts, key=severity, reverse=True)}


class Monitor(ABC):
    """Learns from healthy captures, then scores new ones against what it learned."""

    method: ClassVar[str]
    # A change that is this many dB larger than another is no longer like it: twice the amplitude.
    _large_rise: ClassVar[float] = 6.0
    # The service's record of the path, which outlasts a baseline.
    _life: "Life | None" = None

    @property
    @abstractmethod
    def calibrated(self) -> bool:
        """Whether captures get a score yet."""

    @property
    @abstractmethod
    def threshold(self) -> float | None:
        """The score above which a capture alarms, once calibrated."""

    @property
    @abstractmethod
    def smallest_change(self) -> Sensitivity | None:
        """What it takes to alarm, once calibrated."""

    @property
    @abstractmethod
    def status(self) -> Status:
        """That of the latest capture."""

    @property
    def warnings(self) -> list[str]:
        """Why damage could be missed just now, if it could."""
        return self.warnings_on(self.status)

    def warnings_on(self, status: Status) -> list[str]:
        smallest = self.smallest_change
        found = STATUS_WORDS.get(status), smallest.warning if smallest else None
        return [warning for warning in found if warning]

    @abstractmethod
    def check(self, capture: ArrayLike, *, speed: float | None = None) -> Floats:
        """Return the capture as an array, or raise `CaptureError`. Changes nothing."""

    @abstractmethod
    def fit(self, captures: Iterable[ArrayLike]) -> Self:
        """Forget everything and learn from these healthy captures."""

    @abstractmethod
    def step(self, capture: ArrayLike, *, speed: float | None = None) -> Verdict:
        """Learn from the capture while calibrating, and score it afterwards."""

    @abstractmethod
    def use_threshold(self, threshold: float | None) -> None:
        """Alarm above this score from now on, or with None go back to the learned threshold."""

    @property
    @abstractmethod
    def reports_dead_sensors(self) -> bool:
        """Whether `dead_sensor` may stand in for a capture that is refused as dead."""

    @abstractmethod
    def dead_sensor(self) -> Verdict:
        """The verdict on one path of a scan that reads nothing. The other paths still count."""

    def run(self, captures: Iterable[ArrayLike]) -> list[Verdict]:
        """`step` through the captures in order."""
        return [self.step(capture) for capture in captures]

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """What was learned and last seen, as JSON types, small enough to plot."""

    @abstractmethod
    def _decibels(self, score: float) -> float:
        """The size of the change that gives this score, on a scale with any zero."""

    @property
    def _bands(self) -> Floats | None:
        """How many dB the latest capture is over the baseline in each band, if that is heard."""
        return None

    @property
    def _band_edges(self) -> list[float]:
        """In Hz."""
        return []

    @property
    def _is_ready_for_trend(self) -> bool:
        """Whether it hears all that tells a harmless change from damage."""
        return True

    def _grown(self, details: dict[str, Any]) -> str:
        """What has grown in the latest capture, in sentences, if the method can tell."""
        return ""

    @abstractmethod
    def _export(self) -> dict[str, NDArray[np.generic]]:
        """All state but the parameters, as plain numeric arrays."""

    @abstractmethod
    def _restore(self, arrays: Arrays) -> None:
        """Take the state that a monitor with the same parameters exported."""
