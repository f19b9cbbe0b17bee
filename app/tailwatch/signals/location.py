"""Where on a plate the damage is, from the echoes on all its paths."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from tailwatch import parameters
from tailwatch.arrays import Floats

MAX_TRANSDUCERS = 1000
_SEPARATORS = ("->", "-", ">", "_", ":", ",", "/")
# The map's longer side. A cell is then a fiftieth of the array, far less than a burst's length.
_CELLS = 60
# The map goes past the outer transducers by this share of the array's width.
_MARGIN = 0.1
# Fewer paths than this leave two or more places that fit.
_FEWEST_PAIRS = 3
# Paths must differ in length by this share for their arrivals to tell the speed from the delay.
_SPREAD = 0.2

Positions = dict[str, list[float]]


class Echoes(NamedTuple):
    """What the baseline leaves unexplained of a path's latest capture, as power over the noise's.

    The values are `step_s` apart, and the direct wave peaks at `arrival_s`.
    """

    power: Floats
    step_s: float
    arrival_s: float


class Location(NamedTuple):
    """The likeliest place, in the unit of the positions. `speed` is in that unit per second.

    `map[row][column]` is for `ys[row]` and `xs[column]`, from 0 at the least likely cell to 1.
    """

    x: float
    y: float
    speed: float
    xs: list[float]
    ys: list[float]
    map: list[list[float]]


def checked_positions(positions: Any) -> Positions:
    """Each transducer's x and y by its name. Those in a list are numbered from 1."""
    if isinstance(positions, np.ndarray):
        positions = positions.tolist()
    if isinstance(positions, Sequence) and not isinstance(positions, str):
        positions = dict(enumerate(positions, 1))
    if not isinstance(positions, Mapping) or not 3 <= len(positions) <= MAX_TRANSDUCERS:
        expected = f'3 to {MAX_TRANSDUCERS} transducers, as in {{"1": [0.2, 0.5], ...}}'
        raise parameters.refusal("positions", expected, positions)
    checked = {}
    for name, place in positions.items():
        if not isinstance(place, list | tuple | np.ndarray) or len(place) != 2:
            raise parameters.refusal("positions", f"x and y for {str(name)[:60]!r}", place)
        checked[str(name)] = [parameters.number("positions", one, -1e9, 1e9) for one in place]
    if len({tuple(place) for place in checked.values()}) < 3:
        raise parameters.refusal("positions", "at least 3 different places", positions)
    return checked


def ends_of(path: str, positions: Positions) -> tuple[str, str] | None:
    """The two transducers of a path such as "1-8", if both have a position."""
    for separator in _SEPARATORS:
        parts = path.split(separator)
        for cut in range(1, len(parts)):
            one, other = separator.join(parts[:cut]).strip(), separator.join(parts[cut:]).strip()
            if one in positions and other in positions:
                return one, other
    return None


def locate(echoes: Mapping[str, Echoes], positions: Positions) -> Location | None:
    """Delay and sum: each cell adds up what every path heard when an echo from there was due.

    None if too few paths join transducers with positions.
    """
    ends = {path: pair for path in echoes if (pair := ends_of(path, positions))}
    lengths = np.array([math.dist(positions[a], positions[b]) for a, b in ends.values()])
    if len({frozenset(pair) for pair in ends.values()}) < _FEWEST_PAIRS:
        return None
    delay_s, slowness = _flight(lengths, np.array([echoes[path].arrival_s for path in ends]))
    if slowness <= 0:
        return None

    places = np.array(list(positions.values()))
    width = float(np.ptp(places, axis=0).max())
    low, high = places.min(axis=0) - _MARGIN * width, places.max(axis=0) + _MARGIN * width
    cell = float((high - low).max()) / _CELLS
    xs, ys = (np.arange(start + cell / 2, end, cell) for start, end in zip(low, high, strict=True))
    used = {name for pair in ends.values() for name in pair}
    ways = {
        name: np.hypot(xs - positions[name][0], ys[:, None] - positions[name][1]) for name in used
    }
    image = np.zeros((len(ys), len(xs)))
    for path, (one, other) in ends.items():
        power, step_s, _ = echoes[path]
        due = (delay_s + (ways[one] + ways[other]) * slowness) / step_s
        # The logarithm lets many paths that hear a little outvote one that hears a lot.
        image += map_coordinates(np.log1p(power), due[None], order=1)
    row, column = np.unravel_index(np.argmax(image), image.shape)
    image = (image - image.min()) / (np.ptp(image) or 1.0)
    axes = xs.tolist(), ys.tolist(), image.round(2).tolist()
    return Location(float(xs[column]), float(ys[row]), 1 / slowness, *axes)


def _flight(lengths: Floats, arrivals_s: Floats) -> tuple[float, float]:
    """The delay and the seconds per unit of length of the direct waves, by a robust line."""
    order, half = np.argsort(lengths, kind="stable"), len(lengths) // 2
    short, long = order[:half], order[-half:]
    gaps = lengths[long] - lengths[short]
    telling = gaps > _SPREAD * lengths[long]
    if not telling.any():
        return 0.0, float(np.median(arrivals_s) / (np.median(lengths) or math.inf))
    slowness = float(np.median((arrivals_s[long] - arrivals_s[short])[telling] / gaps[telling]))
    return float(np.median(arrivals_s - slowness * lengths)), slowness
