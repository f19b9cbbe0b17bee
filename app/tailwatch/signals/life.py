"""A path's scores since its first baseline, in a fixed room, and where they are heading."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tailwatch.arrays import Floats, Records
from tailwatch.packing import conform, pack, unpack
from tailwatch.signals.monitor import Verdict
from tailwatch.signals.trend import new_course, severity_of
from tailwatch.times import time_text

# With more spans than this, each two become one.
MOST_SPANS = 128
_LARGEST = float(np.finfo(np.float32).max) / 2**40


def _span(bands: int) -> np.dtype[np.void]:
    """The first capture's number and time, three figures at their highest, and then sums."""
    highest = [("first", "<i8"), ("time", "<f8"), ("highest", "<f4"), ("stage", "u1")]
    counts = [(name, "<u4") for name in ("captures", "judged", "alarms", "heard")]
    return np.dtype([*highest, *counts, ("ratio", "<f4"), ("rms", "<f4"), ("bands", "<f4", bands)])


class Life:
    """Spans of equally many captures. A score is kept as a multiple of its threshold, so that the
    spans of one baseline compare with those of the next.
    """

    def __init__(self, bands: int) -> None:
        self.course = new_course()
        self._spans: Records = np.zeros(0, _span(bands))

    def add(self, verdict: Verdict, number: int, time: float, bands: Floats | None) -> None:
        """`bands` are in dB over the baseline's, if the method has any."""
        new = np.zeros(1, self._spans.dtype)
        new["first"], new["time"], new["captures"] = number, time, 1
        new["stage"], new["alarms"] = min(self.course["stage"][0], 255), verdict.alarm
        if verdict.status == "judged":
            ratio = min((verdict.score or 0.0) / (verdict.threshold or 1.0), _LARGEST)
            new["judged"], new["ratio"], new["highest"] = 1, ratio, ratio
            if bands is not None:
                new["heard"], new["rms"], new["bands"] = 1, verdict.details["rms_ratio"], bands
        spans = self._spans
        if len(spans) == MOST_SPANS and spans["captures"][-1] == spans["captures"][0]:
            spans = _joined(spans[::2], spans[1::2])
        if len(spans) and spans["captures"][-1] < spans["captures"][0]:
            spans, new = spans[:-1], _joined(spans[-1:], new)
        self._spans = np.concatenate([spans, new], dtype=new.dtype)

    def describe(self) -> dict[str, Any]:
        """A list for each figure, with a place for each span. A mean of no captures is None."""
        spans = self._spans

        def means(sums: Floats, count: str) -> list[float | None]:
            pairs = zip(sums.tolist(), spans[count].tolist(), strict=True)
            return [float(f"{total / size:.4g}") if size else None for total, size in pairs]

        plain = ("first", "captures", "judged", "alarms")
        return {name: spans[name].tolist() for name in plain} | {
            "time": list(map(time_text, spans["time"].tolist())),
            "severity": list(map(severity_of, spans["stage"].tolist())),
            "ratio": means(spans["ratio"], "judged"),
            "highest": means(spans["highest"] * spans["judged"], "judged"),
            "rms_ratio": means(spans["rms"], "heard"),
            "bands": [means(band, "heard") for band in spans["bands"].T],
        }

    @property
    def lately(self) -> float:
        """The mean score over the threshold, in the latest spans."""
        spans = self._spans[-3:]
        return (
            float(spans["ratio"].sum() / spans["judged"].sum())
            if spans["judged"].any()
            else -math.inf
        )

    def export(self) -> NDArray[np.uint8]:
        arrays = {"course": self.course, "spans": self._spans.view(np.uint8)}
        return np.frombuffer(pack(self._spans["bands"].shape[1], arrays), np.uint8)

    @classmethod
    def restored(cls, stored: NDArray[np.uint8]) -> Self:
        bands, arrays = unpack(stored.tobytes())
        life = cls(bands)
        life.course[:] = conform(arrays["course"], life.course)
        life._spans = arrays["spans"].copy().view(_span(bands))
        return life


def _joined(earlier: Records, later: Records) -> Records:
    both = earlier.copy()
    for name in ("highest", "stage"):
        both[name] = np.maximum(both[name], later[name])
    for name in ("captures", "judged", "alarms", "heard", "ratio", "rms", "bands"):
        both[name] += later[name]
    return both
