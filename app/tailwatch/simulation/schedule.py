"""Which faults the simulated line suffers, where and when."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailwatch.simulation.catalogue import Catalogue
from tailwatch.simulation.faults import Effect, InjectedFault, Kind

_TARGET_CPK = 1.3
# The shortest and longest life of a fault, in panels.
_SHORTEST, _LONGEST = 40, 300
# The kinds take turns, so that a short run has them all. The sixth is a whole tester's drift.
_ROTA: tuple[Kind, ...] = (
    *("worn probe", "bad reel", "drift", "worn probe", "bad reel", "drift"),
    *("wrong reel", "rail"),
)
_WHOLE_TESTER = 5
# In sigmas: a step of 11 leaves a Cpk of 2.
_ROOM_FOR_A_STEP = 17
# A rail feeds this share of the tests, and at least the second number of them.
_RAIL_SHARE, _FEWEST_ON_RAIL = 0.1, 10


@dataclass(frozen=True)
class Schedule:
    """`count` faults from `first_panel` to the end, or in every cycle if `panels` is None."""

    catalogue: Catalogue
    sources: tuple[str, ...]
    positions: tuple[str, ...]
    count: int
    first_panel: int
    panels: int | None
    cycle_panels: int
    rails: bool

    def __post_init__(self) -> None:
        if self.count > len(self._columns()):
            raise ValueError(
                f"faults: expected at most {len(self._columns())}, one for each test that has a"
                f" limit, got {self.count}"
            )
        if self.count and self._span() < _SHORTEST:
            key, least = (
                ("cycle_panels", 0) if self.panels is None else ("panels", self.first_panel)
            )
            raise ValueError(
                f"{key}: expected at least {least + _SHORTEST} to leave room for faults,"
                f" got {least + self._span()}"
            )

    def effects(self, rng: np.random.Generator) -> Iterator[Effect]:
        """In the order in which they begin."""
        columns, count, span = self._columns(), self.count, self._span()
        if count > 3:
            column = columns.pop(rng.integers(len(columns)))
            yield self._permanent(rng, column)
            count -= 1
        turns = itertools.count()
        # The rails' tests have no other fault, so that each fault has one cause.
        fed = max(int(_RAIL_SHARE * len(columns)), _FEWEST_ON_RAIL)
        spare = len(columns) - count
        rails = min(count // len(_ROTA) + (self.panels is None), spare // fed) * self.rails
        rng.shuffle(columns)
        groups = itertools.cycle(
            [[columns.pop() for _ in range(fed)] for _ in range(rails)] or [[]]
        )
        for cycle in itertools.count() if self.panels is None and count else range(bool(count)):
            begin = self.first_panel + cycle * span
            # Evenly spread, so that a demonstration never waits long for the next.
            latest = span - min(span, 3 * _SHORTEST)
            places = (np.arange(count) + rng.random(count) * (np.arange(count) > 0)) / count
            # Each wrong reel takes the roomiest test that is left.
            left = rng.permutation(columns).tolist()
            for place in places:
                first = begin + int(place * latest)
                turn, end = next(turns), begin + span
                kind = _ROTA[turn % len(_ROTA)]
                roomiest = int(self.catalogue.margins[left].argmax())
                column = left.pop(roomiest if kind == "wrong reel" else 0)
                if kind == "rail" and (group := next(groups)):
                    yield self._step(rng, kind, group, first, end)
                elif kind == "wrong reel" and self.catalogue.margins[column] > _ROOM_FOR_A_STEP:
                    yield self._step(rng, kind, [column], first, end)
                else:
                    yield self._passing(rng, turn, column, first, end)

    def _span(self) -> int:
        return self.cycle_panels if self.panels is None else self.panels - self.first_panel

    def _columns(self) -> list[int]:
        unlimited = np.isnan(self.catalogue.lowers) & np.isnan(self.catalogue.uppers)
        return [int(column) for column in np.flatnonzero(~unlimited & ~self.catalogue.marginal)]

    def _level(self, rng: np.random.Generator, column: int, cpk: float, spread: float) -> float:
        """The mean, in sigmas toward one of the limits, at which this spread has this Cpk."""
        side = self.catalogue.draw_side(rng, column)
        return side * float(self.catalogue.margins[column] - 3 * cpk * spread)

    def _permanent(self, rng: np.random.Generator, column: int) -> Effect:
        """A part whose mean has always been too near a limit."""
        cpk, last = float(rng.uniform(0.8, 1.05)), None if self.panels is None else self.panels - 1
        name = self.catalogue.names[column]
        truth = InjectedFault(
            name, "permanent", self.sources, self.positions, 0, last, "batch", cpk, 0
        )
        rows = list(range(len(self.positions)))
        return Effect(truth, [column], rows, np.array([self._level(rng, column, cpk, 1.0)]))

    def _step(
        self, rng: np.random.Generator, kind: Kind, columns: list[int], first: int, end: int
    ) -> Effect:
        """A wrong reel, on every tester; or a rail, which moves each of its tests on one."""
        last = min(first + int(rng.integers(_SHORTEST, _LONGEST + 1)), end) - 1
        names = [self.catalogue.names[column] for column in columns]
        sizes = rng.uniform(4, 12, len(columns))
        sources: tuple[str, ...] = (self.sources[rng.integers(len(self.sources))],)
        cause = "equipment"
        if kind == "wrong reel":
            sizes = rng.uniform(11, self.catalogue.margins[columns] - 6)
            sources, cause = self.sources, "batch"
        sides = [self.catalogue.draw_side(rng, column) for column in columns]
        place = sources, self.positions, first, last
        truth = InjectedFault(names[0], kind, *place, cause, None, first, tuple(names[1:]))
        return Effect(truth, columns, list(range(len(self.positions))), sides * sizes)

    def _passing(
        self, rng: np.random.Generator, turn: int, column: int, first: int, end: int
    ) -> Effect:
        kind, margin = _ROTA[turn % len(_ROTA)], float(self.catalogue.margins[column])
        kind = {"rail": "worn probe", "wrong reel": "bad reel"}.get(kind, kind)  # type: ignore[assignment]
        subtle = turn > 0 and rng.random() < 0.3
        cpk = float(rng.uniform(0.95, 1.15) if subtle else rng.uniform(0.4, 0.95 if turn else 0.6))
        length = min(int(rng.integers(_SHORTEST, _LONGEST + 1)), end - first)
        rows, sources = list(range(len(self.positions))), self.sources
        spread, share, ramp, wait = 1.0, 1.0, 1, 0
        if kind == "bad reel":
            spread = float(rng.uniform(1.0, 1.5))
        else:
            sources = (self.sources[rng.integers(len(sources))],)
            # Only another tester can tell a whole tester's drift from a bad batch.
            if turn % len(_ROTA) != _WHOLE_TESTER or len(self.sources) == 1:
                rows = [int(rng.choice(rows))]
        if kind == "worn probe":
            # From a shift with some scatter to scatter alone. Half of them come and go.
            spread = (margin / (3 * cpk)) ** float(rng.uniform(0.4, 1.0))
            share = float(rng.uniform(0.4, 0.8)) if turn and rng.random() < 0.5 else 1.0
        level = self._level(rng, column, cpk, spread)
        if kind == "drift":
            length = min(2 * length + _SHORTEST, end - first)
            ramp = 2 * length // 3
            wait = math.ceil(ramp * (margin - 3 * _TARGET_CPK) / abs(level)) - 1
        truth = InjectedFault(
            test=self.catalogue.names[column],
            kind=kind,
            sources=sources,
            positions=tuple(self.positions[row] for row in rows),
            first_panel=first,
            last_panel=first + length - 1,
            cause="batch" if kind == "bad reel" else "equipment",
            cpk=cpk,
            incapable_from=first + wait,
        )
        return Effect(truth, [column], rows, np.array([level]), spread, share, ramp)
