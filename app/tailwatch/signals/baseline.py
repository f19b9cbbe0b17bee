"""The life cycle of a monitor that learns once and then holds what it learned."""

import hashlib
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailwatch import parameters
from tailwatch.arrays import Floats
from tailwatch.signals import checks
from tailwatch.signals.error_curves import ErrorCurves
from tailwatch.signals.monitor import Arrays, CaptureError, Monitor, Verdict

MAX_BASELINE = 10_000
# A channel this many times larger or smaller than at first is in another unit, or broken.
MAX_RATIO = 1e9


class BaselineMonitor(Monitor):
    """Folds healthy captures into a summary, concludes a model from it, and then only scores.

    All state is named arrays in `_state`, so nothing can be left out of an export. Subclasses see
    captures centred and in units of the first capture's range, which makes them unit-free.
    """

    _min_baseline: ClassVar[int]
    _max_channels: ClassVar[int]
    _max_values: ClassVar[int]

    def __init__(self, sample_rate: float, baseline_size: int, risk: float) -> None:
        self.sample_rate = parameters.number("sample_rate", sample_rate, 1e-9, 1e12)
        self.baseline_size = parameters.integer(
            "baseline_size", baseline_size, self._min_baseline, MAX_BASELINE
        )
        self.risk = parameters.number("risk", risk, 1e-15, 0.5)
        self._state: dict[str, NDArray[Any]] = {}

    @abstractmethod
    def _check_first(self, length: int, channels: int) -> None:
        """Raise `CaptureError` if captures of this shape cannot work with the parameters."""

    @abstractmethod
    def _learn(self, samples: Floats) -> None:
        """Fold one more capture into the summary. `_count` does not include it yet."""

    @abstractmethod
    def _conclude(self) -> None:
        """Replace the summary by the model, or raise `CaptureError` and change nothing."""

    @abstractmethod
    def _score(self, samples: Floats) -> Verdict:
        """Judge a capture by the model."""

    @property
    def calibrated(self) -> bool:
        return "threshold" in self._state

    @property
    def threshold(self) -> float | None:
        """The score above which a capture alarms, once calibrated."""
        return float(self._state["threshold"][0]) if self.calibrated else None

    @property
    def _count(self) -> int:
        return int(self._state["count"][0]) if self._state else 0

    @property
    def _shape(self) -> tuple[int, int]:
        length, channels = self._state["shape"]
        return int(length), int(channels)

    def check(self, capture: ArrayLike) -> Floats:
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
                    f"samples: expected channel {index} in the unit of the first capture, "
                    f"got {ratio:.3g} times its range"
                )
        return samples

    def fit(self, captures: Iterable[ArrayLike]) -> Self:
        before, self._state = self._state, {}
        try:
            for index, capture in enumerate(captures):
                try:
                    self._absorb(self.check(capture))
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

    def step(self, capture: ArrayLike) -> Verdict:
        samples = self.check(capture)
        if self.calibrated:
            return self._score(self._standardised(samples))
        if not self._absorb(samples):
            return Verdict(details={"waiting": "this capture repeats one already in the baseline"})
        if self._count >= self.baseline_size:
            try:
                self._finish()
            except CaptureError as error:
                return Verdict(details={"waiting": str(error)})
        return Verdict()

    def error_curves(
        self, healthy: Iterable[ArrayLike], faulty: Iterable[ArrayLike]
    ) -> ErrorCurves:
        """ROC and error-rate curves over labelled captures. The monitor does not change."""
        if not self.calibrated:
            raise CaptureError("error_curves: expected a calibrated monitor; call fit first")
        before = dict(self._state)
        try:
            scores = [[self.step(one).score for one in group] for group in (healthy, faulty)]
        finally:
            self._state = before
        return ErrorCurves.of(*(np.array(group, np.float64) for group in scores))

    def describe(self) -> dict[str, Any]:
        return {"method": self.method, "learned_from": self._count, "threshold": self.threshold}

    def _export(self) -> dict[str, NDArray[np.generic]]:
        return {name: array.copy() for name, array in self._state.items()}

    def _restore(self, arrays: Arrays) -> None:
        self._state = {name: np.array(array, order="C") for name, array in arrays.items()}

    def _keep(self, **arrays: ArrayLike) -> None:
        # One memory layout before and after a restore, so that sums round the same way.
        self._state |= {name: np.array(array, order="C", ndmin=1) for name, array in arrays.items()}

    def _drop(self, *names: str) -> None:
        for name in names:
            del self._state[name]

    def _verdict(self, score: float, probability: float, details: dict[str, Any]) -> Verdict:
        threshold = float(self._state["threshold"][0])
        return Verdict(score, threshold, score > threshold, probability, details)

    def _standardised(self, samples: Floats) -> Floats:
        centred: Floats = samples - [channel.mean() for channel in samples.T]
        centred /= self._state["unit"]
        return centred

    def _absorb(self, samples: Floats) -> bool:
        """Learn from the capture, unless it is a repeat: that would hide how captures vary."""
        if not self._state:
            unit = checks.spreads(samples)
            self._keep(shape=samples.shape, unit=unit, count=0, seen=np.empty(0, np.int64))
        digest = np.frombuffer(hashlib.sha256(samples.data).digest()[:8], "<i8")
        if digest[0] in self._state["seen"]:
            return False
        self._learn(self._standardised(samples))
        seen = np.append(self._state["seen"], digest)[-MAX_BASELINE:]
        self._keep(count=self._count + 1, seen=seen)
        return True

    def _finish(self) -> None:
        self._conclude()
        self._drop("seen")
