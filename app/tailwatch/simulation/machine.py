"""The vibration of a shaft that turns at 2,000 rpm in a bearing that may be worn."""

import numpy as np

from tailwatch.arrays import Floats

SAMPLE_RATE = 20_000.0
SHAFT_HZ = 2000 / 60
# Orders of the shaft's speed and their amplitudes in g: unbalance, misalignment and a gear mesh.
ORDERS = ((1, 0.10), (2, 0.05), (3, 0.02), (29, 0.06), (58, 0.03))
# A pit in the outer race is struck this many times a turn, and rings the housing.
STRIKES_PER_TURN = 7.09
HOUSING_HZ, HOUSING_DAMPING = 4200.0, 0.03


def vibration(
    rng: np.random.Generator, length: int = 4096, wear: float = 0.0, speed: float = 1.0
) -> Floats:
    """Acceleration in g at 20 kHz. `wear` is the peak, in g, of the ringing after each strike.

    `speed` multiplies the shaft's. The housing's resonance stays where it is.
    """
    times = np.arange(length) / SAMPLE_RATE
    turns = SHAFT_HZ * speed * (1 + 1e-4 * rng.normal()) * times + rng.uniform()
    tones = sum(size * np.sin(2 * np.pi * order * turns) for order, size in ORDERS)

    ratio = np.fft.rfftfreq(length, 1 / SAMPLE_RATE) / HOUSING_HZ
    housing = 1 / (1 - ratio**2 + 0.3j * ratio)
    rumble = np.fft.irfft(np.fft.rfft(rng.normal(size=length)) * housing, length)

    since_strike = (turns * STRIKES_PER_TURN % 1) / (STRIKES_PER_TURN * SHAFT_HZ * speed)
    phase = 2 * np.pi * HOUSING_HZ * since_strike
    ringing = wear * np.exp(-HOUSING_DAMPING * phase) * np.sin(phase)
    return np.asarray(tones + 0.03 * rumble + ringing + 0.01 * rng.normal(size=length))
