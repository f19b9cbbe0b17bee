"""The Hankel test's field variant: its reference, and the law of its score."""

import math
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.signals.modal_test import (
    ALL_SHAPES,
    NO_SHAPES,
    SHAPES_BUT_GAINS,
    Changes,
    Record,
    Structure,
    order_of,
)
from tailwatch.signals.monitor import NINE_IN_TEN, CaptureError
from tailwatch.signals.spectra import covariances, decimation_for
from tailwatch.signals.subspace import Complexes
from tailwatch.signals.surprise import SurpriseTail, f_surprise

# Unless a reason is given, these are tuned against benchmarks/hankel.py.
# A record needs so many samples, after decimation, for each row of the Hankel matrix.
SAMPLES_PER_ROW = 16
# The order leaves this share of the rows to the null space, in which a change is seen.
_NULL_SHARE = 0.25
# Rows are added while the order is over this share of them, up to so many.
_ROOMY, _MOST_ROWS = 0.6, 96
# A common shift smaller than this is taken as linear. A larger one is undone, and the record tested
# again, up to so many times and so far.
_LINEAR, _ROUNDS, _MOST_SHIFT = 0.004, 3, 0.1
# Frequencies that vary between records by less than this many times their error's variance do not.
_VARIES = 2.0
# Damage moves all modes the same way too, but leaves more than this share of its score besides.
_LEFT_BY_HEAT = 0.1
# If frequencies are known no better than this, the shapes are tested too. A tenth of one storey's
# stiffness moves them by about ten times as much.
_ROUGH_FREQUENCY = 0.0015
# The test is of small changes, and sees little once every mode has moved by this share or is gone.
_GROSS = 0.12
# A record's own modes are looked for as if it were this many times longer, for weak ones.
_LENIENCY = 1.3
_NO_MODES = "the baseline is white noise: expected a structure's resonances"


class Result(NamedTuple):
    """`rest` is the score without the `common` shift. Frequencies are in cycles per sample.

    A record `is_silent` if it shows no mode at all.
    """

    score: float
    rest: float
    common: float
    frequencies: Floats
    shifts: Floats
    is_silent: bool


class _Test(NamedTuple):
    structure: Structure
    length: int
    decimation: float
    lags: int
    records: int
    shapes: int

    def at(self, spectra: Floats, stretch: float) -> Changes:
        """The changes of a record whose frequencies are first divided by `stretch`."""
        lagged = covariances(spectra, self.length, self.decimation / stretch, 2 * self.lags)
        samples = self.length / self.decimation
        return self.structure.changes(lagged, samples, self.records, self.shapes)

    def own_modes(self, spectra: Floats, decimation: float) -> Floats:
        """The frequencies that a record shows by itself, in radians per decimated sample."""
        lagged = covariances(spectra, self.length, decimation, 2 * self.lags)
        order = _order(lagged, _LENIENCY * self.length / decimation)
        poles = Structure(lagged, order).poles if order else np.empty(0)
        return np.angle(poles).astype(np.float64) * self.decimation / decimation

    def recognises(self, spectra: Floats) -> bool:
        """Whether the record has any mode near one of the reference's."""
        ratios = self.own_modes(spectra, self.decimation)[:, None] / np.angle(self.structure.poles)
        return bool(np.any(np.abs(ratios - 1) < _GROSS))

    def following(self, spectra: Floats) -> tuple[Changes, float]:
        """The changes with most of the common shift undone, and the stretch that undid it."""
        changes, stretch = self.at(spectra, 1.0), 1.0
        for _ in range(_ROUNDS):
            if len(changes.frequencies) < 2 or abs(common := changes.split()[0]) < _LINEAR:
                break
            stretch = _bounded(stretch * (1 + common))
            changes = self.at(spectra, stretch)
        return changes, stretch


def _bounded(stretch: float) -> float:
    return min(max(stretch, 1 - _MOST_SHIFT), 1 + _MOST_SHIFT)


class Settings(NamedTuple):
    """What the user has fixed, or None."""

    decimation: float | None
    lags: int | None
    order: int | None
    shapes: bool | None


class FieldReference(NamedTuple):
    """Temperature moves all frequencies by one factor, whose variance in the baseline is `warmth`.

    Each baseline record is scored against all the others. The score is divided by their `scale`
    where that is more than the theory's, as it is when a structure has more modes than the order.
    `error` is the relative standard error of the median mode's frequency in one record. If the
    structure `always_rings`, every baseline record showed a mode by itself.
    """

    lagged: Floats
    decimation: float
    order: float
    records: float
    shapes: float
    warmth: float = 0.0
    scale: float = 1.0
    tested: float = 1.0
    spare: float = 1.0
    error: float = 0.0
    always_rings: float = 0.0

    @classmethod
    def fit(
        cls, spectra: list[Floats], length: int, given: Settings, lags: range
    ) -> tuple[Self, SurpriseTail]:
        """`lags` are those that suit the channels and the order."""
        decimation, lag_count = _layout(spectra, length, given, lags)
        count, stretches = len(spectra), np.ones(len(spectra))
        for rounds_left in reversed(range(_ROUNDS)):
            pairs = list(zip(spectra, stretches, strict=True))
            each = np.array(
                [covariances(s, length, decimation / by, 2 * lag_count) for s, by in pairs]
            )
            order = given.order or _order(each.mean(axis=0), length / decimation)
            if not order:
                raise CaptureError(_NO_MODES)
            model = cls(each.mean(axis=0), decimation, order, count, NO_SHAPES)
            test = model._test(length)
            if not len(test.structure.poles):
                raise CaptureError(_NO_MODES)
            found = [test.at(*pair) for pair in pairs]
            commons, variances, _ = np.transpose([_split(changes) for changes in found])
            if not rounds_left or np.mean(commons**2 / variances) < _VARIES:
                break
            moved = stretches * (1 + commons.clip(-_MOST_SHIFT, _MOST_SHIFT))
            stretches = np.array([_bounded(one) for one in moved / moved.mean()])

        error = float(np.median([changes.error for changes in found]))
        shapes = ALL_SHAPES if given.shapes else NO_SHAPES
        if given.shapes is None and error > _ROUGH_FREQUENCY and each.shape[-1] > 1:
            shapes = SHAPES_BUT_GAINS
        model = model._replace(
            shapes=shapes, error=error, always_rings=all(map(test.recognises, spectra))
        )
        return model._calibrated(spectra, each, stretches, length)

    def _calibrated(
        self, spectra: list[Floats], each: Floats, stretches: Floats, length: int
    ) -> tuple[Self, SurpriseTail]:
        count, modes = len(spectra), len(self._test(length).structure.poles)
        channels = self.lagged.shape[1]
        of_shapes = 2 * modes - (self.shapes == SHAPES_BUT_GAINS)
        tested = 2 * modes + (self.shapes != NO_SHAPES) * (channels - 1) * of_shapes
        # The covariance is about as good as one from stretches as long as the lags.
        spare = length / self.decimation / (len(self.lagged) / 2)
        model = self._replace(tested=tested, spare=spare)
        if count < 2:
            return model, SurpriseTail.fit(np.empty(0))
        found, test = [], self._test(length)
        for one, own, stretch in zip(spectra, each, stretches, strict=True):
            lagged = (each.sum(axis=0) - own) / (count - 1)
            others = Structure(lagged, int(self.order), like=test.structure)
            found.append(
                _split(test._replace(structure=others, records=count - 1).at(one, stretch))
            )
        commons, variances, rests = np.transpose(found)
        commons = stretches * (1 + commons) - 1
        varies = np.mean(commons**2 / variances) > _VARIES
        warmth = max(float(np.mean(commons**2) - np.median(variances)), 0.0) * varies
        scores = rests + commons**2 / (variances + warmth)
        scale = max(float(scores.mean()) / tested, 1.0)
        # The scale is itself an estimate, from so many degrees of freedom.
        spare = 1 / (1 / spare + 1 / (count * tested))
        model = model._replace(warmth=warmth, scale=scale, spare=spare)
        return model, SurpriseTail.fit(np.array([model.surprise(one / scale) for one in scores]))

    def _test(self, length: int) -> _Test:
        rest = len(self.lagged) // 2, int(self.records), int(self.shapes)
        return _Test(self._structure, length, self.decimation, *rest)

    @property
    def _structure(self) -> Structure:
        return _structure(self.lagged.tobytes(), self.lagged.shape[1], int(self.order))

    @property
    def poles(self) -> Complexes:
        return self._structure.poles

    def surprise(self, score: float) -> float:
        return f_surprise(score / self.tested, self.tested, self.spare)

    def is_heat(self, found: Result, threshold: float) -> bool:
        """Whether a score is past the threshold for its common shift alone. One mode has none."""
        healthy = self.tested + NINE_IN_TEN * math.sqrt(2 * self.tested)
        most = min(max(healthy, _LEFT_BY_HEAT * found.score), threshold)
        return len(found.shifts) > 1 and found.score > threshold and found.rest <= most

    def judge(self, spectra: Floats, length: int) -> Result:
        test = self._test(length)
        changes, stretch = test.following(spectra)
        common, variance, rest = _split(changes)
        common = stretch * (1 + common) - 1
        score = rest + common**2 / (variance + self.warmth)
        shifts = (changes.frequencies + changes.shifts) * stretch - changes.frequencies
        per_sample = 2 * np.pi * self.decimation
        modes = changes.frequencies / per_sample, shifts / per_sample
        if self.always_rings and not test.recognises(spectra):
            if not any(len(test.own_modes(spectra, factor)) for factor in {1.0, self.decimation}):
                return Result(0.0, 0.0, 0.0, *modes, is_silent=True)
            score = rest = max(score, (_GROSS / self.error) ** 2 * self.tested * self.scale)
        return Result(score / self.scale, rest / self.scale, common, *modes, is_silent=False)


@lru_cache(maxsize=4)
def _structure(lagged: bytes, channels: int, order: int) -> Structure:
    """A reference serves record after record, and is a third of the work on each."""
    return Structure(np.frombuffer(lagged).reshape(-1, channels, channels), order)


def _split(changes: Changes) -> tuple[float, float, float]:
    """A record with no mode at all shows nothing."""
    return changes.split() if len(changes.frequencies) else (0.0, math.inf, 0.0)


def _layout(spectra: list[Floats], length: int, given: Settings, lags: range) -> tuple[float, int]:
    """The decimation and the lags."""
    channels = spectra[0].shape[1]
    pooled = sum((one / (np.einsum("fii", one).sum() + 1e-30) for one in spectra), np.zeros(()))
    most = max(length / (SAMPLES_PER_ROW * lags[0] * channels), 1.0)
    decimation = given.decimation or min(decimation_for(pooled, length, len(spectra)), most)
    if given.lags:
        return decimation, given.lags
    samples = length / decimation
    fitting = int(samples / (SAMPLES_PER_ROW * channels))
    usual = min(max(fitting, lags[0]), lags[-1])
    longest = max(min(fitting, _MOST_ROWS // channels), usual)
    lagged = covariances(pooled, length, decimation, 2 * longest)
    return decimation, usual if given.order else _best_lags(lagged, samples, usual)


def _best_lags(lagged: Floats, samples: float, lags: int) -> int:
    """More if they cannot hold the structure's modes. Fewer if those tell a few modes better."""
    channels, most = lagged.shape[1], len(lagged) // 2
    order = order_of(Record.of(lagged[: 2 * lags]), samples)
    while lags < most and order > _ROOMY * lags * channels:
        lags = min(math.ceil(1.5 * lags), most)
        order = order_of(Record.of(lagged[: 2 * lags]), samples)

    def error(count: int) -> float:
        some = lagged[: 2 * count]
        return Structure(some, order).changes(some, samples, 1, NO_SHAPES).error

    while 0 < order <= _ROOMY * (lags // 2 - 1) * channels and error(lags // 2) < error(lags):
        lags //= 2
    return lags


def _order(lagged: Floats, samples: float) -> int:
    channels = lagged.shape[1]
    rows = len(lagged) // 2 * channels
    most = min(rows - channels, math.floor(rows * (1 - _NULL_SHARE)))
    return min(order_of(Record.of(lagged), samples), most)
