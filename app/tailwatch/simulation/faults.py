"""The faults that the simulated line injects, and what each does to the readings."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tailwatch.arrays import Floats

Kind = Literal["worn probe", "bad reel", "wrong reel", "drift", "rail", "permanent"]


@dataclass(frozen=True)
class InjectedFault:
    """The ground truth of one fault.

    Panels are numbered from 0 on each source, and `last_panel` is included. A permanent fault on
    an endless line has none. `cpk` is the true Cpk of the affected values at the fault's worst,
    give or take the small offset of each tester and position.
    A drift builds up, and the test is below a Cpk of 1.3 from about `incapable_from`; for the other
    kinds that is `first_panel`. `cause` is "equipment" or "batch". A wrong reel stays inside the
    limits, and has no `cpk`. A rail moves `other_tests` as well as `test`.
    """

    test: str
    kind: Kind
    sources: tuple[str, ...]
    positions: tuple[str, ...]
    first_panel: int
    last_panel: int | None
    cause: str
    cpk: float | None
    incapable_from: int
    other_tests: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Effect:
    """How a fault acts, in sigmas of the healthy test.

    Affected values have `spread` times the noise, and their mean moves to `level`: at once, or
    evenly over `ramp` panels. `share` of the values are affected. `rows` are the positions.
    """

    truth: InjectedFault
    columns: list[int]
    rows: list[int]
    level: Floats
    spread: float = 1.0
    share: float = 1.0
    ramp: int = 1

    def is_over(self, panel: int) -> bool:
        return self.truth.last_panel is not None and panel > self.truth.last_panel

    def apply(
        self, means: Floats, noise: Floats, lot: Floats, panel: int, rng: np.random.Generator
    ) -> None:
        """Change one panel's means and noise, which are positions x tests."""
        progress = min(1.0, (panel - self.truth.first_panel + 1) / self.ramp)
        for row in self.rows:
            if self.share == 1 or rng.random() < self.share:
                # A fault moves the test as a whole, so each position keeps its own offset.
                means[row, self.columns] += progress * (self.level - lot[self.columns])
                noise[row, self.columns] *= self.spread
