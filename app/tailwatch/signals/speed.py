"""How much faster a machine turns than in its baseline, going by the lines of its spectrum."""

import math

import numpy as np

from tailwatch.arrays import Floats

# The speed is looked for within this factor of the first capture's. Much further, and one harmonic
# could be taken for its neighbour.
MOST_FOLLOWED = 1.12
# Noise passes x times its median in one bin of 2^x. A line is above what one bin of a spectrum is
# expected to reach, by this factor for the error in the median.
_LINE = 1.3
_BINS_PER_MEDIAN = 32
# Enough to place the highest line to a fiftieth of the mask's tolerance.
_MOST_BINS = 8192
_MOST_LINES = 40
_STEPS_PER_BIN = 3
# Lines must match by so much more log-power at another speed than at the first capture's. A chance
# peak of noise has about 0.1.
_EVIDENCE = 1.0


def lines_of(spectrum: Floats) -> Floats:
    """For each frequency of a log-periodogram, how far it stands out in its clearest channel."""
    bins, blocks = len(spectrum), max(len(spectrum) // _BINS_PER_MEDIAN, 1)
    width = bins // blocks
    medians = np.median(spectrum[: blocks * width].reshape(blocks, width, -1), axis=1)
    middles = (np.arange(blocks) + 0.5) * width
    floors = np.transpose([np.interp(np.arange(bins), middles, one) for one in medians.T])
    of_noise = math.log(_LINE * math.log2(2 * spectrum.size))
    heights = np.maximum((spectrum - floors).max(axis=1) - of_noise, 0.0)
    return np.maximum.reduceat(heights, np.arange(0, bins, math.ceil(bins / _MOST_BINS)))


def speed_ratio(lines: Floats, usual: Floats) -> float:
    """The factor that moves the `usual` lines onto these, or 1 if none clearly does.

    Each line counts by its log-power, so a few that never move, such as mains hum, are outvoted.
    """
    padded = np.pad(lines, 1)
    peaks = np.flatnonzero((lines > padded[:-2]) & (lines >= padded[2:]))
    peaks = peaks[np.argsort(-lines[peaks], kind="stable")[:_MOST_LINES]]
    if not len(peaks):
        return 1.0
    before, heights, after = padded[peaks], lines[peaks], padded[peaks + 2]
    places = peaks + 1 + (after - before) / (2 * (2 * heights - before - after))
    steps = math.ceil(math.log(MOST_FOLLOWED) * places.max() * _STEPS_PER_BIN)
    ratios = MOST_FOLLOWED ** (np.arange(-steps, steps + 1) / steps)
    there = np.interp(places / ratios[:, None], np.arange(1, len(usual) + 1), usual, 0.0, 0.0)
    matches = np.sqrt(there * heights).sum(axis=1)
    best = int(np.argmax(matches))
    return float(ratios[best]) if matches[best] > matches[steps] + _EVIDENCE else 1.0
