"""Whether each part of a report passed, failed, or passed and yet stood out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailwatch.arrays import Floats, Ints, Records
from tailwatch.packing import conform, pack
from tailwatch.source.outliers import plain_score, screen_parts, tuning_for
from tailwatch.source.parts import FAIL, OUTLIER, PASS, Entered, Parts
from tailwatch.source.tries import FAILED, NO_VERDICT, Tries
from tailwatch.tails.state import new_detector, retune

# Beside its most surprising test, an outlier names any with this surprise: one value in 160,000.
_ODD = 12.0
# A single value's surprise understates how rare it is, by about this factor.
_JOINT_HANDICAP = 20.0
# No record names more tests than this of either kind.
_MOST_TESTS = 2000


class Readings(NamedTuple):
    """What the streams made of a report: each try's score, which is -1 if no stream could tell,
    the places of the values that failed and that stood out, how many tests the product has,
    whether the report was late, and the places of the values whose streams have trouble over what
    that is. Format 2 journalled no troubles."""

    scores: Floats
    failed: Ints
    odd: Ints
    tests: Ints
    late: Ints
    troubles: Ints = np.zeros((2, 0), np.int64)


class Together(NamedTuple):
    """The surprise of each try's values together, and its worst few among `tests`, or -1."""

    surprises: Floats
    worst: Ints
    tests: dict[str, int]


def readings_of(
    tries: Tries, failed: Ints, stepped: tuple[Floats, Records], tests: int, late: bool
) -> Readings:
    surprises, troubled = stepped[0], np.flatnonzero(stepped[1])
    scores, far = np.full(len(tries.keys), -1.0), np.flatnonzero(surprises > 0)
    scores[tries.of_value[surprises == 0]] = 0.0
    np.maximum.at(scores, tries.of_value[far], surprises[far])
    odd = far[surprises[far] >= np.minimum(scores[tries.of_value[far]], _ODD)]
    troubles = np.array([troubled, stepped[1][troubled]])
    return Readings(scores, failed, odd, np.array([tests]), np.array([int(late)]), troubles)


def failed_tries(tries: Tries, readings: Readings) -> NDArray[np.bool_]:
    """The tester's verdict goes before the limits."""
    failed = np.zeros(len(tries.keys), np.bool_)
    failed[tries.of_value[readings.failed]] = True
    return np.where(tries.verdicts == NO_VERDICT, failed, tries.verdicts == FAILED)


@dataclass
class Screen:
    """One product's detector of outliers. `learned` is the first part that it has not learned."""

    heads: Records
    cells: Floats
    learned: int
    version: int = 0
    lift: Floats = field(default_factory=lambda: np.zeros(2))


class Judge:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self.screens: dict[str, Screen] = {}

    def enter(
        self,
        tries: Tries,
        judged: tuple[Entered, Readings, NDArray[np.bool_]],
        together: Together | None,
        risk: float,
    ) -> Ints:
        """Record the result of each try, and return them. `judged` ends with which have failed."""
        entered, readings, failed = judged
        parts, places, alone = self._parts, entered.numbers - self._parts.first, readings.scores
        if together:
            # On the scale of single values, of which the part has many tries at being odd.
            joint = together.surprises + plain_score(int(readings.tests[0]), _JOINT_HANDICAP)
            counts = (alone >= 0) & (together.surprises > 0) & (joint > alone)
            readings = readings._replace(scores=np.where(counts, joint, alone))
        outlying = self._outlying(tries, entered, readings, failed, risk)
        results = np.where(failed, FAIL, np.where(outlying, OUTLIER, PASS))
        records = parts.records
        # A new part that passes is so recorded already.
        for at in np.flatnonzero(
            (results != PASS) | (entered.turns > 1) | entered.continues
        ).tolist():
            record, overruled = records[places[at]], tries.verdicts[at] != NO_VERDICT
            if entered.continues[at] and not (overruled and record["result"] == FAIL):
                results[at] = max(results[at], record["result"])
            is_earlier = readings.late[0] and tries.times[at] < record["time"]
            if not is_earlier:
                record["result"] = results[at]
            if entered.turns[at] == 1 or is_earlier:
                record["first_result"] = results[at]
        self._name_tests(parts.failed_tests, tries, entered, readings.failed, failed)
        for at, tests in tries.said_failed.items():
            _add_names(parts.failed_tests, int(entered.numbers[at]), tests)
        is_odd, is_joint = outlying & ~failed, readings.scores > alone
        self._name_tests(parts.odd_tests, tries, entered, readings.odd, is_odd & ~is_joint)
        for at in np.flatnonzero(is_odd & is_joint).tolist():
            assert together
            names, worst = list(together.tests), together.worst[at]
            _add_names(parts.odd_tests, entered.numbers[at], [names[j] for j in worst[worst >= 0]])
        return results

    def change_risk(self, risk: float, seq: int) -> None:
        for screen in self.screens.values():
            screen.cells, screen.version = (
                retune(screen.heads, 0, screen.cells, tuning_for(risk)),
                seq,
            )

    def pack_screen(self, product: str, header: dict[str, Any]) -> bytes:
        screen = self.screens[product]
        header = header | {"screen": product, "learned": screen.learned, "version": screen.version}
        return pack(header, {"heads": screen.heads, "cells": screen.cells, "lift": screen.lift})

    def add_screen(self, header: dict[str, Any], arrays: dict[str, Records], risk: float) -> None:
        heads = conform(arrays["heads"].copy(), new_detector(tuning_for(risk))[0])
        screen = Screen(heads, arrays["cells"].copy(), header["learned"], header["version"])
        screen.lift = arrays.get("lift", screen.lift).copy()
        self.screens[header["screen"]] = screen

    def _outlying(
        self,
        tries: Tries,
        entered: Entered,
        readings: Readings,
        failed: NDArray[np.bool_],
        risk: float,
    ) -> NDArray[np.bool_]:
        """A part is learned from by its first try, unless that fails."""
        parts, scores = self._parts, readings.scores
        if not (scores >= 0).any():
            return np.zeros(len(scores), np.bool_)
        records, places, first = parts.records, entered.numbers - parts.first, entered.turns == 1
        np.maximum.at(records["score"], places[first], scores[first].astype(np.float32))
        if tries.product not in self.screens:
            self.screens[tries.product] = Screen(
                *new_detector(tuning_for(risk)), int(entered.numbers.min())
            )
        screen = self.screens[tries.product]
        start = max(screen.learned - parts.first, 0)
        recent = records[start:]
        codes = np.unique(recent["label"]).tolist()
        others = [code for code in codes if parts.labels[code].product != tries.product]
        earlier = np.where(recent["first_result"] == FAIL, -1.0, recent["score"].astype(np.float64))
        earlier[places[first & failed & (places >= start)] - start] = -1.0
        if others:
            earlier[np.isin(recent["label"], others)] = -1.0
        arguments = earlier, places - start, int(readings.tests[0]), float(tries.is_watched)
        thresholds, learned = screen_parts((screen.heads, screen.cells, screen.lift), *arguments)
        screen.learned, screen.version = parts.first + start + learned, tries.seq
        outlying: NDArray[np.bool_] = scores > thresholds
        return outlying

    def _name_tests(
        self,
        names: dict[int, tuple[str, ...]],
        tries: Tries,
        entered: Entered,
        values: Ints,
        wanted: NDArray[np.bool_],
    ) -> None:
        found: dict[int, list[str]] = {}
        for value in values[wanted[tries.of_value[values]]].tolist():
            number = int(entered.numbers[tries.of_value[value]])
            found.setdefault(number, []).append(tries.test_at(value))
        for number, tests in found.items():
            _add_names(names, number, tests)


def _add_names(names: dict[int, tuple[str, ...]], number: int, tests: Sequence[str]) -> None:
    names[int(number)] = tuple(dict.fromkeys([*names.get(number, ()), *tests]))[:_MOST_TESTS]
