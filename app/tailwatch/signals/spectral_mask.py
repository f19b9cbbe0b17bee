"""Peaks over a mask of healthy log-periodograms."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tailwatch.arrays import Floats, Ints
from tailwatch.signals import checks, envelope, mask_law
from tailwatch.signals.baseline import BaselineMonitor, Reading
from tailwatch.signals.mask_law import NOTHING, log_periodogram, widened
from tailwatch.signals.monitor import NINE_IN_TEN, CaptureError, Sensitivity
from tailwatch.signals.speed import lines_of, speed_ratio
from tailwatch.signals.surprise import TINY, SurpriseTail, score_at

MIN_SAMPLES = 32
MAX_LISTED = 10
MAX_PLOTTED = 2000
# A given speed may be this factor from the first capture's. Beyond it, half the spectrum is lost.
MOST_SPEED_RATIO = 2.0
_DECIBELS = 10 / math.log(10)
# A line must be this much stronger than the threshold, in amplitudes of the noise, for the noise
# not to cancel it one time in ten.
_SURE_AMPLITUDE = NINE_IN_TEN / math.sqrt(2)
# A mask of noise alone sees lines of 14 to 17 dB. This needs five times their power.
_USEFUL_DECIBELS = 23.0
# A tenth of the usual amplitude, which no change of load explains.
_SILENT_DECIBELS = 20.0
# The spectrum is followed in so many bands of one width.
BANDS = 16


class SpectralMask(BaselineMonitor):
    """Alarms when a machine is louder at some frequency than it ever was.

    The mask is the highest healthy log-power at each frequency, and a capture's score is its
    largest excess over the mask:

        score = max over f of (log P(f) - mask(f))

    Each baseline capture is also compared with the mask of all the others. That gives one excess
    per frequency, whose tail is fitted by a generalised Pareto distribution (see `SurpriseTail`).
    A capture has many excesses, so each may alarm at `risk` divided by their mean number.

    The field variant moves each spectrum to the first capture's speed, and widens the mask by a
    tolerance. What does not move with the speed, such as a resonance or hum, has a second mask.

    Args:
        sample_rate: Samples per second. It only labels the frequencies.
        baseline_size: Healthy captures to learn from. More of them lower the threshold.
        risk: The chance that a healthy capture alarms.
        variant: "field" follows the speed and widens the mask. "paper" does neither.
        tail: "streaming" refines the threshold with each healthy score. "frozen" keeps the first.
        threshold: A score to alarm above, such as one chosen from `error_curves`.
        bearing: Its `balls`, `ball_diameter`, `pitch_diameter` and `contact_angle` in degrees, and
            the baseline's `rpm` unless each capture's speed is given in rpm. An alarm then names
            the `defect` whose frequency stands out in the envelope spectrum.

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
    _takes_speed = True
    # Real bearings raise single bands by 10 dB as they run in.
    _large_rise = 15.0
    bearing: dict[str, float] | None = None

    def __init__(
        self,
        *,
        sample_rate: float = 1.0,
        baseline_size: int = 25,
        risk: float = 1e-3,
        variant: str = "field",
        tail: str = "streaming",
        threshold: float | None = None,
        bearing: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(sample_rate, baseline_size, risk, variant, tail, threshold)
        self.bearing = None if bearing is None else envelope.checked_bearing(bearing)

    def _check_first(self, length: int, channels: int) -> None:
        checks.check_length(length, channels, MIN_SAMPLES)

    def _check_speed(self, speed: float) -> None:
        super()._check_speed(speed)
        first = float(self._state["speed"][0]) if "speed" in self._state else speed
        if not first / MOST_SPEED_RATIO <= speed <= first * MOST_SPEED_RATIO:
            raise CaptureError(
                f"speed: expected {first / MOST_SPEED_RATIO:g} to {first * MOST_SPEED_RATIO:g}, "
                f"near the baseline's, got {speed:g}; name a condition for another range of speeds"
            )

    def _ratio(self, spectrum: Floats, speed: float | None) -> float:
        """The capture's speed over the first one's."""
        if speed is not None and "speed" in self._state:
            return speed / float(self._state["speed"][0])
        if "lines" not in self._state:
            return 1.0
        return speed_ratio(lines_of(spectrum), self._state["lines"] / self._count)

    def _learn(self, samples: Floats, speed: float | None) -> None:
        state, spectrum = self._state, log_periodogram(samples)
        self._learn_bands(_band_powers(spectrum))
        if self._is_field:
            ratio = self._ratio(spectrum, speed)
            if speed is not None and "speed" not in state:
                self._keep(speed=speed / ratio)
            self._keep(fixed=state.get("fixed", 0.0) + spectrum)
            spectrum = spectrum if ratio == 1 else log_periodogram(samples, ratio)
            is_highest = spectrum > state.get("mask", NOTHING)
            self._keep(
                lines=state.get("lines", 0.0) + lines_of(np.where(spectrum > NOTHING, spectrum, 0)),
                owners=np.where(is_highest, self._count, state.get("owners", 0)).astype(np.int32),
            )
        nothing = np.full_like(spectrum, NOTHING)
        mask, second = state.get("mask", nothing), state.get("second", nothing)
        self._keep(
            mask=np.maximum(mask, spectrum),
            second=np.maximum(second, np.minimum(mask, spectrum)),
            latest=_pooled(spectrum),
        )

    def _learn_bands(self, powers: Floats) -> None:
        count, total = (self._state.get(name, 0) for name in ("heard", "powers"))
        self._keep(heard=count + 1, powers=total + powers)

    def _conclude(self) -> None:
        mask, second, count = self._state["mask"], self._state["second"], self._count
        if np.median(mask - second) < 1e-9:
            raise CaptureError(
                "the baseline's spectra are all the same: expected separate recordings, with noise"
            )
        if not self._is_field:
            # At each frequency one capture exceeds the mask of the others: the highest.
            tail = SurpriseTail.fit(mask_law.surprise((mask - second).ravel(), count - 1))
            target = tail.surprise(-math.log1p(-self.risk) / (mask.size / (count + 1)))
            threshold = score_at(lambda excess: float(mask_law.surprise(excess, count)), target)
            self._keep(tail=tail, threshold=threshold)
            self._drop("second")
            return
        # Noise is this far above its mean log-power at the highest of so many captures.
        noise = self._state["fixed"] / count + np.euler_gamma
        fixed = widened(noise) + math.log(math.log(count) + np.euler_gamma)
        others = np.maximum(mask_law.others_mask(mask, second, self._state["owners"]), fixed)
        sizes = mask_law.fresh_bins(mask_law.reaches(len(mask)))[:, None] + 0 * mask
        over = mask > others
        tail = SurpriseTail.fit(mask_law.surprise((mask - others)[over], sizes[over] * (count - 1)))
        sizes, bins = np.unique(sizes * count, return_counts=True)
        threshold = score_at(
            lambda excess: -math.log(max(_expected(excess, tail, sizes, bins), TINY)),
            -math.log(-math.log1p(-self.risk)),
        )
        mask = np.maximum(widened(mask), fixed)
        self._drop("second", "owners")
        self._keep(mask=mask, fixed=fixed, sizes=sizes, bins=bins, tail=tail, threshold=threshold)
        self._keep(headroom=np.median(mask - noise))

    def _score(self, samples: Floats, speed: float | None) -> Reading:
        spectrum, mask, ratio = log_periodogram(samples), self._state["mask"], 1.0
        details: dict[str, Any] = {}
        powers = _band_powers(spectrum)
        if self._is_field and (found := self._ratio(spectrum, speed)) != 1:
            moved = log_periodogram(samples, found)
            bins = np.minimum(np.rint(np.arange(1, len(mask) + 1) * found), len(mask)).astype(int)
            allowed = np.maximum(mask, self._state["fixed"][np.maximum(bins - 1, 0)])
            # A speed that was misread from the signal must not be what alarms.
            is_misread = (spectrum - mask).max() <= self._threshold < (moved - allowed).max()
            if speed is not None or not is_misread:
                spectrum, ratio = moved - (allowed - mask), found
        if self._is_field:
            details["speed_ratio"] = ratio
        excesses = spectrum - mask
        self._keep(latest=_pooled(spectrum))
        score = max(float(excesses.max()), 0.0)
        is_silent = self._is_field and score <= self._threshold and self._is_silent(excesses)
        details |= self._offenders(excesses, ratio)
        # A baseline that was stored without its bands takes them from captures that pass its mask.
        is_sound = score <= min(self._threshold, self._state["threshold"][0]) and not is_silent
        if is_sound and self._state.get("heard", 0) < self._count:
            self._learn_bands(powers)
        if self._is_ready_for_trend:
            details["rms_ratio"] = self._compare_bands(powers)
        defect = self._listen(samples, int(excesses.max(axis=0).argmax()), ratio, speed)
        details |= defect if score > self._threshold else {}
        return Reading(score, details, "sensor" if is_silent else "judged")

    def _compare_bands(self, powers: Floats) -> float:
        """Keep each band's growth in its worst channel. Returns the RMS over the baseline's."""
        usual = self._state["powers"] / self._state["heard"]
        self._keep(bands=_DECIBELS * np.log(powers / usual).max(axis=1))
        weights = (self._state["unit"] / self._state["unit"].max()) ** 2
        return math.sqrt((powers * weights).sum() / (usual * weights).sum())

    def _listen(
        self, samples: Floats, channel: int, ratio: float, speed: float | None
    ) -> dict[str, Any]:
        """Keep a channel's envelope spectrum. Returns the details of a defect that shows in it."""
        mask = self._state["mask"][:, channel]
        bins, is_known = np.arange(1, len(mask) + 1), mask > NOTHING
        healthy = np.interp(bins / ratio, bins[is_known], mask[is_known])
        if self._is_field:
            healthy = np.maximum(healthy, self._state["fixed"][:, channel])
        found = envelope.envelope_spectrum(samples[:, channel], healthy)
        self._keep(envelope=_pooled(found), turning=[ratio, speed or 0.0])
        hertz = self.sample_rate / len(samples)
        defect = envelope.defect_in(found, {k: at / hertz for k, at in self._defects.items()})
        return {"defect": defect[0], "defect_frequency": defect[1] * hertz} if defect else {}

    @property
    def _defects(self) -> dict[str, float]:
        """The bearing's defect frequencies at the latest capture's speed, if both are known."""
        (ratio, speed), bearing = self._state["turning"].tolist(), self.bearing or {}
        rpm = ratio * bearing["rpm"] if "rpm" in bearing else speed
        return envelope.defect_frequencies(bearing, rpm) if bearing and rpm else {}

    def _decibels(self, score: float) -> float:
        return _DECIBELS * score

    @property
    def _is_ready_for_trend(self) -> bool:
        return "powers" in self._state

    @property
    def _bands(self) -> Floats | None:
        return self._state.get("bands")

    @property
    def _band_edges(self) -> list[float]:
        return [self.sample_rate / 2 * band / BANDS for band in range(BANDS + 1)]

    def _grown(self, details: dict[str, Any]) -> str:
        sentences, bands, edges = [], self._bands, self._band_edges
        # A line alone may leave its band's power as it was.
        if bands is not None and bands.max() >= _DECIBELS * math.log(2):
            at = int(bands.argmax())
            band = f"from {_hertz(edges[at])} to {_hertz(edges[at + 1])} Hz"
            sentences.append(f"The band {band} has grown most, by {bands[at]:.0f} dB.")
        elif lines := details.get("frequencies"):
            sentences.append(f"The line at {_hertz(lines[0])} Hz has grown most.")
        if defect := details.get("defect"):
            rhythm = f"{_hertz(details['defect_frequency'])} Hz"
            sentences.append(f"It knocks at {rhythm}, as a flaw in the bearing's {defect} does.")
        return " ".join(sentences)

    def _is_silent(self, excesses: Floats) -> bool:
        """Whether some channel is far under its usual level, at the frequencies that it reaches."""
        level = np.median(excesses[excesses[:, 0] > NOTHING / 2], axis=0).min()
        return bool(level + self._state["headroom"][0] < -_SILENT_DECIBELS / _DECIBELS)

    def _chance(self, score: float) -> float:
        tail = SurpriseTail(*self._state["tail"].tolist())
        sizes = self._state.get("sizes", np.array([self._count]))
        bins = self._state.get("bins", np.array([self._state["mask"].size]))
        return -math.expm1(-_expected(score, tail, sizes, bins))

    def _sensitivity(self, threshold: float) -> Sensitivity:
        of_noise = math.log(math.log(self._count) + np.euler_gamma)
        needed = (float(self._state.get("headroom", [of_noise])[0]) + threshold) / 2
        return Sensitivity(
            2 * _DECIBELS * float(np.logaddexp(needed, math.log(_SURE_AMPLITUDE))),
            "dB",
            "a new line {} above the noise",
            _USEFUL_DECIBELS,
            "give each load or range of speeds a condition of its own, and learn without knocks"
            if self._is_field
            else 'if the speed varies, use the variant "field"',
        )

    @property
    def _frequencies(self) -> Floats:
        return np.arange(1.0, len(self._state["mask"]) + 1) * self.sample_rate / self._shape[0]

    def _pooled_frequencies(self, bins: int) -> list[float]:
        starts = _pool_starts(bins)
        ends = np.append(starts[1:], bins) - 1
        return list(((self._frequencies[starts] + self._frequencies[ends]) / 2).tolist())

    def _offenders(self, excesses: Floats, ratio: float) -> dict[str, Any]:
        """The worst lines past the threshold. A line spills into its neighbours: it is one."""
        padded = np.pad(excesses, ((1, 1), (0, 0)))
        over = excesses > self._threshold
        bins, channels = np.nonzero(over & (excesses > padded[:-2]) & (excesses >= padded[2:]))
        worst = np.argsort(-excesses[bins, channels], kind="stable")[:MAX_LISTED]
        bins, channels = bins[worst], channels[worst]
        return {
            "frequencies": (self._frequencies[bins] * ratio).tolist(),
            "excesses": excesses[bins, channels].tolist(),
            "channels": channels.tolist(),
            "bins_over": int(over.sum()),
        }

    def describe(self) -> dict[str, Any]:
        """Adds `frequencies`, `mask` and the `latest` spectrum, as log-power in the user's unit.

        With several channels, they are those of `channel`, where `latest` is highest over the mask.
        So is the `envelope`: its `depths` of modulation, and the `defects` to look for among them.
        """
        description = super().describe()
        if not self._state:
            return description
        mask, latest = _pooled(self._state["mask"]), self._state["latest"]
        mask, latest = (np.maximum(one, one[one > NOTHING].min()) for one in (mask, latest))
        channel = int(np.argmax((latest - mask).max(axis=0)))
        offset = 2 * math.log(self._state["unit"][channel])
        if "envelope" in self._state:
            description["envelope"] = {
                "frequencies": self._pooled_frequencies(self._shape[0] // envelope.SPAN),
                "depths": self._state["envelope"].round(5).tolist(),
                "defects": self._defects,
            }
        return description | {
            "channel": channel,
            "frequencies": self._pooled_frequencies(len(self._state["mask"])),
            "mask": (mask[:, channel] + offset).round(4).tolist(),
            "latest": (latest[:, channel] + offset).round(4).tolist(),
            "tail": SurpriseTail(*self._state["tail"]).describe() if self.calibrated else None,
        }


def _expected(excess: float, tail: SurpriseTail, sizes: Floats, bins: Ints) -> float:
    """How many bins of a healthy capture pass the mask by this much.

    There are so many `bins` whose mask is the highest of each of these `sizes` of sample.
    """
    risks = [tail.risk(one) for one in mask_law.surprise(excess, sizes).tolist()]
    return float(np.sum(bins / (sizes + 1) * risks))


def _band_powers(spectrum: Floats) -> Floats:
    """Bands x channels. The shortest capture has a bin fewer than bands, so two then share one."""
    return np.add.reduceat(np.exp(spectrum), np.arange(BANDS) * len(spectrum) // BANDS, axis=0)


def _hertz(frequency: float) -> str:
    return f"{frequency:,.0f}" if frequency >= 100 else f"{frequency:.3g}"


def _pool_starts(bins: int) -> Ints:
    return np.arange(0, bins, math.ceil(bins / MAX_PLOTTED))


def _pooled(spectrum: Floats) -> Floats:
    return np.maximum.reduceat(spectrum, _pool_starts(len(spectrum)), axis=0)
