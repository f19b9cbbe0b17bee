"""The healthy response of a Lamb-wave path at any temperature and gain that its baseline covers.

A wave here is a complex envelope (`Burst.baseband`). As real numbers, its real and imaginary parts
come in turn.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy import fft

from tailwatch.arrays import Floats, Ints
from tailwatch.signals.monitor import Status
from tailwatch.signals.subspace import Complexes

# Unless a reason is given, these are tuned against benchmarks/lamb_waves.py.
# A principal component is the plate's if its energy is this multiple of the median one's. Noise in
# 40 captures of a usual length reaches 2.7 (Marchenko and Pastur).
_ABOVE_NOISE = 3.0
# The components take no more than one in so many of a wave's numbers, or they would take echoes.
_NUMBERS_PER_COMPONENT = 12
# A leverage is believed up to here: beyond it, a capture is all that defines a component.
_MOST_LEVERAGE = 0.9
# Below this gain a transducer has failed. Above its inverse the amplifier has been changed.
_LEAST_GAIN = 0.7
# Heat takes up to so many times as much from a wave's size as it adds to its time of flight. Yeum's
# composite plate loses up to 42 times as much.
_FADING = 55.0
# Under this gain a wave is gone, however late what is left of it comes.
_GONE = 0.1
# Healthy waves are within so many standard deviations of their usual size.
_SIGMAS = 3.0
# Noise has an envelope that does not correlate with the healthy one as well as this.
_LEAST_LIKENESS = 0.4
# Gain and temperature are measured where the healthy envelope has this share of its peak.
_AUDIBLE = 0.02
# A stretch is outside the baseline's if it passes their range by this share of it, and by as much
# as about one degree stretches a wave in aluminium or a composite.
_RANGE_MARGIN, _ONE_DEGREE = 0.1, 2e-4
# An unknown temperature leaves up to this share of the wave unexplained for each radian of phase,
# since slow modes turn further than the median. Between known ones it is the second number times
# the radians as much.
_UNCOMPENSATED, _BETWEEN = 2.5, 2.0
# Up to so many radians, a wave changes in proportion to the temperature.
_LINEAR = 0.2
# It is blamed for a score past the threshold only if it can make up this share of the threshold.
_TELLING = 0.25
# A phase this many median deviations off the line is damage's: three normal sigmas.
_STRAY_PHASES = 4.5
# In cycles per sample of the envelope. With five cycles in a burst it is a stretch of 3%.
_MOST_SLOPE = 0.03
# Damage can make a wave look like one this many turns away. Then the nearest in turns is asked.
_FAR_TURNS = 0.05
_PADDING = 8
_FLOOR = 1e-150


def turn_among(wave: Complexes, held: Floats, turns: Floats) -> float:
    """A wave's temperature, in turns, going by the nearest of some whose turns are known."""
    nearest = _nearest(wave.view(np.float64), held)
    return float(turns[nearest] + _turn(wave, held[nearest].astype(np.float64).view(np.complex128)))


def _nearest(one: Floats, others: Floats) -> int:
    """In shape. Size decides only between those of one shape."""
    size, sizes = (
        np.linalg.norm(one) + _FLOOR,
        np.linalg.norm(others, axis=1).astype(float) + _FLOOR,
    )
    return int(np.argmax(others @ one / (size * sizes) - 1e-9 * np.abs(np.log(sizes / size))))


def _turn(wave: Complexes, reference: Complexes) -> float:
    """How many cycles the wave loses on the reference over a whole record. Heat adds to it.

    Heat delays every packet and damage only some, so the phase is fitted by a robust line.
    """
    audible = _audible(reference)
    cross, half = (reference * wave.conj())[audible], len(audible) // 2
    if not half:
        return 0.0
    size, phases = fft.next_fast_len(_PADDING * len(wave)), np.zeros(len(wave), np.complex128)
    phases[audible] = cross / (np.abs(cross) + _FLOOR)
    reach = math.ceil(_MOST_SLOPE * size)
    slopes = np.arange(-reach, reach + 1)
    slope = slopes[np.argmax(np.abs(fft.fft(phases, size)[slopes]))] / size
    spins = 2 * np.pi * audible
    level = phases[audible] * np.exp(-1j * slope * spins)
    left = np.angle(level * level.sum().conj())
    median = _median((left[-half:] - left[:half]) / (spins[-half:] - spins[:half]))
    left -= median * spins
    left -= _median(left)
    weights = np.abs(cross) * (np.abs(left) <= _STRAY_PHASES * _median(np.abs(left))) + _FLOOR
    spins = spins - weights @ spins / weights.sum()
    rest = (weights * spins) @ left / ((weights * spins) @ spins + _FLOOR)
    return float((slope + median + rest) * len(wave))


def _audible(wave: Complexes) -> Ints:
    envelope = np.abs(wave)
    return np.flatnonzero(envelope >= _AUDIBLE * envelope.max())


def _median(values: Floats) -> float:
    """numpy's takes several times as long, which a scan of 870 paths would feel."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def spread_out(turns: Floats, most: int) -> Ints:
    """Which captures to keep: all, or all but one whose neighbours in temperature are nearest."""
    if len(turns) <= most:
        return np.arange(len(turns))
    order = np.argsort(turns, kind="stable")
    spare = order[1 + np.argmin(turns[order[2:]] - turns[order[:-2]])]
    return np.delete(np.arange(len(turns)), spare)


class Match(NamedTuple):
    """A capture beside the healthy wave that is most like it.

    `unexplained` is a spectrum. `beyond` is how many turns the capture is past the baseline's range
    and its margin. `unknown` is the most that its temperature could leave unexplained. A wave that
    `is_cut` has crossed a gap, and what it has lost is unexplained too.
    """

    unexplained: Complexes
    gain: float
    likeness: float
    turn: float
    beyond: float
    unknown: float
    is_cut: bool

    def stretch(self, cycles: float) -> float:
        """By what share the waves are slower than in the middle of the baseline's range."""
        return self.turn / cycles

    def status(self, threshold: float, cycles: float) -> Status:
        """`threshold` is on the size of what is unexplained. A record lasts so many `cycles`."""
        size = float(np.linalg.norm(self.unexplained))
        if self.is_cut and size > threshold:
            return "judged"
        if self.gain < _LEAST_GAIN or self.likeness < _LEAST_LIKENESS:
            return "sensor"
        if size > math.hypot(threshold, self.unknown):
            return "judged"
        misfits = size > threshold and self.unknown > _TELLING * threshold
        outside = self.beyond > _ONE_DEGREE * cycles and self.unknown > threshold
        return "conditions" if misfits or outside or self.gain > 1 / _LEAST_GAIN else "judged"


class HealthyWaves(NamedTuple):
    """The principal components of the baseline, and each held capture's place among them.

    Temperature moves a wave along a smooth curve, which a few components span however many modes
    and echoes it has. Small steps off the baseline's own temperatures are taken by the derivatives
    of the nearest capture: its phase, delay and stretch.
    """

    components: Floats
    places: Floats
    turns: Floats

    @classmethod
    def fit(cls, held: Floats, turns: Floats) -> tuple[Self, Floats]:
        """Also gives the inner products of what it leaves, as if of independent new captures."""
        waves = held.astype(np.float64)
        energies, shares = (part[..., ::-1] for part in np.linalg.eigh(waves @ waves.T))
        energies = np.maximum(energies, 1e-15 * energies[0] + _FLOOR)
        most = max(min(len(waves) // 2, waves.shape[1] // _NUMBERS_PER_COMPONENT), 1)
        rank = 1
        while rank < most and energies[rank] > _ABOVE_NOISE * _median(energies[rank : 4 * most]):
            rank += 1
        sizes, shares = np.sqrt(energies[:rank]), shares[:, :rank]
        healthy = cls((shares / sizes).T @ waves, shares * sizes, turns)

        hat = shares @ shares.T
        left = healthy._left(waves, healthy.places)
        free = np.sqrt(1 - np.minimum(np.diag(hat), _MOST_LEVERAGE))
        gram = left @ left.T
        # Fitting the components has made the captures' errors oppose each other by this much.
        gram += (hat - np.diag(np.diag(hat))) * np.trace(gram) / (len(waves) - rank)
        return healthy, gram / np.outer(free, free)

    def match(self, wave: Complexes, cycles: float) -> Match:
        """A record lasts so many `cycles` of the burst."""
        flat = wave.view(np.float64)
        place = self.components @ flat
        index = _nearest(place, self.places)
        nearest = self.places[index] @ self.components
        turn = float(self.turns[index]) + _turn(wave, nearest.view(np.complex128))
        if abs(turn - self.turns[index]) > _FAR_TURNS:
            index = int(np.argmin(np.abs(self.turns - turn)))
            nearest = self.places[index] @ self.components
            turn = float(self.turns[index]) + _turn(wave, nearest.view(np.complex128))
        left, healthy = (
            self._left(flat[None], self.places[index, None])[0],
            nearest.view(np.complex128),
        )
        gain, likeness = _compare_envelopes(wave, healthy)
        # The components' own noise adds to a capture's, and so may that of a louder amplifier.
        leverage = np.sum(place**2 / (np.sum(self.places**2, axis=0) + _FLOOR))
        left /= math.sqrt(1 + min(leverage, _MOST_LEVERAGE)) * min(max(gain, 1), 1 / _LEAST_GAIN)

        low, high = float(self.turns.min()), float(self.turns.max())
        radians = 2 * np.pi * np.abs(self.turns - turn).min() * _audible(healthy).std() / len(wave)
        beyond = max(low - turn, turn - high) - _RANGE_MARGIN * (high - low)
        # Among the baseline's temperatures, the error is of the second order.
        share = _UNCOMPENSATED * radians * (min(_BETWEEN * radians, 1) if beyond < 0 else 1)
        unknown = float(share * np.linalg.norm(nearest))
        if radians < _LINEAR:
            # Compensation takes most of what a small step does, and little of what damage does.
            change = flat - nearest * (flat @ nearest) / (nearest @ nearest + _FLOOR)
            unknown = min(unknown, math.sqrt(max(change @ change - left @ left, 0.0)))
        is_cut = likeness >= _LEAST_LIKENESS and self._is_cut(gain, turn, index, cycles)
        is_cut = is_cut and bool(np.linalg.norm(left) < np.linalg.norm(wave) / 2)
        if is_cut:
            left -= (1 - gain) * nearest
        return Match(
            fft.fft(left.view(np.complex128), norm="ortho"),
            gain,
            likeness,
            turn - (low + high) / 2,
            beyond,
            unknown,
            is_cut,
        )

    def _is_cut(self, gain: float, turn: float, nearest: int, cycles: float) -> bool:
        """Whether a wave is later than any in the baseline, and weaker than heat would make it.

        A failing transducer weakens a wave and does not delay it.
        """
        high = float(self.turns.max())
        later = (turn - high - _RANGE_MARGIN * np.ptp(self.turns)) / cycles
        # A weak wave is timed less well.
        if gain < _GONE or later * gain < _ONE_DEGREE:
            return False
        usual = _SIGMAS * np.log(np.linalg.norm(self.places, axis=1) + _FLOOR).std()
        return bool(-math.log(gain) > usual + _FADING * (turn - self.turns[nearest]) / cycles)

    def _left(self, waves: Floats, nearest: Floats) -> Floats:
        """Each wave without the components, and without the derivatives at its `nearest` place."""
        components, rank = self.components, len(self.components)
        # A derivative is linear, so the components' own serve for every wave.
        terms = _derivatives(components.view(np.complex128)).view(np.float64)
        terms = terms.reshape(-1, components.shape[1])
        terms -= terms @ components.T @ components
        left = waves - waves @ components.T @ components
        unit = nearest / (np.linalg.norm(nearest, axis=1, keepdims=True) + _FLOOR)
        kinds = np.eye(len(terms) // rank)
        mixes = (kinds[:, :, None] * unit[:, None, None]).reshape(len(waves), len(kinds), -1)
        gram = mixes @ (terms @ terms.T) @ mixes.transpose(0, 2, 1) + 1e-11 * kinds
        amounts = np.linalg.solve(gram, mixes @ (left @ terms.T)[..., None])
        return np.asarray(left - (amounts * mixes).sum(axis=1) @ terms)


def _derivatives(waves: Complexes) -> Complexes:
    """By phase, by delay, and by the stretch of the carrier and of the envelope.

    None changes a packet's size, as damage on the direct line does.
    """
    ramp = np.arange(waves.shape[-1]) / waves.shape[-1] - 0.5
    slopes = fft.ifft(fft.fft(waves) * 1j * ramp)
    return np.stack([1j * waves, slopes, 1j * ramp * waves, ramp * slopes])


def _compare_envelopes(wave: Complexes, healthy: Complexes) -> tuple[float, float]:
    """Their median ratio, which damage to a few packets leaves alone, and their correlation."""
    one, other, audible = np.abs(wave), np.abs(healthy), _audible(healthy)
    gain = _median(one[audible] / (other[audible] + _FLOOR))
    # Both are zero where cross-talk is cut, which is no likeness.
    one, other = (each[audible[0] :] - each[audible[0] :].mean() for each in (one, other))
    return gain, float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) + _FLOOR))
