"""Turns a recording of a tone burst into the clean, aligned spectrum that damage indexes use."""

import math
from typing import NamedTuple, Self

import numpy as np
import pywt
from scipy import fft

from tailwatch.arrays import Floats
from tailwatch.signals.subspace import Complexes

OVERSAMPLING = 5
WAVELET, LEVELS = "db20", 4
# The band kept, in standard deviations of the Morlet filter's gain.
BAND_WIDTHS = 2.5
# A packet is strong if it reaches this share of the highest.
STRONG = 0.55


def centre_frequency(signal: Floats, cycles: float) -> float:
    """The burst's frequency in cycles per sample: the broad hump, not a line such as mains hum."""
    amplitude = np.abs(fft.rfft(signal * _gate(len(signal), -1.0, 0.0, len(signal) / 50)))
    bins = np.arange(len(amplitude))
    low, high = (bins / 1.2).astype(int), np.minimum((bins * 1.2).astype(int) + 1, len(bins))
    sums = np.append(0.0, np.cumsum(amplitude - np.median(amplitude)))
    lowest = min(math.ceil(4 * cycles), len(bins) // 2)
    centre = float(lowest + np.argmax((sums[high] - sums[low])[lowest:]))
    for _ in range(3):
        near = (np.abs(bins - centre) <= 0.3 * centre) & (bins >= lowest)
        centre = float(np.average(bins[near], weights=amplitude[near] ** 2 + 1e-100))
    return min(centre / len(signal), 0.45)


def duration(signal: Floats) -> tuple[float, float]:
    """The samples between which the middle 90% of the energy above the noise lies."""
    power = signal**2
    energy = np.cumsum(np.where(power > 0.05 * power.max(), power, 0.0))
    start, end = np.searchsorted(energy, [0.05 * energy[-1], 0.95 * energy[-1]])
    return float(start), float(end)


def _gate(length: int, start: float, margin: float, ramp: float) -> Floats:
    """Zero before `start` and for the last `margin` samples, with smooth ramps in between."""
    time = np.arange(length)
    inside = np.minimum(time - start, length - 1 - margin - time) / ramp
    return np.asarray(np.sin(np.pi / 2 * np.clip(inside, 0.0, 1.0)) ** 2)


class Burst(NamedTuple):
    """How a path's captures are prepared. Times are in samples, frequencies in cycles per sample.

    Captures are aligned on the packet centred at `anchor`, and all before `crosstalk` is dropped.
    """

    length: float
    frequency: float
    cycles: float
    anchor: float = 0.0
    crosstalk: float = 0.0

    @property
    def span(self) -> float:
        """How long the burst lasts."""
        return self.cycles / self.frequency

    @property
    def _width(self) -> float:
        # A little wider than the spectrum of a Hann-windowed burst, which so passes nearly whole.
        return 1 / self.span

    @property
    def _bins(self) -> slice:
        reach = BAND_WIDTHS * self._width
        low, high = (self.frequency - reach) * self.length, (self.frequency + reach) * self.length
        return slice(max(1, math.floor(low)), min(math.ceil(high) + 1, int(self.length + 1) // 2))

    @property
    def _frequencies(self) -> Floats:
        return np.arange(self._bins.start, self._bins.stop) / self.length

    def filtered(self, signal: Floats) -> Complexes:
        """The in-band spectrum of the signal's Morlet wavelet transform at the burst's scale."""
        gain = np.exp(-0.5 * ((self._frequencies - self.frequency) / self._width) ** 2)
        return np.asarray(fft.rfft(signal)[self._bins] * gain)

    def analytic(self, spectrum: Complexes, oversampling: int = OVERSAMPLING) -> Complexes:
        """The oversampled analytic signal of an in-band spectrum. Its modulus is the envelope."""
        whole = np.zeros(oversampling * int(self.length), np.complex128)
        whole[self._bins] = spectrum
        return np.asarray(fft.ifft(whole) * (2 * oversampling))

    def baseband(self, spectrum: Complexes) -> Complexes:
        """The complex envelope, with the same energy and as few samples as the band allows."""
        return np.asarray(fft.ifft(spectrum, norm="ortho"))

    def anchored(self, timing: Complexes, share: float = STRONG, after: float = 0.0) -> Self:
        """Anchored on the first strong packet: the excitation, cross-talk or the first arrival.

        The error in timing a weak packet would blur all the strong ones.
        """
        envelope = np.abs(self.analytic(timing, 1))
        if after:
            # What is still dying away then belongs to the packet before.
            rising = np.diff(envelope[int(after) :], append=np.inf) > 0
            envelope[: int(after) + int(np.argmax(rising))] = 0.0
        return self._replace(anchor=self.first_packet(envelope, share))

    def first_packet(self, envelope: Floats, share: float) -> float:
        """Where the first packet to reach this share of the highest has its peak."""
        first = int(np.argmax(envelope >= share * envelope.max()))
        return float(first + np.argmax(envelope[first : first + math.ceil(self.span / 2) + 1]))

    def delay(self, timing: Complexes, template: Complexes) -> float:
        """How much later than in `template` the anchor comes in `timing`."""
        # The whole record tells which cycle is which, and the anchor's phase tells the rest.
        correlation = self.analytic(timing * template.conj()).real
        coarse = (np.argmax(correlation) / OVERSAMPLING + self.length / 2) % self.length
        return self._by_phase(
            timing * self.packet(template).conj(), float(coarse - self.length / 2)
        )

    def packet(self, template: Complexes) -> Complexes:
        """The in-band spectrum of the template's anchor alone."""
        offsets = (np.arange(self.length) - self.anchor) / (0.75 * self.span)
        window = np.cos(np.pi / 2 * np.clip(offsets, -1.0, 1.0))
        return np.asarray(fft.fft(self.analytic(template, 1) * window)[self._bins])

    def outline(self, spectrum: Complexes) -> Complexes:
        """The spectrum of the envelope's root, in which weak packets count for more."""
        return np.asarray(fft.rfft(np.sqrt(np.abs(self.baseband(spectrum)))))

    def delay_of_packet(self, timing: Complexes, outline: Complexes, packet: Complexes) -> float:
        """As `delay`, for a record in which heat or damage has moved the strongest packet.

        The envelope tells roughly where the record is, and the anchor alone which cycle is which.
        """
        count = len(timing)
        match = fft.irfft(self.outline(timing) * outline.conj(), count)
        coarse = ((np.argmax(match) + count // 2) % count - count // 2) * self.length / count
        cross, turns = timing * packet.conj(), 2j * np.pi * self._frequencies
        cycles = self._by_phase(cross, float(coarse)) + np.arange(-2, 3) / self.frequency
        best = np.argmax(np.abs(np.exp(np.outer(cycles, turns)) @ cross))
        return self._by_phase(cross, float(cycles[best]))

    def _by_phase(self, cross: Complexes, delay: float) -> float:
        turns = 2j * np.pi * self._frequencies
        for _ in range(2):
            phase = np.angle(np.sum(cross * np.exp(turns * delay)))
            delay -= float(phase) / (2 * np.pi * self.frequency)
        return delay

    def cleaned(self, response: Floats, delay: float, denoise: bool) -> Complexes:
        """The response moved back by `delay`, without cross-talk, and filtered."""
        length = int(self.length)
        turns = np.exp(2j * np.pi * fft.rfftfreq(length) * delay)
        aligned = fft.irfft(fft.rfft(response) * turns, length)
        # Jitter moves signal in and out of the record, so its last moments are dropped too.
        gated = aligned * _gate(length, self.crosstalk, self.span / 2, self.span / 2)
        return self.filtered(self._denoised(gated) if denoise else gated)

    def _denoised(self, signal: Floats) -> Floats:
        """Without the wavelet sub-bands that hold none of the burst.

        Shrinking small coefficients would erase a weak echo, which is smaller than the noise.
        """
        levels = min(LEVELS, pywt.dwt_max_level(len(signal), WAVELET))
        bands = pywt.wavedec(signal, WAVELET, "periodization", levels)
        edges = np.append(0.0, 0.5 ** np.arange(levels + 1, 0, -1))
        for band, low, high in zip(bands, edges, edges[1:], strict=False):
            if low > self.frequency + 2 * self._width or high < self.frequency - 2 * self._width:
                band[:] = 0.0
        return np.asarray(pywt.waverec(bands, WAVELET, "periodization")[: len(signal)])
