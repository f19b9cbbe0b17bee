"""Judges each lot by itself, and lists the most unusual parts of them all."""

import math
from dataclasses import replace

import numpy as np

from tailwatch.formats.errors import FormatError, quoted
from tailwatch.formats.summary import counted
from tailwatch.joint.lot import FEWEST_PARTS, judge_lot
from tailwatch.screening.explaining import Explanation
from tailwatch.screening.gathering import Lot
from tailwatch.screening.records import Screened, ScreenedLot, Screening
from tailwatch.screening.wafers import place_of, wafers_of
from tailwatch.source.settings import Settings

MOST_PLOTS = 200
_MOST_WARNINGS = 10


class _Judged:
    def __init__(self, lot: Lot, settings: Settings) -> None:
        heard = [at for at, test in enumerate(lot.tests) if not settings.policy(test).muted]
        if len(heard) < len(lot.tests):
            lot = replace(lot, tests=[lot.tests[at] for at in heard], values=lot.values[:, heard])
        self.lot, self._failed = lot, np.array([part.failed for part in lot.parts], np.bool_)
        self._sound = ~self._failed & ~np.isnan(lot.values).all(axis=1)
        if (count := int(self._sound.sum())) < FEWEST_PARTS:
            raise FormatError(
                f"{_name(lot)} has {counted(count, 'part')} that passed with a value of a test"
                f" that is not muted, and screening needs {FEWEST_PARTS}"
            )
        self._places = np.unique([part.position for part in lot.parts], return_inverse=True)[1]
        self._standings = judge_lot(lot.values, self._places, self._sound)
        # A part has no standing if too few others share any of its tests.
        self._sound &= np.array([bool(one.tests) for one in self._standings])
        if not self._sound.any():
            raise FormatError(f"{_name(lot)} has no test that varies over enough of its parts")
        self.scores = np.where(self._sound, [one.score for one in self._standings], -1.0)
        self.outlying = self.scores > -math.log(settings.general.part_risk)

    def item(self, row: int, plots: bool) -> Screened:
        lot, part, standing = self.lot, self.lot.parts[row], self._standings[row]
        why = Explanation(lot, row, standing, self._sound & ~self.outlying, self._places)
        wafer, die = place_of(part)
        item = Screened(
            serial=part.serial,
            position=part.position,
            score=round(standing.score, 3),
            result="outlier" if self.outlying[row] else "pass",
            tests=[lot.tests[column] for column in standing.tests],
            sigmas=[round(sigmas, 2) for sigmas in standing.sigmas],
            reason=why.reason(),
            product=lot.product,
            lot=lot.name,
            number=row + 1,
            wafer=wafer,
            die=die,
        )
        if plots:
            item.plot = why.plot()
        return item

    def summary(self, plots: bool) -> ScreenedLot:
        lot = self.lot
        failed, judged, outliers = (
            int(some.sum()) for some in (self._failed, self._sound, self.outlying)
        )
        found = ScreenedLot(lot.product, lot.name, len(lot.parts), failed, judged, outliers)
        if plots:
            found.wafers = wafers_of(lot.parts, self.outlying.tolist())
        return found


def screen_lots(lots: list[Lot], settings: Settings, top: int, plots: bool) -> Screening:
    """Every outlier, and then the nearest misses until there are `top` items.

    A lot that cannot be judged gets a warning, or if none can be, the first is a `FormatError`.
    """
    judged, problems = [], []
    for lot in lots:
        try:
            judged.append(_Judged(lot, settings))
        except FormatError as error:
            problems.append(str(error))
    if not judged:
        others = f"; nor can {counted(len(lots) - 1, 'other lot')} be screened" * (len(lots) > 1)
        raise FormatError(problems[0] + others if problems else "no usable values")
    if more := problems[_MOST_WARNINGS:]:
        problems[_MOST_WARNINGS:] = [f"{counted(len(more), 'more lot')} cannot be screened"]
    size = max(top, sum(int(one.outlying.sum()) for one in judged))
    worst = [
        (one, row)
        for one in judged
        for row in np.argsort(-one.scores, kind="stable")[:size].tolist()
        if one.scores[row] >= 0
    ]
    worst.sort(key=lambda pair: -pair[0].scores[pair[1]])
    items = [one.item(row, plots and at < MOST_PLOTS) for at, (one, row) in enumerate(worst[:size])]
    summaries = [one.summary(plots) for one in judged]
    return Screening(items, summaries, settings.general.part_risk, problems)


def _name(lot: Lot) -> str:
    name = f"lot {quoted(lot.name)}" if lot.name else "the lot"
    return name + (f" of {quoted(lot.product)}" if lot.product else "")
