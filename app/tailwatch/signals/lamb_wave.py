"""The envelope damage index of one actuator-sensor path."""

import math
from typing import Any

import numpy as np

from tailwatch import parameters
from tailwatch.arrays import Floats
from tailwatch.signals import burst, checks, compensation
from tailwatch.signals.baseline import BaselineMonitor, Reading
from tailwatch.signals.burst import OVERSAMPLING, Burst
from tailwatch.signals.compensation import HealthyWaves
from tailwatch.signals.energy_law import EnergyLaw
from tailwatch.signals.location import Echoes
from tailwatch.signals.monitor import CaptureError, Sensitivity
from tailwatch.signals.subspace import Complexes
from tailwatch.signals.surprise import SurpriseTail, score_at

MIN_SAMPLES = 64
# Each baseline capture is paired with this many before it, so only they need be kept.
PAIRED = 12
MAX_PRODUCTS = 2000
# The field variant holds so many baseline captures, spread over its temperatures. For 870 paths of
# 1,000 samples that is 56 MB.
HELD = 40
# Averaged bursts have next to no noise, yet healthy repeats on Yeum's plate stray by up to 1.6%.
_LEAST_THRESHOLD = 0.02
# The first packet to reach this share of the highest is the direct wave.
_DIRECT = 0.3
# An echo is found nine times in ten when its energy is this multiple of the gap between the usual
# score's and the threshold's. It allows for the part that compensation takes, and is checked in
# benchmarks/lamb_waves.py.
_SURE_ENERGY = 2.0
# A hole or a delamination of a few millimetres echoes less than this, in percent.
_USEFUL_ECHO = 10.0


class LambWave(BaselineMonitor):
    """Alarms when a burst sent through a plate arrives differently, as it does past a scatterer.

    A capture is the sensor's response, or two channels: the response and the excitation. It is
    aligned to a fraction of a sample, cleared of cross-talk, denoised and filtered (see `Burst`).
    Its score is the damage index against x, the healthy response:

        score = sqrt(integral of envelope(x - y)^2 / integral of envelope(x)^2)

    In the field variant, x is the healthy response at the capture's own temperature and gain (see
    `HealthyWaves`), but a response that is later, and weaker than heat would make it, has crossed a
    gap, and what it has lost counts. In the paper's, x is the baseline's mean. The first threshold
    comes from the peaks of the baseline's own indexes (see `SurpriseTail`).

    Args:
        sample_rate: Samples per second.
        baseline_size: Healthy captures to learn from. They should span the usual temperatures.
        risk: The chance that a healthy capture alarms.
        frequency: The burst's centre frequency. By default it is found in the first capture.
        cycles: Cycles in the burst, which set the filter's width.
        crosstalk_s: How much of the record's start is dropped as cross-talk. By default, up to
            the end of the excitation, or one burst's length if that is not recorded.
        excitation_channel: 0 or 1. By default, the channel whose energy is the briefer.
        variant: "field" compensates temperature and gain, and tells a failed sensor and unknown
            conditions from damage. "paper" does neither.
        tail: "streaming" refines the threshold with each healthy score. "frozen" keeps the first.
        threshold: A score to alarm above, in place of the learned one.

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
        variant: str = "field",
        tail: str = "streaming",
        threshold: float | None = None,
    ) -> None:
        super().__init__(sample_rate, baseline_size, risk, variant, tail, threshold)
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
        if self._is_field and channels == 1:
            # The direct wave is the packet that heat and damage move least.
            setup = setup.anchored(template, _DIRECT, after=crosstalk)
        self._keep(burst=setup._replace(crosstalk=crosstalk), timing=timing)
        if self._is_field:
            self._keep(outline=_flat(setup.outline(template)), packet=_flat(setup.packet(template)))
        else:
            self._keep(template=_flat(template))

    @property
    def _burst(self) -> Burst:
        return Burst(*self._state["burst"].tolist())

    def _prepared(self, samples: Floats) -> Floats:
        setup, timing = self._burst, int(self._state["timing"][0])
        spectrum = setup.filtered(samples[:, timing])
        if self._is_field:
            outline, packet = _complex(self._state["outline"]), _complex(self._state["packet"])
            delay = setup.delay_of_packet(spectrum, outline, packet)
        else:
            delay = setup.delay(spectrum, _complex(self._state["template"]))
        return _flat(setup.cleaned(samples[:, -1 - timing], delay, denoise=not self._is_field))

    def _wave(self, flat: Floats) -> Complexes:
        return self._burst.baseband(_complex(flat))

    def _learn(self, samples: Floats, speed: float | None) -> None:
        if self._is_field:
            self._learn_conditions(samples)
        else:
            self._learn_mean(samples)

    def _learn_conditions(self, samples: Floats) -> None:
        if not self._count:
            self._set_up(samples)
            first = self._prepared(samples)
            self._keep(reference=first, held=np.empty((0, len(first)), np.float32), turns=[])
        wave = self._wave(self._prepared(samples))
        held, turns = self._state["held"], self._state["turns"]
        turns = np.append(turns, compensation.turn_among(wave, held, turns) if len(held) else 0.0)
        held = np.vstack([held, _flat(wave).astype(np.float32)])
        kept = compensation.spread_out(turns, HELD)
        self._keep(held=held[kept], turns=turns[kept])

    def _learn_mean(self, samples: Floats) -> None:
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
        reference, model = self._state["reference"], dict[str, Any]()
        energy = float(reference @ reference)
        if self._is_field:
            healthy, gram = HealthyWaves.fit(self._state["held"], self._state["turns"])
            model, products = healthy._asdict(), _lagged(gram)
        else:
            products = self._state["products"] * (1 + 1 / self._count)
        # Single precision leaves a rounding error of about 1e-15 of the energy.
        if not np.median(products[:, 0]) > (1e-13 if model else 1e-20) * energy > 1e-60:
            raise CaptureError(
                "the baseline's bursts are all the same: expected separate recordings, with noise"
            )
        # By Parseval's theorem, an envelope's energy is its spectrum's, however oversampled.
        products = products / energy
        law = EnergyLaw.fit(products)
        tail = SurpriseTail.fit(np.array([law.surprise(square) for square in products[:, 0]]))
        threshold = math.sqrt(score_at(law.surprise, tail.surprise(self.risk)))
        self._drop(*(["held"] if model else ["recent", "products"]))
        if model and threshold < _LEAST_THRESHOLD:
            model["widening"], threshold = _LEAST_THRESHOLD / threshold, _LEAST_THRESHOLD
        self._keep(**model, law=law, tail=tail, threshold=threshold)

    def _score(self, samples: Floats, speed: float | None) -> Reading:
        reference, prepared, setup = self._state["reference"], self._prepared(samples), self._burst
        energy, reading = float(reference @ reference), Reading(0.0, {})
        if self._is_field:
            healthy = HealthyWaves(*(self._state[name] for name in HealthyWaves._fields))
            cycles = setup.frequency * setup.length
            match = healthy.match(self._wave(prepared), cycles)
            status = match.status(self._threshold * math.sqrt(energy), cycles)
            details = {"gain": match.gain, "stretch": match.stretch(cycles)}
            reading, difference = Reading(0.0, details, status), _flat(match.unexplained)
        else:
            difference = prepared - reference
        score = math.sqrt((difference @ difference) / energy)
        self._keep(unexplained=(np.abs(self._wave(difference)) ** 2 / energy).astype(np.float32))
        if score > self._threshold and reading.status == "judged":
            peak = int(np.argmax(np.abs(setup.analytic(_complex(difference)))))
            reading.details["echo_s"] = peak / (OVERSAMPLING * self.sample_rate)
        return reading._replace(score=score)

    def _decibels(self, score: float) -> float:
        return 20 * math.log10(score + 1e-9)

    def _chance(self, score: float) -> float:
        score /= float(self._state["widening"][0]) if "widening" in self._state else 1.0
        surprise = EnergyLaw(*self._state["law"].tolist()).surprise(score**2)
        return SurpriseTail(*self._state["tail"].tolist()).risk(surprise)

    @property
    def _usual_energy(self) -> float:
        law = EnergyLaw(*self._state["law"].tolist())
        return law.offset + law.size

    def _sensitivity(self, threshold: float) -> Sensitivity:
        setup, power = self._burst, np.abs(self._wave(self._state["reference"])) ** 2
        # A Hann burst has 3/8 of its peak power over its span, and the filter adds a fifth.
        packet = 0.45 * power.max() * setup.span / setup.length * len(power) / power.sum()
        gap = max(threshold**2 - self._usual_energy, 0.0)
        return Sensitivity(
            100 * math.sqrt(_SURE_ENERGY * gap / packet),
            "%",
            "an echo of {} of the strongest wave",
            _USEFUL_ECHO,
            "check the transducers and average more bursts, then learn a new baseline"
            if self._is_field
            else 'if the temperature varies, use the variant "field"',
        )

    @property
    def alarming(self) -> bool:
        """Whether the latest capture is past the threshold."""
        unexplained = float(self._state.get("unexplained", np.zeros(1)).sum())
        return unexplained > 0 and self.status == "judged" and unexplained > self._threshold**2

    def echoes(self) -> Echoes | None:
        """None until a capture has been judged, and while the latest has not been."""
        if "unexplained" not in self._state or self.status != "judged":
            return None
        power = self._state["unexplained"].astype(np.float64)
        setup = self._burst
        envelope = np.abs(setup.analytic(_complex(self._state["reference"]), 1))
        arrival = setup.first_packet(envelope, _DIRECT)
        step_s = setup.length / len(power) / self.sample_rate
        return Echoes(power * len(power) / self._usual_energy, step_s, arrival / self.sample_rate)

    def describe(self) -> dict[str, Any]:
        """Adds what was found in the first capture, and the fitted `tail`."""
        description = super().describe()
        if not self._state:
            return description
        setup = self._burst
        return description | {
            "frequency": setup.frequency * self.sample_rate,
            "crosstalk_s": setup.crosstalk / self.sample_rate,
            "aligned_at_s": setup.anchor / self.sample_rate,
            "excitation_channel": int(self._state["timing"][0]) if self._shape[1] == 2 else None,
            "tail": SurpriseTail(*self._state["tail"]).describe() if self.calibrated else None,
        }


def _lagged(gram: Floats) -> Floats:
    """Inner products as `EnergyLaw` takes them."""
    products = np.zeros((len(gram), PAIRED + 1))
    for gap in range(min(len(gram), PAIRED + 1)):
        products[gap:, gap] = np.diagonal(gram, gap)
    return products


def _flat(spectrum: Complexes) -> Floats:
    """Real and imaginary parts in turn, so that state is real and inner products are plain."""
    return spectrum.view(np.float64)


def _complex(flat: Floats) -> Complexes:
    return flat.view(np.complex128)
