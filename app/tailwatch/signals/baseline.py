"""The life cycle of a monitor: it learns a baseline, holds it, and refines only its threshold."""

import copy
import hashlib
import itertools
import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailwatch import parameters
from tailwatch.arrays import Floats
from tailwatch.signals import checks
from tailwatch.signals.error_curves import ErrorCurves
from tailwatch.signals.monitor import (
    STATUSES,
    Arrays,
    CaptureError,
    Monitor,
    Sensitivity,
    Status,
    Verdict,
)
from tailwatch.signals.streaming_tail import StreamingTail
from tailwatch.signals.surprise import TINY, score_at

MAX_BASELINE = 10_000
# A channel this many times larger or smaller than at first is in another unit, or broken.
MAX_RATIO = 1e9
_STREAMING = "streaming_tail"


class Reading(NamedTuple):
    """A capture's score, before it is held against a threshold."""

    score: float
    details: dict[str, Any]
    status: Status = "judged"


class BaselineMonitor(Monitor):
    """Folds healthy captures into a summary, concludes a model from it, and then only scores.

    A method's state is named arrays in `_state`, so nothing can be left out of an export. It sees
    captures centred and in units of the first capture's range, which makes it unit-free.
    """

    _min_baseline: ClassVar[int]
    _max_channels: ClassVar[int]
    _max_values: ClassVar[int]
    _takes_speed: ClassVar[bool] = False
    # What a monitor that was pickled without these goes on with.
    variant, tail = "paper", "frozen"
    _chosen: float | None = None
    _streaming: StreamingTail | None = None
    _conditions: dict[str, Self] | None = None

    def __init__(
        self,
        sample_rate: float,
        baseline_size: int,
        risk: float,
        variant: str,
        tail: str,
        threshold: float | None,
    ) -> None:
        self.sample_rate = parameters.number("sample_rate", sample_rate, 1e-9, 1e12)
        self.baseline_size = parameters.integer(
            "baseline_size", baseline_size, self._min_baseline, MAX_BASELINE
        )
        self.risk = parameters.number("risk", risk, 1e-15, 0.5)
        self.variant = parameters.choice("variant", variant, ("field", "paper"))
        self.tail = parameters.choice("tail", tail, ("streaming", "frozen"))
        self.use_threshold(threshold)
        self._state: dict[str, NDArray[Any]] = {}

    @abstractmethod
    def _check_first(self, length: int, channels: int) -> None:
        """Raise `CaptureError` if captures of this shape cannot work with the parameters."""

    @abstractmethod
    def _learn(self, samples: Floats, speed: float | None) -> None:
        """Fold one more capture into the summary. `_count` does not include it yet."""

    @abstractmethod
    def _conclude(self) -> None:
        """Replace the summary by the model, or raise `CaptureError` and change nothing."""

    @abstractmethod
    def _score(self, samples: Floats, speed: float | None) -> Reading:
        """Score a capture by the model."""

    @abstractmethod
    def _chance(self, score: float) -> float:
        """How often a healthy capture scores this high, going by the baseline."""

    @abstractmethod
    def _sensitivity(self, threshold: float) -> Sensitivity:
        """The smallest change that passes this threshold."""

    @property
    def calibrated(self) -> bool:
        return "threshold" in self._state

    @property
    def threshold(self) -> float | None:
        """The score above which the next capture alarms, once calibrated."""
        return self._threshold if self.calibrated else None

    def use_threshold(self, threshold: float | None) -> None:
        if threshold is not None:
            threshold = parameters.number("threshold", threshold, 0.0, checks.LARGEST)
        self._chosen = threshold

    @property
    def smallest_change(self) -> Sensitivity | None:
        return self._sensitivity(self._threshold) if self.calibrated else None

    @property
    def status(self) -> Status:
        return STATUSES[int(self._state["status"][0])] if "status" in self._state else "judged"

    @property
    def reports_dead_sensors(self) -> bool:
        return self.calibrated and self._is_field

    def dead_sensor(self) -> Verdict:
        return self._judge(Reading(0.0, {}, "sensor"))

    def under(self, condition: str) -> Self:
        """The monitor of one operating condition: these parameters, and a baseline of its own."""
        if not isinstance(condition, str):
            raise parameters.refusal("condition", "a name", condition)
        if not condition:
            return self
        self._conditions = self._conditions or {}
        if condition not in self._conditions:
            twin = self._conditions[condition] = copy.copy(self)
            twin._state, twin._streaming, twin._conditions = {}, None, None
        return self._conditions[condition]

    @property
    def _is_field(self) -> bool:
        return self.variant == "field"

    @property
    def _factor(self) -> float:
        if not (self._streaming and "start" in self._state):
            return 1.0
        return self._streaming.factor(float(self._state["start"][0]))

    @property
    def _threshold(self) -> float:
        if self._chosen is not None:
            return self._chosen
        return float(self._state["threshold"][0]) * self._factor

    @property
    def _count(self) -> int:
        return int(self._state["count"][0]) if self._state else 0

    @property
    def _shape(self) -> tuple[int, int]:
        length, channels = self._state["shape"]
        return int(length), int(channels)

    def check(self, capture: ArrayLike, *, speed: float | None = None) -> Floats:
        if speed is not None:
            self._check_speed(speed)
        samples = checks.check_capture(
            capture,
            shape=self._shape if self._state else None,
            max_channels=self._max_channels,
            max_values=self._max_values,
        )
        if not self._state:
            self._check_first(*samples.shape)
            return samples
        for index, ratio in enumerate(checks.spreads(samples) / self._state["unit"]):
            if not 1 / MAX_RATIO <= ratio <= MAX_RATIO:
                raise CaptureError(
                    f"samples: expected channel {index + 1} in the unit of the first capture, "
                    f"got {ratio:.3g} times its range"
                )
        return samples

    def _check_speed(self, speed: float) -> None:
        if not (self._takes_speed and self._is_field):
            raise CaptureError("speed: only the field variant of the spectral mask takes a speed")
        try:
            parameters.number("speed", speed, 1 / MAX_RATIO, MAX_RATIO)
        except ValueError as error:
            raise CaptureError(str(error)) from None

    def fit(
        self, captures: Iterable[ArrayLike], *, speeds: Iterable[float | None] | None = None
    ) -> Self:
        """Forget everything and learn from these healthy captures, taken at these `speeds`."""
        before, self._state = self._state, {}
        try:
            for index, (capture, speed) in enumerate(_paired(captures, speeds)):
                try:
                    self._absorb(self.check(capture, speed=speed), speed)
                except CaptureError as error:
                    raise CaptureError(f"captures[{index}]: {error}") from None
            if self._count < self._min_baseline:
                raise CaptureError(
                    f"captures: expected at least {self._min_baseline} different captures, "
                    f"got {self._count}"
                )
            self._finish()
        except BaseException:
            self._state = before
            raise
        return self

    def step(
        self, capture: ArrayLike, *, speed: float | None = None, condition: str = ""
    ) -> Verdict:
        """Learn from the capture while calibrating, and score it afterwards.

        `speed` is the machine's, in any unit. Each `condition` has its own baseline (see `under`).
        """
        if condition != "":
            return self.under(condition).step(capture, speed=speed)
        samples = self.check(capture, speed=speed)
        if self.calibrated:
            return self._judge(self._score(self._standardised(samples), speed))
        if not self._absorb(samples, speed):
            return Verdict(details={"waiting": "this capture repeats one already in the baseline"})
        if self._count >= self.baseline_size:
            try:
                self._finish()
            except CaptureError as error:
                return Verdict(details={"waiting": str(error)})
        return Verdict(warnings=self.warnings)

    def _judge(self, reading: Reading) -> Verdict:
        score, details, status = reading
        threshold, warnings = self._threshold, self.warnings_on(status)
        self._keep(status=STATUSES.index(status))
        if status != "judged":
            return Verdict(score, threshold, False, None, details, status, warnings)
        alarm, probability = score > threshold, self._chance(score / self._factor)
        if self._streaming:
            # Left until now, since the scan that completes a baseline is the slowest.
            if "start" not in self._state:
                self._keep(start=self._threshold_at(self._streaming.confirmable_risk))
            self._streaming.take(score, alarm, float(self._state["start"][0]))
        return Verdict(score, threshold, alarm, probability, details, status, warnings)

    def error_curves(
        self, healthy: Iterable[ArrayLike], faulty: Iterable[ArrayLike]
    ) -> ErrorCurves:
        """ROC and error-rate curves over labelled captures. The monitor does not change.

        A capture that is not judged counts as one that never alarms.
        """
        if not self.calibrated:
            raise CaptureError("error_curves: expected a calibrated monitor; call fit first")

        def score(capture: ArrayLike) -> float:
            reading = self._score(self._standardised(self.check(capture)), None)
            return reading.score if reading.status == "judged" else 0.0

        before = dict(self._state)
        try:
            scores = [list(map(score, group)) for group in (healthy, faulty)]
        finally:
            self._state = before
        return ErrorCurves.of(*(np.array(group, np.float64) for group in scores))

    def describe(self) -> dict[str, Any]:
        smallest = self.smallest_change
        return {
            "method": self.method,
            "learned_from": self._count,
            "threshold": self.threshold,
            "baseline_threshold": float(self._state["threshold"][0]) if smallest else None,
            "spot": self._streaming.describe() if self._streaming else None,
            "smallest_change": smallest.describe() if smallest else None,
            "status": self.status,
            "warnings": self.warnings,
        }

    def _export(self) -> dict[str, NDArray[np.generic]]:
        arrays = {name: array.copy() for name, array in self._state.items()}
        return arrays | ({_STREAMING: self._streaming.export()} if self._streaming else {})

    def _restore(self, arrays: Arrays) -> None:
        self._state = {name: np.array(array, order="C") for name, array in arrays.items()}
        self._streaming = None
        if _STREAMING in arrays:
            self._streaming = StreamingTail(self.risk)
            self._streaming.restore(self._state.pop(_STREAMING))

    def _keep(self, **arrays: ArrayLike) -> None:
        # One memory layout before and after a restore, so that sums round the same way.
        self._state |= {name: np.array(array, order="C", ndmin=1) for name, array in arrays.items()}

    def _drop(self, *names: str) -> None:
        for name in names:
            del self._state[name]

    def _hold(self, samples: NDArray[Any], room: int) -> None:
        """Keep a baseline capture whole. With no more room, it takes the place of the oldest."""
        self._keep(**{f"capture_{self._count % room:03}": samples})

    @property
    def _held(self) -> list[str]:
        return sorted(name for name in self._state if name.startswith("capture_"))

    def _standardised(self, samples: Floats) -> Floats:
        centred: Floats = samples - [channel.mean() for channel in samples.T]
        centred /= self._state["unit"]
        return centred

    def _absorb(self, samples: Floats, speed: float | None) -> bool:
        """Learn from the capture, unless it is a repeat: that would hide how captures vary."""
        if not self._state:
            unit = checks.spreads(samples)
            self._keep(shape=samples.shape, unit=unit, count=0, seen=np.empty(0, np.int64))
        digest = np.frombuffer(hashlib.sha256(samples.data).digest()[:8], "<i8")
        if digest[0] in self._state["seen"]:
            return False
        self._learn(self._standardised(samples), speed)
        seen = np.append(self._state["seen"], digest)[-MAX_BASELINE:]
        self._keep(count=self._count + 1, seen=seen)
        return True

    def _finish(self) -> None:
        self._conclude()
        self._drop("seen")
        self._streaming = StreamingTail(self.risk) if self.tail == "streaming" else None

    def _threshold_at(self, risk: float) -> float:
        if risk == self.risk and self._state["threshold"][0] > 0:
            return float(self._state["threshold"][0])
        return score_at(lambda score: -math.log(max(self._chance(score), TINY)), -math.log(risk))


def _paired(
    captures: Iterable[ArrayLike], speeds: Iterable[float | None] | None
) -> Iterable[tuple[ArrayLike, float | None]]:
    if speeds is None:
        return zip(captures, itertools.repeat(None))
    captures, speeds = list(captures), list(speeds)
    if len(captures) != len(speeds):
        raise CaptureError(
            f"speeds: expected one for each of {len(captures)} captures, got {len(speeds)}"
        )
    return zip(captures, speeds, strict=True)
