"""The mask of healthy log-periodograms, and how far Gaussian noise passes it."""

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import betaln

from tailwatch.arrays import Floats, Ints

# Power this far below the strongest line is the rounding of single-precision samples.
POWER_FLOOR = 1e-16
# The log-power of a frequency that a capture does not reach.
NOTHING = -1e300
# Real lines are never on quite the same bin: bearings slip, and speeds waver. Each frequency is
# allowed one bin and this share of itself. Tuned on real bearings in benchmarks/spectral_mask.py.
TOLERANCE = 0.005
# Neighbouring bins of a Hann window are correlated, so each counts for this much of a fresh one.
_FRESH = 0.85
# A line is then within an eighth of a bin of where it belongs.
_PADDING = 4


def log_periodogram(samples: Floats, ratio: float = 1.0) -> Floats:
    """Natural log of the power under a Hann window, as frequencies x channels.

    Each bin's is taken at `ratio` times its frequency. The bins at zero and at half the sample rate
    are left out: they follow another law.
    """
    length, padding = len(samples), 1 if ratio == 1 else _PADDING
    window = np.hanning(length + 1)[:-1, None]
    bins = np.rint(np.arange(1, (length + 1) // 2) * ratio * padding).astype(int)
    reached = bins[bins <= padding * ((length - 1) // 2)]
    lines = np.fft.rfft(samples * window, padding * length, axis=0)[reached]
    power = np.abs(lines) ** 2 / np.sum(window**2)
    floor = np.maximum(POWER_FLOOR * power.max(axis=0), 1e-100)
    missing = (0, len(bins) - len(reached)), (0, 0)
    return np.pad(np.log(power + floor), missing, constant_values=NOTHING)


def surprise(excess: Floats | float, mask_size: Floats | float) -> Floats:
    """-log P(an excess is at least this), for Gaussian noise over a mask of `mask_size`."""
    ratio = np.exp(np.minimum(excess, 600.0))
    return np.asarray(betaln(mask_size, 2) - betaln(mask_size, 1 + ratio))


def reaches(bins: int) -> Ints:
    """How many bins to either side each frequency's tolerance is, in steps of a fifth."""
    exact = 1 + TOLERANCE * np.arange(1, bins + 1)
    return np.asarray(np.rint(2 ** (np.rint(4 * np.log2(exact)) / 4)), np.int64)


def fresh_bins(reach: Ints) -> Floats:
    """How many independent bins a widened one is the highest of."""
    return np.asarray(1 + 2 * _FRESH * reach)


def widened(spectrum: Floats) -> Floats:
    """The highest value within each frequency's tolerance."""
    wide, reach = np.empty_like(spectrum), reaches(len(spectrum))
    sizes, starts = np.unique(reach, return_index=True)
    for size, start, end in zip(sizes, starts, [*starts[1:], len(spectrum)], strict=True):
        first = max(start - size, 0)
        part = maximum_filter1d(spectrum[first : end + size], 2 * size + 1, axis=0, mode="nearest")
        wide[start:end] = part[start - first : end - first]
    return wide


def others_mask(mask: Floats, second: Floats, owners: Ints) -> Floats:
    """For each bin, the widened mask of all captures but the one that is highest there."""
    others, numbers = widened(second), owners.astype(np.int64)
    # Two captures differ in some bit of their numbers, so a few masks serve for all of them.
    for bit in range(int(numbers.max()).bit_length()):
        for value in 0, 1:
            group = (numbers >> bit) & 1 == value
            rival = widened(np.where(group, NOTHING, mask))
            others = np.where(group, np.maximum(others, rival), others)
    return others
