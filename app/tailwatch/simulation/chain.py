"""The six-mass chain of Gres, Doehler and Mevel (2021), shaken by white noise."""

import numpy as np
from scipy.signal import lfilter

from tailwatch.arrays import Floats

SAMPLE_RATE = 50.0
MASS = 1 / 20
STIFFNESSES = (100.0, 200.0, 100.0, 200.0, 100.0, 200.0)
DAMPING = 0.03
SENSORS = (0, 2, 4)
NOISE = 0.05
# The slowest mode takes about 140 samples to decay by a factor e.
SETTLING = 2000


def modes(damage: float = 0.0) -> tuple[Floats, Floats]:
    """Angular frequencies and shapes (masses x modes), with spring 2 weaker by `damage`."""
    springs = np.array(STIFFNESSES)
    springs[1] *= 1 - damage
    stretch = np.eye(6) - np.eye(6, k=-1)
    squares, shapes = np.linalg.eigh(stretch.T @ (springs[:, None] * stretch) / MASS)
    return np.sqrt(squares), shapes


def record(
    rng: np.random.Generator,
    length: int = 100_000,
    damage: float = 0.0,
    *,
    random_forces: bool = True,
    stretch: float = 1.0,
    rotor_hz: float | None = None,
) -> Floats:
    """Accelerations of masses 1, 3 and 5 at 50 Hz, with 5% of measurement noise.

    The forces have covariance Q = b b', with a new Gaussian b for each record, or else Q = I.
    `stretch` multiplies every frequency, as cold does. At 0.1 the record is one at 500 Hz. A rotor
    adds a tone of a third of each output's size.
    """
    frequencies, shapes = modes(damage)
    frequencies, settling = frequencies * stretch, round(SETTLING / min(stretch, 1))
    mixing = rng.normal(size=(6, 6)) if random_forces else np.eye(6)
    forces = shapes.T @ mixing @ rng.normal(size=(6, length + settling)) / MASS
    modal = np.array([_acceleration(*mode) for mode in zip(frequencies, forces, strict=True)])
    outputs = shapes[list(SENSORS)] @ modal[:, settling:]
    noise = NOISE * outputs.std(axis=1, keepdims=True) * rng.normal(size=outputs.shape)
    if rotor_hz is not None:
        turns = rotor_hz * np.arange(length) / SAMPLE_RATE + rng.uniform()
        noise += outputs.std(axis=1, keepdims=True) * np.sqrt(2) / 3 * np.sin(2 * np.pi * turns)
    return np.ascontiguousarray((outputs + noise).T)


def _acceleration(frequency: float, force: Floats) -> Floats:
    """One mode's exact response to a force that is held between samples."""
    pole = frequency * complex(-DAMPING, np.sqrt(1 - DAMPING**2))
    step = np.exp(pole / SAMPLE_RATE)
    # A unit step of force gives the acceleration Re(c exp(pole t)); `first` is its second sample.
    first = (pole * step).imag / pole.imag
    feedback = [1.0, -2 * step.real, abs(step) ** 2]
    forward = np.convolve([1.0, -1.0], [1.0, first - 2 * step.real])
    return np.asarray(lfilter(forward, feedback, force))
