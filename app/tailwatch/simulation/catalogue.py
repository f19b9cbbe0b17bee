"""The tests of a made-up board: names, units, limits, capabilities and resolutions."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailwatch.arrays import Floats

_E12 = (1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2)


@dataclass(frozen=True)
class _Kind:
    name: str
    unit: str
    share: float
    nominals: tuple[float, ...]
    tolerances: tuple[float, ...]
    limits: str = "both"


def _decades(first: int, last: int) -> tuple[float, ...]:
    return tuple(float(f"{e}e{power}") for power in range(first, last + 1) for e in _E12)


_KINDS = (
    _Kind("R{}", "ohm", 0.40, _decades(1, 5), (0.02, 0.05, 0.1)),
    _Kind("C{}", "F", 0.30, _decades(-11, -5), (0.15, 0.2, 0.3, 0.5)),
    _Kind("L{}", "H", 0.03, _decades(-6, -4), (0.25, 0.3)),
    _Kind("D{}", "V", 0.07, (0.32, 0.58, 0.65, 0.7, 1.9, 5.1, 12.0), (0.1, 0.15)),
    _Kind("Q{}/B-E", "V", 0.05, (0.68, 0.7, 0.74), (0.15,)),
    _Kind("U{}%vout", "V", 0.03, (1.2, 1.8, 3.3, 5.0, -12.0), (0.03, 0.05)),
    _Kind("Y{}%freq", "Hz", 0.01, (32768.0, 8e6, 2e7), (1e-4,)),
    _Kind("JP{}", "ohm", 0.04, (1.0, 2.0), (1.0,), "upper"),
    _Kind("U{}%leakage", "A", 0.02, (2e-8, 5e-7), (1.0,), "upper"),
    _Kind("Q{}%gain", "", 0.02, (120.0, 250.0), (0.5,), "lower"),
    _Kind("TP{}", "V", 0.03, (0.9, 2.5, 13.5), (0.1,), "none"),
)


@dataclass(frozen=True, eq=False)
class Catalogue:
    """One entry per test.

    `margins` is the distance from the nominal to a limit in sigmas: three times the Cpk of a
    centred lot. `skews` and `heavy_tails` bend the noise away from a Gaussian. An absent limit is
    NaN, and readings are whole multiples of `steps`.
    """

    names: list[str]
    units: list[str]
    nominals: Floats
    lowers: Floats
    uppers: Floats
    sigmas: Floats
    margins: Floats
    steps: Floats
    skews: Floats
    heavy_tails: Floats
    marginal: NDArray[np.bool_]

    def read(self, scores: Floats) -> Floats:
        """What a tester prints for values this many sigmas from the nominal."""
        counts = np.rint((self.nominals + self.sigmas * scores) / self.steps)
        # Dividing by a whole number gives the short decimals that multiplying by 0.001 does not.
        return np.where(
            self.steps < 1, counts / np.rint(1 / self.steps).clip(1), counts * self.steps
        )

    def draw_side(self, rng: np.random.Generator, column: int) -> int:
        """+1 or -1, toward a limit that the test has."""
        if math.isnan(self.lowers[column]):
            return 1
        return -1 if math.isnan(self.uppers[column]) or rng.random() < 0.5 else 1


def _round_step(step: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than `step`."""
    power = 10.0 ** math.floor(math.log10(step))
    return power * max((m for m in (2, 5) if m * power <= step), default=1)


def draw_catalogue(rng: np.random.Generator, tests: int) -> Catalogue:
    """Centred Cpk runs from 2.2 to about 20, with a median near 4. One test in five is coarse.

    One in 25 is marginal, at 1.5 to 1.7, and sound all the same.
    """
    kinds = [
        _KINDS[k] for k in np.sort(rng.choice(len(_KINDS), tests, p=[k.share for k in _KINDS]))
    ]
    nominals = np.array([rng.choice(kind.nominals) for kind in kinds])
    tolerances = np.array([rng.choice(kind.tolerances) for kind in kinds]) * np.abs(nominals)
    margins = 3 * (2.2 + rng.lognormal(0.5, 0.85, tests).clip(max=18))
    marginal = rng.random(tests) < 0.04
    margins = np.where(marginal, 3 * rng.uniform(1.5, 1.7, tests), margins)
    sigmas = tolerances / margins
    coarse = (rng.random(tests) < 0.2) & ~marginal
    steps = sigmas * np.where(coarse, rng.uniform(0.5, 2, tests), 10 ** rng.uniform(-3, -1, tests))

    def limits(side: str, sign: int) -> Floats:
        rounded = [float(f"{limit:.7g}") for limit in nominals + sign * tolerances]
        return np.where([kind.limits in ("both", side) for kind in kinds], rounded, np.nan)

    # Contact resistance and leakage have a floor and a long upper tail.
    floored = np.array([kind.limits == "upper" for kind in kinds])
    return Catalogue(
        names=[kind.name.format(101 + i) for i, kind in enumerate(kinds)],
        units=[kind.unit for kind in kinds],
        nominals=nominals,
        lowers=limits("lower", -1),
        uppers=limits("upper", 1),
        sigmas=sigmas,
        margins=margins,
        steps=np.array([_round_step(step) for step in steps]),
        skews=np.where(floored & ~marginal, 0.08, 0.0),
        heavy_tails=np.where(~floored & ~marginal & (rng.random(tests) < 0.15), 0.025, 0.0),
        marginal=marginal,
    )
