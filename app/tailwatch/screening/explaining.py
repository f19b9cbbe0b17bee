"""Why a part stands out, in a sentence and in a plot."""

import math

import numpy as np

from tailwatch.arrays import Floats, Ints, Records
from tailwatch.joint.lot import Standing
from tailwatch.joint.model import FEWEST_VALUES
from tailwatch.screening.gathering import Lot
from tailwatch.screening.records import PartPlot, Scale

# A value is far from so many sigmas on. Among a lot's values, some are at 3 by chance.
_FAR = 4.0
# It is at odds with the others from so many.
_AT_ODDS = 2.5
# The other values add nothing if a test by itself is this share as far out as it is beside them.
_ALONE_SHARE = 0.8
_MOST_PEERS, _MOST_PLOTTED = 2000, 600


class Explanation:
    """The part is set against the `usual` ones: those of its own position, if there are enough."""

    def __init__(self, lot: Lot, row: int, standing: Standing, usual: Records, places: Ints):
        self._lot, self._row, self._standing = lot, row, standing
        self._worst = worst = standing.tests[0]
        peers = usual & ~np.isnan(lot.values[:, worst])
        peers[row] = False
        beside = peers & (places == places[row])
        self._is_local = FEWEST_VALUES <= beside.sum() < peers.sum()
        self._peers = np.flatnonzero(beside if self._is_local else peers)
        others = lot.values[self._peers, worst]
        self._value = float(lot.values[row, worst])
        self._mean = float(others.mean()) if len(others) else self._value
        # As shares of their range, or the squares of tiny values would vanish.
        spread = float(np.ptp(others)) if len(others) else 0.0
        self._sigma = spread * float(((others - self._mean) / spread).std()) if spread else 0.0
        self._alone = abs(self._value - self._mean) / self._sigma if self._sigma else math.inf
        self._is_alone = (
            self._alone >= _ALONE_SHARE * standing.sigmas[0] or standing.sigmas[0] < _AT_ODDS
        )

    def reason(self) -> str:
        standing, scale = self._standing, self._scale(self._worst)
        reads = f"{scale.test} reads {self._quantity(self._value, scale.unit)}"
        mean, whose = (
            self._quantity(self._mean, scale.unit),
            "position" if self._is_local else "lot",
        )
        if not self._sigma:
            if math.isclose(self._value, self._mean, rel_tol=1e-12):
                return "Its worst test reads just as it does on the other parts."
            return f"{reads}, while the rest of its {whose} all read {mean}."
        side = "above" if self._value > self._mean else "below"
        out = f"{_sigmas(self._alone)} {side} its {whose}'s mean of {mean}"
        if self._alone >= _FAR:
            return f"{reads}, which is far by itself: {out}."
        if self._is_alone:
            return f"No value is far by itself, and the furthest is where {reads}, {out}."
        return (
            f"{reads}, which is not far by itself ({out}) but is {_sigmas(standing.sigmas[0])}"
            " from what the part's other values predict."
        )

    def plot(self) -> PartPlot:
        values, row, worst = self._lot.values, self._row, self._worst
        partner = None if self._is_alone or self._alone >= _FAR else self._partner()
        across = np.arange(1.0, len(values) + 1) if partner is None else values[:, partner]
        rows = _sample(self._peers[~np.isnan(across[self._peers])], _MOST_PLOTTED)
        return PartPlot(
            None if partner is None else self._scale(partner),
            self._scale(worst),
            (float(across[row]), self._value),
            list(zip(across[rows].tolist(), values[rows, worst].tolist(), strict=True)),
        )

    def _partner(self) -> int | None:
        """The test beside which the worst one is furthest out, so that the plot shows the most."""
        others = self._lot.values[_sample(self._peers, _MOST_PEERS)]
        present = ~np.isnan(others)
        counts = present.sum(axis=0)

        def mean(of: Floats) -> Floats:
            found: Floats = np.where(present, of, 0.0).sum(axis=0) / counts
            return found

        with np.errstate(all="ignore"):
            centre = mean(others)
            sigma = np.sqrt(mean(np.square(others - centre)))
            z, own = ((one - centre) / sigma for one in (others, self._lot.values[self._row]))
            ties = np.clip(mean(z * z[:, [self._worst]]), -0.9999, 0.9999)
            misfit = np.abs(own[self._worst] - ties * own) / np.sqrt(1.0 - np.square(ties))
        misfit[~np.isfinite(misfit) | (counts < FEWEST_VALUES)] = misfit[self._worst] = 0.0
        return int(misfit.argmax()) if misfit.any() else None

    def _scale(self, column: int) -> Scale:
        test, position = self._lot.tests[column], self._lot.parts[self._row].position
        *limits, unit = self._lot.about.get((test, position), (math.nan, math.nan, ""))
        lower, upper = (None if math.isnan(limit) else limit for limit in limits)
        return Scale(test, unit, lower, upper)

    def _quantity(self, value: float, unit: str) -> str:
        """With enough digits to show a sigma."""
        step = self._sigma or abs(self._value - self._mean)
        digits = math.ceil(math.log10(abs(value)) - math.log10(step)) + 1 if value and step else 4
        return f"{value:.{min(max(digits, 4), 15)}g} {unit}".rstrip()


def _sigmas(count: float) -> str:
    return f"{count:.1f} sigmas" if count < 100 else f"{float(f'{count:.3g}'):,g} sigmas"


def _sample(rows: Ints, most: int) -> Ints:
    return rows[:: math.ceil(len(rows) / most) or 1]
