"""The design of one side: choose the peaks, fit them, and gather the evidence."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tailwatch.arrays import Floats, Ints
from tailwatch.tails.design import mean_excess
from tailwatch.tails.design.extremes import ExtremeValueTail
from tailwatch.tails.design.groups import outer_group
from tailwatch.tails.design.model import TailModel, log_spaced_ranks
from tailwatch.tails.design.normal import NormalTail
from tailwatch.tails.design.parzen import ParzenTail
from tailwatch.tails.design.pot import ParetoTail
from tailwatch.tails.design.result import Rate, Tail
from tailwatch.tails.design.ties import untie

WHOLE_SAMPLE_METHODS = ("parzen", "normal")
# A judgement: fewer say next to nothing about a shape and a scale.
FEWEST_PEAKS = 10
# Chosen peaks are at least this many times the values expected past the threshold, so that it is
# interpolated and not read off the fit's edge. Tuned against benchmarks/threshold_design.py.
_PEAKS_PER_ALARM = 3
# A method with no peaks is judged on one value in so many: the outer 10% of Worden et al. (2002).
_OUTER_ONE_IN = 10
# Down to 1e-9, the lowest false-alarm rate that Rebillat et al. (2018) call industrial.
_DECADES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9)
# The customary number for cross-validation.
_FOLDS = 10
# The most points of the Q-Q plot, which affects no threshold.
_QQ_POINTS = 120


class Side:
    """One tail of the values, seen as an upper tail whichever it is."""

    def __init__(
        self,
        name: str,
        values: Floats,
        method: str,
        risk: float,
        level: float | None,
        start: float | None,
    ) -> None:
        self.name, self.method, self.risk = name, method, risk
        self.sign = 1 if name == "upper" else -1
        self.readings = np.sort(self.sign * values)[::-1]
        # The normal baseline is the textbook one, which knows nothing of ties.
        plain = self.readings, 0.0
        self.smooth, self.step = plain if method == "normal" else untie(self.readings)
        self.peaks = self._count_peaks(level, start)
        self.group = 0 if method in WHOLE_SAMPLE_METHODS else outer_group(self.smooth, self.peaks)
        # Peaks that the caller has chosen stay as they are, with a warning.
        self.fits_group = bool(self.group) and level is None and start is None
        if self.fits_group:
            self.peaks = max(self.group, self._fewest_peaks())
        self.start = float(self.smooth[self.peaks]) if start is None else self.sign * start
        self.model = self._fit(self.smooth, self.peaks, self.start)

    def _fewest_peaks(self) -> int:
        return max(math.ceil(_PEAKS_PER_ALARM * self.risk * len(self.smooth)), FEWEST_PEAKS)

    def _count_peaks(self, level: float | None, start: float | None) -> int:
        count = len(self.smooth)
        if self.method in WHOLE_SAMPLE_METHODS:
            return max(count // _OUTER_ONE_IN, FEWEST_PEAKS)
        if start is not None:
            setting, peaks = (
                f"learning_threshold: {start:g}",
                int((self.smooth > self.sign * start).sum()),
            )
        elif level is not None:
            setting, peaks = f"level: {level:g}", round(count * (1 - level))
        else:
            fewest = self._fewest_peaks()
            return mean_excess.choose_peaks(self.smooth, fewest, flat=self.method == "gumbel")
        needed = max(int(self.risk * count) + 1, FEWEST_PEAKS)
        if peaks < needed:
            raise ValueError(
                f"{setting} leaves {peaks:,} of {count:,} values in the {self.name} tail: expected "
                f"at least {needed:,} for a risk of {self.risk:g}"
            )
        return min(peaks, count - 1)

    def _fit(self, descending: Floats, peaks: int, start: float) -> TailModel:
        if self.method == "normal":
            return NormalTail(descending)
        if self.method == "parzen":
            return ParzenTail(descending)
        if self.method == "pot":
            return ParetoTail(descending, peaks, start, may_be_heavy=not self.fits_group)
        return ExtremeValueTail(descending, peaks, self.method)

    def _in_body(self, risks: Floats) -> NDArray[np.bool_]:
        """Risks too high for the peaks. The values themselves give those thresholds."""
        return (risks * len(self.smooth) > self.peaks) & (self.method not in WHOLE_SAMPLE_METHODS)

    def _thresholds(self, model: TailModel, descending: Floats, risks: Floats) -> Floats:
        ranked = descending[(risks * len(descending)).astype(np.int64)]
        # A reading is up to half a step above the value that it stands for.
        return np.where(self._in_body(risks), ranked, model.thresholds(risks)) + self.step / 2

    def _intervals(self, risks: Floats, confidence: float) -> Floats:
        expected = risks * len(self.smooth)
        half = special.ndtri((1 + confidence) / 2) * np.sqrt(expected)
        ranks = np.clip([expected + half, expected - half], 0, len(self.smooth) - 1)
        fitted = self.model.intervals(risks, confidence)
        return (
            np.where(self._in_body(risks), self.smooth[ranks.astype(np.int64)], fitted)
            + self.step / 2
        )

    def _held_out_alarms(self, risks: Floats) -> Ints:
        """Every value is judged once, by a fit to the nine tenths that it is not in."""
        folds = np.random.default_rng(0).permutation(len(self.smooth)) % _FOLDS
        alarms = np.zeros(len(risks), np.int64)
        for fold in range(_FOLDS):
            rest = self.smooth[folds != fold]
            peaks = min(self.peaks * len(rest) // len(folds), len(rest) - 1)
            thresholds = np.full(len(risks), rest[0])
            if rest[0] > rest[peaks - 1]:
                thresholds = self._thresholds(self._fit(rest, peaks, rest[peaks]), rest, risks)
            alarms += _exceeding(self.readings[folds == fold], thresholds)
        return alarms

    def evidence(self, confidence: float, validation: Floats | None) -> Tail:
        """The threshold with its interval, rates and curves, on the values' own side."""
        risks = np.array(sorted({self.risk, *_DECADES}, reverse=True))
        thresholds = self._thresholds(self.model, self.smooth, risks)
        lows, highs = self._intervals(risks, confidence)
        ends = np.sort(
            self.sign * np.stack([np.minimum(lows, thresholds), np.maximum(highs, thresholds)]),
            axis=0,
        )
        if validation is None:
            alarms, checked = self._held_out_alarms(risks), len(self.smooth)
        else:
            alarms, checked = _exceeding(self.sign * validation, thresholds), len(validation)
        rows = zip(
            risks.tolist(),
            (self.sign * thresholds).tolist(),
            ends.T.tolist(),
            alarms.tolist(),
            strict=True,
        )
        rates = [Rate(risk, at, (low, high), n, n / checked) for risk, at, (low, high), n in rows]
        asked = next(rate for rate in rates if rate.desired == self.risk)

        ranks = log_spaced_ranks(self.peaks, _QQ_POINTS)
        fitted = self.model.thresholds((ranks - 0.5) / len(self.smooth))
        qq = self.sign * np.column_stack([fitted, self.readings[ranks - 1]])
        curve = mean_excess.curve(self.smooth).T * [self.sign, 1, 1]
        has_peaks = self.method not in WHOLE_SAMPLE_METHODS
        return Tail(
            threshold=asked.threshold,
            interval=asked.interval,
            learning_threshold=self.sign * self.start if has_peaks else None,
            peaks=self.peaks if has_peaks else None,
            parameters=self.model.parameters(self.sign),
            rates=rates,
            mean_excess=[(at, mean, error) for at, mean, error in curve.tolist()],
            qq=[(fit, seen) for fit, seen in qq.tolist()],
        )


def _exceeding(values: Floats, thresholds: Floats) -> Ints:
    return np.array([(values > threshold).sum() for threshold in thresholds])
