"""A plate with bonded transducers that send each other 5-cycle bursts at 200 kHz."""

import math
from itertools import permutations

import numpy as np

from tailwatch.arrays import Floats

SAMPLE_RATE = 1e6
SAMPLES = 1000
FREQUENCY, CYCLES = 200e3, 5
# Metres per second of the fast symmetric mode and the slow antisymmetric one, and their sizes.
MODES = ((5200.0, 1.0), (1500.0, 0.4))
# What one degree adds to each mode's time of flight, and takes from every wave's size.
SLOWING, FADING = (1.5e-4, 2.5e-4), 0.002
WIDTH, HEIGHT = 1.5, 1.2
TRIGGER_S = 10e-6


def burst(times_s: Floats) -> Floats:
    """A Hann-windowed burst that starts at time 0."""
    cycles = np.clip(times_s * FREQUENCY, 0.0, CYCLES)
    return np.asarray(np.sin(2 * np.pi * cycles) * np.sin(np.pi * cycles / CYCLES) ** 2)


class Plate:
    """Rays of two modes, straight and off each edge, with no dispersion.

    Paths are named "actuator-sensor", from 1. `noise` and echoes are relative to the peak of a
    path's direct wave, and `jitter` is the trigger's standard deviation in samples.
    """

    def __init__(
        self, transducers: int = 30, *, noise: float = 0.005, jitter: float = 0.5, seed: int = 0
    ) -> None:
        columns = math.ceil(math.sqrt(transducers))
        cells = np.array([divmod(index, columns)[::-1] for index in range(transducers)])
        scatter = np.random.default_rng(seed).uniform(0.3, 0.7, cells.shape)
        self.positions = (cells + scatter) / columns * (WIDTH, HEIGHT)
        self.paths = [f"{a}-{s}" for a, s in permutations(range(1, transducers + 1), 2)]
        self.noise, self.jitter = noise, jitter

    def _ends(self, path: str) -> Floats:
        return np.array([self.positions[int(end) - 1] for end in path.split("-")])

    def midpoint(self, path: str) -> Floats:
        return np.asarray(self._ends(path).mean(axis=0))

    def detour(self, path: str, point: Floats) -> float:
        """How many metres longer the path is by way of this point."""
        actuator, sensor = self._ends(path)
        return math.dist(actuator, point) + math.dist(point, sensor) - math.dist(actuator, sensor)

    def captures(
        self,
        rng: np.random.Generator,
        path: str,
        count: int,
        echo: float = 0.0,
        detour: float = 0.2,
        *,
        degrees: float = 0.0,
        gain: float = 1.0,
    ) -> Floats:
        """count x samples x (response, excitation). A scatterer adds an `echo` after a `detour`.

        The plate is so many `degrees` warmer than usual, and `gain` is that of the two bonds.
        """
        actuator, (x, y) = self._ends(path)
        images = [(x, y), (-x, y), (2 * WIDTH - x, y), (x, -y), (x, 2 * HEIGHT - y)]
        direct, *reflected = (math.dist(actuator, image) for image in images)
        rays = [(direct, 1.0)] + [(way, -0.5 * math.sqrt(direct / way)) for way in reflected]
        gain *= 1 - FADING * degrees
        modes = [
            (speed / (1 + slowing * degrees), share * gain)
            for (speed, share), slowing in zip(MODES, SLOWING, strict=True)
        ]
        packets = [(way / speed, size * share) for way, size in rays for speed, share in modes]
        packets += [(0.0, 0.5), ((direct + detour) / modes[0][0], echo * gain)]

        starts = TRIGGER_S + self.jitter * rng.normal(size=(count, 1)) / SAMPLE_RATE
        captures = rng.normal(size=(count, SAMPLES, 2)) * (self.noise, self.noise / 5)
        rows, span = np.arange(count)[:, None], np.arange(CYCLES * SAMPLE_RATE // FREQUENCY + 2)
        for channel, delay, size in [(1, 0.0, 1.0)] + [(0, *packet) for packet in packets]:
            samples = np.floor((starts + delay) * SAMPLE_RATE) + span
            wave = size * burst(samples / SAMPLE_RATE - starts - delay)
            inside = (samples >= 0) & (samples < SAMPLES)
            captures[rows, samples.astype(int) % SAMPLES, channel] += wave * inside
        return captures * (0.05 / math.sqrt(direct), 10.0)

    def scan(
        self,
        rng: np.random.Generator,
        damage: Floats | None = None,
        echo: float = 0.1,
        degrees: float = 0.0,
    ) -> dict[str, Floats]:
        """A capture of every path. The `echo` from a point of `damage` fades with the detour."""
        captures = {}
        for path in self.paths:
            detour = 0.0 if damage is None else self.detour(path, damage)
            size = 0.0 if damage is None else -echo / (1 + 20 * detour)
            captures[path] = self.captures(rng, path, 1, size, detour, degrees=degrees)[0]
        return captures
