"""A simulated production line that knows its own faults."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.formats.report import Report
from tailwatch.simulation.catalogue import Catalogue, draw_catalogue
from tailwatch.simulation.faults import Effect, InjectedFault
from tailwatch.simulation.schedule import Schedule

_CATALOGUE, _FIXTURES, _LOTS, _NOISE, _FAULTS, _DAYS, _RETESTS = range(7)
_DAY_S = 86_400


@dataclass(frozen=True, kw_only=True)
class Line:
    """In-circuit testers that share each lot of one product. Iterating gives (source, report).

        reading = nominal + sigma x (lot + day + tester + position + noise), then rounded

    The same parameters give the same reports, each time that the line is iterated.

    Args:
        tests: Tests on a board.
        panels: Panels that each source tests, or None for a line that never stops.
        positions: Boards on a panel.
        sources: The testers' names. They take turns.
        faults: How many to inject, each on a test of its own. From four up, one is permanent. An
            endless line injects as many again in every `cycle_panels`.
        rails: Whether one fault in eight is a supply rail, which moves a tenth of all the tests.
        seed: Chooses everything.
        first_fault_panel: Where the first fault begins, which is always a plain worn probe. The
            default is just after a calibration of 300 values.
        cycle_panels: See `faults`.
        lot_panels: Panels per source in a lot. A new lot moves some tests a little, harmlessly.
        stray_rate: The share of boards with one wild value. That is an alarm and not a fault.
        retest_rate: The share of panels with a failure that are tested again at once.
        product: The product's name.
        start: The time of the first report, with a zone.
        pace_s: Seconds between a source's panels.
        staged: Faults that the caller has chosen, besides those drawn, in the order they begin.

    >>> line = Line(tests=50, panels=1000, faults=4, seed=1)
    >>> source, report = next(iter(line))
    >>> source, report.lot, len(report)
    ('ict-1', 'L2601', 100)
    >>> [(fault.kind, fault.cause) for fault in line.truth()[:2]]
    [('permanent', 'batch'), ('worn probe', 'equipment')]
    """

    tests: int = 824
    panels: int | None = 2000
    positions: int = 2
    sources: tuple[str, ...] = ("ict-1", "ict-2")
    faults: int = 24
    rails: bool = True
    seed: int = 0
    first_fault_panel: int = 320
    cycle_panels: int = 2000
    lot_panels: int = 500
    stray_rate: float = 0.01
    retest_rate: float = 0.5
    product: str = "ecu-7"
    start: datetime = datetime(2026, 3, 2, 6, tzinfo=UTC)
    pace_s: float = 30.0
    staged: tuple[Effect, ...] = ()

    def __post_init__(self) -> None:
        least = {"tests": 1, "panels": 0, "positions": 1, "faults": 0, "seed": 0}
        least |= {"first_fault_panel": 0, "cycle_panels": 1, "lot_panels": 1, "pace_s": 0}
        for key, bound in least.items():
            value = getattr(self, key)
            if value is not None and not bound <= value < math.inf:
                raise ValueError(f"{key}: expected at least {bound}, got {value!r}")
        for key in ("stray_rate", "retest_rate"):
            if not 0 <= getattr(self, key) <= 1:
                raise ValueError(f"{key}: expected 0 to 1, got {getattr(self, key)!r}")
        if not 0 < len(set(self.sources)) == len(self.sources):
            raise ValueError(f"sources: expected one or more different names, got {self.sources!r}")
        if self.start.tzinfo is None:
            raise ValueError(f"start: expected a time with a zone, got {self.start.isoformat()}")
        # Refuses, here and not at the first report, faults for which there is no room.
        self._schedule(self.catalogue())

    def catalogue(self) -> Catalogue:
        return draw_catalogue(self._rng(_CATALOGUE), self.tests)

    def truth(self, before_panel: int | None = None) -> list[InjectedFault]:
        """The faults that begin before a panel, in order. An endless line must be given one."""
        end = self.panels if before_panel is None else before_panel
        if end is None:
            raise ValueError("before_panel: expected a panel number on an endless line, got None")
        effects = self._effects(self.catalogue())
        return list(itertools.takewhile(lambda f: f.first_panel < end, (e.truth for e in effects)))

    def __iter__(self) -> Iterator[tuple[str, Report]]:
        catalogue, rng = self.catalogue(), self._rng(_NOISE)
        fixtures = self._fixture_offsets(catalogue)
        coming = self._effects(catalogue)
        days, retests = self._rng(_DAYS), self._rng(_RETESTS)
        # A third of the tests follow the temperature of the day.
        swings = days.uniform(-2, 2, self.tests) * (days.random(self.tests) < 1 / 3)
        swings = np.clip(swings, -0.3 * _room(catalogue), 0.3 * _room(catalogue))
        upcoming = next(coming, None)
        active: list[Effect] = []
        for panel in itertools.count() if self.panels is None else range(self.panels):
            if panel % self.lot_panels == 0:
                lot = self._lot_offsets(catalogue, panel // self.lot_panels)
            while upcoming is not None and upcoming.truth.first_panel <= panel:
                active.append(upcoming)
                upcoming = next(coming, None)
            active = [effect for effect in active if not effect.is_over(panel)]
            day = swings * math.sin(2 * math.pi * panel * self.pace_s / _DAY_S)
            for turn, source in enumerate(self.sources):
                means, noise = lot + day + fixtures[turn], self._noise(catalogue, rng)
                for effect in active:
                    if source in effect.truth.sources:
                        effect.apply(means, noise, lot + day, panel, rng)
                scores = means + noise
                self._add_strays(scores, catalogue, rng)
                yield source, (report := self._report(catalogue, scores, turn, panel))
                failed = ((report.values < report.lowers) | (report.values > report.uppers)).any()
                if failed and retests.random() < self.retest_rate:
                    # The same boards read nearly the same, but a worn probe lands anew.
                    scores += retests.normal(0, 0.2, scores.shape)
                    for effect in active:
                        if effect.truth.kind == "worn probe" and source in effect.truth.sources:
                            means, noise = (
                                lot + day + fixtures[turn],
                                self._noise(catalogue, retests),
                            )
                            effect.apply(means, noise, lot + day, panel, retests)
                            scores[:, effect.columns] = (means + noise)[:, effect.columns]
                    values = catalogue.read(scores).ravel()
                    yield source, replace(report, values=values, id=f"{report.id}-R")

    def _rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *purpose])

    def _position_names(self) -> tuple[str, ...]:
        return tuple(str(row + 1) for row in range(self.positions))

    def _effects(self, catalogue: Catalogue) -> Iterator[Effect]:
        drawn = self._schedule(catalogue).effects(self._rng(_FAULTS))
        return iter(heapq.merge(drawn, self.staged, key=lambda effect: effect.truth.first_panel))

    def _schedule(self, catalogue: Catalogue) -> Schedule:
        return Schedule(
            catalogue,
            self.sources,
            self._position_names(),
            self.faults,
            self.first_fault_panel,
            self.panels,
            self.cycle_panels,
            self.rails,
        )

    def _fixture_offsets(self, catalogue: Catalogue) -> Floats:
        """Each tester and each position reads a little differently: sources x positions x tests."""
        rng, sources = self._rng(_FIXTURES), len(self.sources)
        testers = rng.uniform(-1, 1, (sources, 1, self.tests))
        positions = rng.uniform(-1, 1, (sources, self.positions, self.tests))
        return (testers + positions) * np.minimum(0.1 * _room(catalogue), 0.2)

    def _lot_offsets(self, catalogue: Catalogue, lot: int) -> Floats:
        """A test's reel lasts about four lots, and each reel has a mean of its own."""
        phases = self._rng(_LOTS).integers(0, 4, self.tests)
        offsets = np.zeros(self.tests)
        for phase in range(4):
            reel = self._rng(_LOTS, phase + 1, (lot + phase) // 4).normal(0, 1.2, self.tests)
            offsets[phases == phase] = reel[phases == phase]
        room = np.minimum(0.5 * _room(catalogue), 2.0)
        return np.clip(offsets, -room, room)

    def _noise(self, catalogue: Catalogue, rng: np.random.Generator) -> Floats:
        """Unit variance, bent by the second and third Hermite polynomials."""
        z = rng.standard_normal((self.positions, self.tests))
        skews, tails = catalogue.skews, catalogue.heavy_tails
        bent = z + skews * (z * z - 1) + tails * z * (z * z - 3)
        return bent / np.sqrt(1 + 2 * skews**2 + 6 * tails**2)

    def _add_strays(self, scores: Floats, catalogue: Catalogue, rng: np.random.Generator) -> None:
        for row in np.flatnonzero(rng.random(self.positions) < self.stray_rate):
            column = int(rng.integers(self.tests))
            side = catalogue.draw_side(rng, column)
            scores[row, column] = side * catalogue.margins[column] * rng.uniform(0.7, 2.0)

    def _report(self, catalogue: Catalogue, scores: Floats, turn: int, panel: int) -> Report:
        number = panel * len(self.sources) + turn
        serials, positions = [], []
        for row, position in enumerate(self._position_names()):
            serials += [f"SN{number * self.positions + row + 1:08d}"] * self.tests
            positions += [position] * self.tests
        time = self.start + timedelta(seconds=number * self.pace_s / len(self.sources))
        return Report(
            tests=catalogue.names * self.positions,
            positions=positions,
            values=catalogue.read(scores).ravel(),
            lowers=np.tile(catalogue.lowers, self.positions),
            uppers=np.tile(catalogue.uppers, self.positions),
            units=catalogue.units * self.positions,
            serials=serials,
            # With the start in it, a line that is started again is not taken for a repeat.
            id=f"{self.start:%y%m%d%H%M%S}-P{number + 1:06d}",
            time=time,
            product=self.product,
            lot=f"L{2601 + panel // self.lot_panels}",
        )


def _room(catalogue: Catalogue) -> Floats:
    """How many sigmas a mean may move and keep a Cpk of 1.9."""
    return np.maximum(catalogue.margins - 3 * 1.9, 0)
