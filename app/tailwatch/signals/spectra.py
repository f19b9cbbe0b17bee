"""A record as cross-spectra without its tones, and their covariances at any lower sample rate.

Choosing a band and stretching it are then the same cheap step, so a record can be decimated and
moved to another temperature after it has been thrown away.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from tailwatch.arrays import Floats, Ints
from tailwatch.signals.subspace import Complexes

# Bins are pooled to this share of their frequency, a tenth of a lightly damped mode's width.
_POOLED = 0.002
# The share of a record that is tapered, so that its ends do not leak like an impact.
_TAPERED = 0.04

# A tone stands this many times above the median of so many bins around it. Noise does so in about
# one bin of 20,000, and losing that bin does no harm.
_TONE, _TONE_BINS = 20.0, 17
# A bolted steel frame has modes with as little damping as this. Where such a mode could stand as
# high, a tone must also be steady: coherent by this share over so many stretches of the record.
_LEAST_DAMPING, _STEADY, _STRETCHES = 0.003, 0.87, 16
_MOST_TONES = 12

# Modes are looked for in bins of this share of their frequency. One stands above the valleys beside
# it by the first log-power, and by the second number of standard errors.
_COARSE, _PROMINENCE, _STANDARD_ERRORS = 0.03, 0.7, 5.0
# A decimated band ends this far above the highest mode. A factor under the second gains nothing.
_HEADROOM, _LEAST_DECIMATION = 1.5, 3.0


def without_tones(samples: Floats) -> Floats:
    """Less the steady sinusoids, such as a rotor's, that are too narrow to be a mode."""
    times = np.arange(len(samples)) / len(samples) - 0.5
    for _ in range(_MOST_TONES):
        if (wave := _strongest_tone(samples, times)) is None:
            break
        # The polynomial takes up a little drift in speed or size.
        waves = np.stack([wave.real, wave.imag])
        terms = np.concatenate([waves, waves * times, waves * times**2])
        samples = samples - terms.T @ np.linalg.lstsq(terms @ terms.T, terms @ samples)[0]
    return samples


def _strongest_tone(samples: Floats, times: Floats) -> Complexes | None:
    window = np.cos(np.pi * times)[:, None] ** 2
    power = np.sum(np.abs(fft.rfft(samples * window, axis=0)) ** 2, axis=1)
    power += 1e-20 * power.max() + 1e-200
    heights = power / median_filter(power, _TONE_BINS, mode="mirror")
    is_top = (power[1:-1] >= power[:-2]) & (power[1:-1] >= power[2:])
    peaks = 1 + np.flatnonzero(is_top & (heights[1:-1] > _TONE))
    starts = np.arange(_STRETCHES) * len(times) // _STRETCHES
    for at in peaks[np.argsort(-heights[peaks], kind="stable")][:_MOST_TONES].tolist():
        before, top, after = np.sqrt(power[at - 1 : at + 2])
        # Exact for a Hann window.
        wave = np.exp(2j * np.pi * (at + 2 * (after - before) / (before + 2 * top + after)) * times)
        parts = np.add.reduceat(samples * wave[:, None], starts)
        coherent = np.sum(np.abs(parts.sum(axis=0)) ** 2) / _STRETCHES
        of_mode = 1 + (_TONE_BINS / 4 / (_LEAST_DAMPING * at)) ** 2
        if heights[at] > _TONE * of_mode or coherent > _STEADY * np.sum(np.abs(parts) ** 2):
            return np.asarray(wave)
    return None


@lru_cache(maxsize=16)
def _pools(bins: int, share: float) -> tuple[Ints, Ints]:
    """The first bin of each pool, and how many it has."""
    growing = np.exp(np.arange(-math.log(share), math.log(bins), share)).astype(np.int64)
    starts = np.unique(np.append(np.arange(min(math.ceil(1 / share), bins)), growing))
    return starts, np.diff(starts, append=bins)


def cross_spectra(samples: Floats) -> Floats:
    """Pools x channels x channels. Each is a Hermitian matrix, real plus imaginary part."""
    length, channels = samples.shape
    edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(edge / (_TAPERED / 2 * length), 1.0)) ** 2
    lines = fft.rfft(samples * taper[:, None], axis=0)
    starts, _ = _pools(len(lines), _POOLED)
    pooled = np.empty((len(starts), channels, channels))
    for row in range(channels):
        sums = np.add.reduceat(lines[:, row, None] * lines.conj(), starts)
        pooled[:, row] = sums.real + sums.imag
    return pooled


def decimation_for(spectra: Floats, length: int, records: int) -> float:
    """The factor that leaves the highest mode at two thirds of the band. `spectra` is their sum."""
    starts, sizes = _pools(length // 2 + 1, _POOLED)
    coarse, _ = _pools(length // 2 + 1, _COARSE)
    firsts = np.unique(np.searchsorted(starts, coarse).clip(0, len(starts) - 1))
    counts = np.add.reduceat(sizes, firsts)
    power = np.add.reduceat(np.einsum("fii->f", spectra), firsts) / counts
    needed = _PROMINENCE + _STANDARD_ERRORS / np.sqrt(counts * records)
    peaks, _ = find_peaks(np.log(power + 1e-12 * power.max() + 1e-200), prominence=needed)
    if not len(peaks):
        return 1.0
    factor = length / 2 / (_HEADROOM * (starts[firsts[peaks[-1]]] + counts[peaks[-1]] / 2))
    return float(factor) if factor >= _LEAST_DECIMATION else 1.0


def covariances(spectra: Floats, length: int, decimation: float, count: int) -> Floats:
    """E[y(t + k) y(t)'] for k below `count`, of the record at 1 / `decimation` times its rate.

    They are scaled to a mean variance of 1: a loud record says no more than a quiet one.
    """
    starts, sizes = _pools(length // 2 + 1, _POOLED)
    top = length / 2 / decimation
    lows, highs = np.maximum(starts - 0.5, 0), np.minimum(starts + sizes - 0.5, length / 2)
    ends = np.minimum(highs, top)
    inside = np.flatnonzero(lows < top)
    turns = np.outer(np.arange(count), np.pi * (lows + ends)[inside] / 2 / top)
    weights = ((ends - lows) / sizes)[inside]
    even, odd = np.cos(turns) * weights, np.sin(turns) * weights
    flat = spectra[inside].reshape(len(inside), -1).astype(np.float64)
    if top > length / 2:
        # Past half the sample rate, a sampled signal's spectrum is its own mirror image.
        starts_above = np.maximum(lows, length - top)
        mirrored = np.flatnonzero(highs > starts_above)
        angles = np.pi * (length - (starts_above + highs)[mirrored] / 2) / top
        turns, weights = np.outer(np.arange(count), angles), ((highs - starts_above) / sizes)
        even[:, mirrored] += np.cos(turns) * weights[mirrored]
        odd[:, mirrored] -= np.sin(turns) * weights[mirrored]
    real, imaginary = ((part @ flat).reshape(count, *spectra.shape[1:]) for part in (even, odd))
    lagged = real + real.transpose(0, 2, 1) - imaginary + imaginary.transpose(0, 2, 1)
    return np.asarray(lagged / (np.trace(lagged[0]) / len(lagged[0]) + 1e-200))
