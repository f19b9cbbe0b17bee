"""The rhythm of a machine's knocks, and the part of a bearing that knocks in that rhythm."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import fft

from tailwatch import parameters
from tailwatch.arrays import Floats

# The envelope spectrum goes up to the sample rate divided by this.
SPAN = 8
# Rolling elements slip, and carry a load at an angle, so a defect is this share off its formula.
_SLIP = 0.02
# A line is held against the median of so many bins to each side of it.
_NEIGHBOURS = 24
# Nearer to zero than so many bins, a line cannot be told from a change of loudness.
_LOWEST_BIN = 4
# The chance that noise is taken for a defect.
_RISK = 1e-4
_REQUIRED = ("balls", "ball_diameter", "pitch_diameter")
_OPTIONAL = ("contact_angle", "rpm")


def checked_bearing(given: Any) -> dict[str, float]:
    """Raises ValueError, which names the field."""
    if not isinstance(given, Mapping) or not {*_REQUIRED} <= set(given) <= {*_REQUIRED, *_OPTIONAL}:
        fields = f"{', '.join(_REQUIRED)}, and optionally {' and '.join(_OPTIONAL)}"
        raise parameters.refusal("bearing", fields, given)
    pitch = parameters.number("bearing.pitch_diameter", given["pitch_diameter"], 1e-9, 1e9)
    ranges = {"ball_diameter": (pitch / 1000, 0.9 * pitch), "contact_angle": (0.0, 90.0)}
    checked = {"balls": parameters.integer("bearing.balls", given["balls"], 3, 1000)} | {
        name: parameters.number(f"bearing.{name}", given[name], *bounds)
        for name, bounds in (ranges | {"rpm": (1e-3, 1e7)}).items()
        if name in _REQUIRED or given.get(name) is not None
    }
    return checked | {"pitch_diameter": pitch}


def defect_frequencies(bearing: Mapping[str, float], rpm: float) -> dict[str, float]:
    """How often a flaw in each part is struck, in Hz, when the inner race turns."""
    size, shaft = bearing["ball_diameter"] / bearing["pitch_diameter"], rpm / 60
    lag = size * math.cos(math.radians(bearing.get("contact_angle", 0.0)))
    cage = shaft * (1 - lag) / 2
    return {
        "outer race": bearing["balls"] * cage,
        "inner race": bearing["balls"] * (shaft - cage),
        "rolling element": shaft * (1 - lag**2) / size,
        "cage": cage,
    }


def envelope_spectrum(signal: Floats, healthy: Floats) -> Floats:
    """The depth to which each frequency modulates the signal's power, from the first bin on.

    The signal is first divided by its `healthy` log-power at each frequency. Whatever has grown
    then prevails, so nobody need choose a band.
    """
    length, window = len(signal), np.hanning(len(signal) + 1)[:-1]
    lines = fft.rfft(signal * np.minimum(20 * window, 1.0))[1 : len(healthy) + 1]
    power = np.abs(fft.ifft(lines * np.exp((healthy.min() - healthy) / 2), length)) ** 2
    mean = power @ window / window.sum() + 1e-300
    found = np.abs(fft.rfft((power / mean - 1) * window)[1 : length // SPAN + 1])
    return np.asarray(found / window.sum())


def defect_in(envelope: Floats, bins: Mapping[str, float]) -> tuple[str, float] | None:
    """Of the defects at these bins, the one with the strongest line, and that line's bin."""
    found = []
    for name, at in bins.items():
        low, high = round(at * (1 - _SLIP)), round(at * (1 + _SLIP))
        if low < _LOWEST_BIN or high > len(envelope):
            continue
        top = low + int(np.argmax(envelope[low - 1 : high]))
        around = envelope[max(low - _NEIGHBOURS, 0) : high + _NEIGHBOURS]
        # Noise passes x times its median power in one bin of 2^x. That median is an estimate.
        needed = 1.5 * math.log2(len(bins) * (high - low + 1) / _RISK)
        if envelope[top - 1] ** 2 > needed * np.median(around) ** 2:
            found.append((envelope[top - 1], name, float(top)))
    return max(found)[1:] if found else None
