"""The envelope damage index of one actuator-sensor path."""

import math
from typing import Any

import numpy as np

from tailwatch import parameters
from tailwatch.arrays import Floats
from tailwatch.signals import burst, checks
from tailwatch.signals.baseline import BaselineMonitor
from tailwatch.signals.burst import OVERSAMPLING, Burst
from tailwatch.signals.energy_law import EnergyLaw
from tailwatch.signals.monitor import CaptureError, Verdict
from tailwatch.signals.subspace import Complexes
from tailwatch.signals.surprise import SurpriseTail, score_at

MIN_SAMPLES = 64
# Each baseline capture is paired with this many before it, so only they need be kept.
PAIRED = 12
MAX_PRODUCTS = 2000


class LambWave(BaselineMonitor):
    """Alarms when a burst sent through a plate arrives differently, as it does past a scatterer.

    A capture is the sensor's response, or two channels: the response and the excitation. It is
    aligned to a fraction of a sample, cleared of cross-talk, denoised and filtered (see `Burst`).
    Its score is the damage index against x, the mean healthy response:

        score = sqrt(integral of envelope(x - y)^2 / integral of envelope(x)^2)

    The threshold comes from the peaks of the baseline's own indexes (see `SurpriseTail`), each
    taken against the captures before it, so that they are independent.

    Args:
        sample_rate: Samples per second.
        baseline_size: Healthy captures to learn from. They should span the usual temperatures.
        risk: The chance that a healthy capture alarms.
        frequency: The burst's centre frequency. By default it is found in the first capture.
        cycles: Cycles in the burst, which set the filter's width.
        crosstalk_s: How much of the record's start is dropped as cross-talk. By default, up to
            the end of the excitation, or one burst's length if that is not recorded.
        excitation_channel: 0 or 1. By default, the channel whose energy is the briefer.

    >>> from tailwatch.simulation.plate import Plate
    >>> rng, plate = np.random.default_rng(0), Plate(seed=0)
    >>> monitor = LambWave(sample_rate=1e6, risk=1e-9).fit(plate.captures(rng, "1-8", 50))
    >>> round(monitor.describe()["frequency"], -4)
    200000.0
    >>> [monitor.step(plate.captures(rng, "1-8", 1, echo)[0]).alarm for echo in (0.0, 0.05)]
    [False, True]
    """

    method = "lamb_wave"
    _min_baseline = 5
    _max_channels = 2
    _max_values = 2**17

    def __init__(
        self,
        *,
        sample_rate: float = 1.0,
        baseline_size: int = 100,
        risk: float = 1e-3,
        frequency: float | None = None,
        cycles: float = 5.0,
        crosstalk_s: float | None = None,
        excitation_channel: int | None = None,
    ) -> None:
        super().__init__(sample_rate, baseline_size, risk)
        rate = self.sample_rate
        if frequency is not None:
            frequency = parameters.number("frequency", frequency, 1e-4 * rate, 0.45 * rate)
        if crosstalk_s is not None:
            crosstalk_s = parameters.number(
                "crosstalk_s", crosstalk_s, 0.0, self._max_values / rate
            )
        if excitation_channel is not None:
            excitation_channel = parameters.integer("excitation_channel", excitation_channel, 0, 1)
        self.frequency, self.crosstalk_s = frequency, crosstalk_s
        self.excitation_channel = excitation_channel
        self.cycles = parameters.number("cycles", cycles, 1.0, 100.0)

    def _check_first(self, length: int, channels: int) -> None:
        if self.excitation_channel is not None and channels != 2:
            raise CaptureError("samples: expected 2 channels, as excitation_channel is set, got 1")
        period = self.sample_rate / self.frequency if self.frequency else 4.0
        crosstalk = (self.crosstalk_s or 0.0) * self.sample_rate
        shortest = max(MIN_SAMPLES, math.ceil(crosstalk + 4 * self.cycles * period))
        checks.check_length(length, channels, shortest)

    def _set_up(self, samples: Floats) -> None:
        """Settle, from the first capture, how all of them are prepared."""
        length, channels = samples.shape
        durations = [burst.duration(channel) for channel in samples.T]
        timing = self.excitation_channel
        if timing is None:
            timing = int(np.argmin([end - start + end / 2 for start, end in durations]))
        signal = samples[:, timing]
        given = self.frequency and self.frequency / self.sample_rate
        setup = Burst(length, given or burst.centre_frequency(signal, self.cycles), self.cycles)
        template = setup.filtered(signal)
        setup = setup.anchored(template)
        if self.crosstalk_s is not None:
            crosstalk = self.crosstalk_s * self.sample_rate
        elif channels == 2:
            crosstalk = min(setup.anchor + setup.span / 2, length / 2)
        else:
            crosstalk = setup.span
        self._keep(
            burst=setup._replace(crosstalk=crosstalk), timing=timing, template=_flat(template)
        )

    def _prepared(self, samples: Floats) -> Floats:
        setup, timing = Burst(*self._state["burst"]), int(self._state["timing"][0])
        delay = setup.delay(setup.filtered(samples[:, timing]), _complex(self._state["template"]))
        return _flat(setup.cleaned(samples[:, -1 - timing], delay))

    def _learn(self, samples: Floats) -> None:
        if not self._count:
            self._set_up(samples)
            reference = self._prepared(samples)
            recent = np.empty((0, len(reference)), np.float32)
            self._keep(reference=reference, recent=recent, products=np.empty((0, PAIRED + 1)))
            return
        count, difference = self._count, self._prepared(samples) - self._state["reference"]
        # Scaled so, differences from the running mean are independent and vary as captures do.
        noise = (difference * math.sqrt(count / (count + 1))).astype(np.float32)
        recent = np.vstack([noise, self._state["recent"]])
        products = np.zeros(PAIRED + 1)
        products[: len(recent)] = recent.astype(np.float64) @ noise.astype(np.float64)
        self._keep(
            reference=self._state["reference"] + difference / (count + 1),
            recent=recent[:PAIRED],
            products=np.vstack([self._state["products"], products])[-MAX_PRODUCTS:],
        )

    def _conclude(self) -> None:
        reference = self._state["reference"]
        energy = float(reference @ reference)
        if not np.median(self._state["products"][:, 0]) > 1e-20 * energy > 1e-60:
            raise CaptureError(
                "the baseline's bursts are all the same: expected separate recordings, with noise"
            )
        # By Parseval's theorem, an envelope's energy is its spectrum's, however oversampled.
        products = self._state["products"] * (1 + 1 / self._count) / energy
        law = EnergyLaw.fit(products)
        tail = SurpriseTail.fit(np.array([law.surprise(square) for square in products[:, 0]]))
        threshold = math.sqrt(score_at(law.surprise, tail.surprise(self.risk)))
        self._drop("recent", "products")
        self._keep(law=law, tail=tail, threshold=threshold)

    def _score(self, samples: Floats) -> Verdict:
        reference = self._state["reference"]
        difference = self._prepared(samples) - reference
        score = math.sqrt((difference @ difference) / (reference @ reference))
        surprise = EnergyLaw(*self._state["law"]).surprise(score**2)
        details = {}
        if score > self._state["threshold"][0]:
            envelope = np.abs(Burst(*self._state["burst"]).analytic(_complex(difference)))
            details["echo_s"] = int(np.argmax(envelope)) / (OVERSAMPLING * self.sample_rate)
        return self._verdict(score, SurpriseTail(*self._state["tail"]).risk(surprise), details)

    def describe(self) -> dict[str, Any]:
        """Adds what was found in the first capture, and the fitted `tail`."""
        description = super().describe()
        if not self._state:
            return description
        setup = Burst(*self._state["burst"].tolist())
        return description | {
            "frequency": setup.frequency * self.sample_rate,
            "crosstalk_s": setup.crosstalk / self.sample_rate,
            "aligned_at_s": setup.anchor / self.sample_rate,
            "excitation_channel": int(self._state["timing"][0]) if self._shape[1] == 2 else None,
            "tail": SurpriseTail(*self._state["tail"]).describe() if self.calibrated else None,
        }


def _flat(spectrum: Complexes) -> Floats:
    """Real and imaginary parts in turn, so that state is real and inner products are plain."""
    return spectrum.view(np.float64)


def _complex(flat: Floats) -> Complexes:
    return flat.view(np.complex128)
