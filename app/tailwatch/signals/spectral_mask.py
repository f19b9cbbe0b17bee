"""Peaks over a mask of healthy log-periodograms."""

import math
from typing import Any

import numpy as np
from scipy.special import betaln

from tailwatch.arrays import Floats, Ints
from tailwatch.signals import checks
from tailwatch.signals.baseline import BaselineMonitor
from tailwatch.signals.monitor import CaptureError, Verdict
from tailwatch.signals.surprise import SurpriseTail, score_at

MIN_SAMPLES = 32
MAX_LISTED = 10
MAX_PLOTTED = 2000
# Power this far below the strongest line is the rounding of single-precision samples.
POWER_FLOOR = 1e-16


def log_periodogram(samples: Floats) -> Floats:
    """Natural log of the power under a Hann window, as frequencies x channels.

    The bins at zero and at half the sample rate are left out: they follow another law.
    """
    length = len(samples)
    window = np.hanning(length + 1)[:-1, None]
    lines = np.fft.rfft(samples * window, axis=0)[1 : (length + 1) // 2]
    power = np.abs(lines) ** 2 / np.sum(window**2)
    floor = np.maximum(POWER_FLOOR * power.max(axis=0), 1e-100)
    return np.asarray(np.log(power + floor))


def _surprise(excess: Floats | float, mask_size: int) -> Floats:
    """-log P(an excess is at least this), for Gaussian noise over a mask of `mask_size`."""
    ratio = np.exp(np.minimum(excess, 600.0))
    return np.asarray(betaln(mask_size, 2) - betaln(mask_size, 1 + ratio))


class SpectralMask(BaselineMonitor):
    """Alarms when a machine at constant speed is louder at some frequency than it ever was.

    The mask is the highest healthy log-power at each frequency, and a capture's score is its
    largest excess over the mask:

        score = max over f of (log P(f) - mask(f))

    Each baseline capture is also compared with the mask of all the others. That gives one excess
    per frequency, whose tail is fitted by a generalised Pareto distribution (see `SurpriseTail`).
    A capture has many excesses, so each may alarm at `risk` divided by their mean number.

    Args:
        sample_rate: Samples per second. It only labels the frequencies.
        baseline_size: Healthy captures to learn from. More of them lower the threshold.
        risk: The chance that a healthy capture alarms.

    >>> rng = np.random.default_rng(0)
    >>> monitor = SpectralMask(sample_rate=1024).fit(rng.normal(size=(25, 1024)))
    >>> monitor.step(rng.normal(size=1024)).alarm
    False
    >>> whine = np.sin(2 * np.pi * 200 * np.arange(1024) / 1024)
    >>> verdict = monitor.step(rng.normal(size=1024) + whine)
    >>> verdict.alarm, verdict.details["frequencies"]
    (True, [200.0])
    """

    method = "spectral_mask"
    _min_baseline = 3
    _max_channels = checks.MAX_CHANNELS
    _max_values = 2**21

    def __init__(
        self, *, sample_rate: float = 1.0, baseline_size: int = 25, risk: float = 1e-3
    ) -> None:
        super().__init__(sample_rate, baseline_size, risk)

    def _check_first(self, length: int, channels: int) -> None:
        checks.check_length(length, channels, MIN_SAMPLES)

    def _learn(self, samples: Floats) -> None:
        spectrum = log_periodogram(samples)
        nothing = np.full_like(spectrum, -1e300)
        mask, second = self._state.get("mask", nothing), self._state.get("second", nothing)
        self._keep(
            mask=np.maximum(mask, spectrum),
            second=np.maximum(second, np.minimum(mask, spectrum)),
            latest=_pooled(spectrum),
        )

    def _conclude(self) -> None:
        # At each frequency one capture exceeds the mask of the others: the highest.
        excesses = (self._state["mask"] - self._state["second"]).ravel()
        if np.median(excesses) < 1e-9:
            raise CaptureError(
                "the baseline's spectra are all the same: expected separate recordings, with noise"
            )
        tail = SurpriseTail.fit(_surprise(excesses, self._count - 1))
        target = tail.surprise(-math.log1p(-self.risk) / self._excesses_per_capture)
        threshold = score_at(lambda excess: float(_surprise(excess, self._count)), target)
        self._keep(tail=tail, threshold=threshold)
        self._drop("second")

    def _score(self, samples: Floats) -> Verdict:
        spectrum = log_periodogram(samples)
        excesses = spectrum - self._state["mask"]
        score = max(float(excesses.max()), 0.0)
        tail = SurpriseTail(*self._state["tail"])
        expected = self._excesses_per_capture * tail.risk(float(_surprise(score, self._count)))
        self._keep(latest=_pooled(spectrum))
        return self._verdict(score, -math.expm1(-expected), self._offenders(excesses))

    @property
    def _excesses_per_capture(self) -> float:
        return self._state["mask"].size / (self._count + 1)

    @property
    def _frequencies(self) -> Floats:
        return np.arange(1.0, len(self._state["mask"]) + 1) * self.sample_rate / self._shape[0]

    def _offenders(self, excesses: Floats) -> dict[str, Any]:
        """The worst lines past the threshold. A line spills into its neighbours: it is one."""
        padded = np.pad(excesses, ((1, 1), (0, 0)))
        over = excesses > self._state["threshold"][0]
        bins, channels = np.nonzero(over & (excesses > padded[:-2]) & (excesses >= padded[2:]))
        worst = np.argsort(-excesses[bins, channels], kind="stable")[:MAX_LISTED]
        bins, channels = bins[worst], channels[worst]
        return {
            "frequencies": self._frequencies[bins].tolist(),
            "excesses": excesses[bins, channels].tolist(),
            "channels": channels.tolist(),
            "bins_over": int(over.sum()),
        }

    def describe(self) -> dict[str, Any]:
        """Adds `frequencies`, `mask` and the `latest` spectrum, as log-power in the user's unit.

        With several channels, they are those of `channel`, where `latest` is highest over the mask.
        """
        description = super().describe()
        if not self._state:
            return description
        mask, latest = _pooled(self._state["mask"]), self._state["latest"]
        channel = int(np.argmax((latest - mask).max(axis=0)))
        offset = 2 * math.log(self._state["unit"][channel])
        starts = _pool_starts(len(self._state["mask"]))
        ends = np.append(starts[1:], len(self._state["mask"])) - 1
        return description | {
            "channel": channel,
            "frequencies": ((self._frequencies[starts] + self._frequencies[ends]) / 2).tolist(),
            "mask": (mask[:, channel] + offset).round(4).tolist(),
            "latest": (latest[:, channel] + offset).round(4).tolist(),
            "tail": SurpriseTail(*self._state["tail"]).describe() if self.calibrated else None,
        }


def _pool_starts(bins: int) -> Ints:
    return np.arange(0, bins, math.ceil(bins / MAX_PLOTTED))


def _pooled(spectrum: Floats) -> Floats:
    return np.maximum.reduceat(spectrum, _pool_starts(len(spectrum)), axis=0)
