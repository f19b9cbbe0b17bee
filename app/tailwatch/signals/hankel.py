"""Changes in a structure's modes, seen from its response to unknown excitation."""

import math
from typing import Any

import numpy as np

from tailwatch import parameters
from tailwatch.arrays import Floats
from tailwatch.signals import checks, hankel_residuals, spectra, subspace
from tailwatch.signals.baseline import BaselineMonitor, Reading
from tailwatch.signals.field_hankel import SAMPLES_PER_ROW, FieldReference, Settings
from tailwatch.signals.hankel_residuals import Law, Reference, Statistic
from tailwatch.signals.monitor import NINE_IN_TEN, CaptureError, Sensitivity
from tailwatch.signals.subspace import Complexes
from tailwatch.signals.surprise import SurpriseTail, score_at

# Rows of the Hankel matrix. The covariance kept while calibrating has rows**4 entries.
FEWEST_ROWS, USUAL_ROWS, MOST_ROWS = 8, 27, 36
MAX_BLOCKS = 1000
MAX_TRIALS = 500
# The field variant holds its latest records' spectra until the baseline is complete: 64 MiB.
MAX_HELD_RECORDS, MAX_HELD_VALUES = 60, 2**24
# Losing a fifth of one storey's stiffness moves a mode by less than this, in percent.
_USEFUL_SHIFT = 4.0


class HankelTest(BaselineMonitor):
    """Alarms when a structure's modes change, whatever shakes it.

    H is the Hankel matrix of a record's output covariances. Its image depends on the structure
    only; the rest, Z, depends on the excitation too. The normalised residual cancels Z,

        r = vec(H_test Z_test^+ Z_ref - H_ref),

    and the score is its generalised likelihood ratio along J, its sensitivity to the modes:

        score = r' C^-1 J (J' C^-1 J)^-1 J' C^-1 r

    C holds the uncertainty of the reference as well as the record's. The threshold allows for C
    being an estimate, and rises if baseline records score more than they should against the
    earlier ones (see `SurpriseTail`).

    The field variant first removes steady tones and decimates to the band of the modes. It lets all
    frequencies move together as far as they did in the baseline, and takes C from a formula that
    holds for short records too (see `modal_test`).

    Args:
        sample_rate: Samples per second. It only labels the frequencies.
        baseline_size: Healthy records that make the reference.
        risk: The chance that a healthy record alarms.
        order: Twice the number of modes. By default, what stands clear of the noise.
        lags: Block rows, and columns, of H. They must leave room for the order:
            (lags - 1) x channels >= order. By default H has about 27 rows.
        residual: "normalised", or "plain" (H_test - H_ref), which needs a steady excitation.
        sensitivity: "poles" tests frequencies and dampings and leaves the mode shapes free, so
            the score tells how large the damage is. "modes" tests the shapes too: it sees
            smaller damage, and also a sensor whose gain drifts. "auto" is "poles", unless the
            field variant finds the records too short to see small damage by them.
        decimation: What the field variant divides the sample rate by. By default, what leaves the
            highest mode at two thirds of the band.
        variant: "field" or "paper". The plain residual is always the paper's.
        tail: "streaming" refines the threshold with each healthy score. "frozen" keeps the first.
        threshold: A score to alarm above, in place of the learned one.

    >>> from tailwatch.simulation.chain import record
    >>> rng = np.random.default_rng(0)
    >>> monitor = HankelTest(sample_rate=50).fit(record(rng, 20_000) for _ in range(4))
    >>> monitor.describe()["order"]
    12
    >>> [monitor.step(record(rng, 20_000, damage)).alarm for damage in (0.0, 0.05)]
    [False, True]
    """

    method = "hankel"
    _min_baseline = 1
    _max_channels = 12
    _max_values = 8_000_000

    def __init__(
        self,
        *,
        sample_rate: float = 1.0,
        baseline_size: int = 20,
        risk: float = 1e-3,
        order: int | None = None,
        lags: int | None = None,
        residual: str = "normalised",
        sensitivity: str = "auto",
        decimation: float | None = None,
        variant: str = "field",
        tail: str = "streaming",
        threshold: float | None = None,
    ) -> None:
        super().__init__(sample_rate, baseline_size, risk, variant, tail, threshold)
        self.order = None if order is None else parameters.integer("order", order, 1, MOST_ROWS - 1)
        self.lags = None if lags is None else parameters.integer("lags", lags, 2, MOST_ROWS)
        self.residual = parameters.choice("residual", residual, ("normalised", "plain"))
        self.sensitivity = parameters.choice("sensitivity", sensitivity, ("auto", "poles", "modes"))
        if decimation is not None:
            decimation = parameters.number("decimation", decimation, 1.0, 1e4)
            if not self._is_field:
                raise parameters.refusal("decimation", "none with the paper's method", decimation)
        self.decimation = decimation

    @property
    def _is_field(self) -> bool:
        return self.variant == "field" and self.residual == "normalised"

    def _lags(self, length: int, channels: int) -> int:
        """The given lags, or the usual ones, or as many as a short record can support."""
        choices = self._lag_choices(channels)
        fitting = (n for n in reversed(choices) if self._shortest(n, channels) <= length)
        return next(fitting, choices[0])

    def _lag_choices(self, channels: int) -> range:
        if self.lags is not None:
            return range(self.lags, self.lags + 1)
        fewest = max(
            2, math.ceil(FEWEST_ROWS / channels), math.ceil((self.order or 0) / channels) + 1
        )
        usual = min(math.ceil(USUAL_ROWS / channels), MOST_ROWS // channels)
        return range(fewest, max(fewest, usual) + 1)

    def _dimension(self, lags: int, channels: int) -> int:
        """The most entries that the residual can have."""
        if self.residual == "plain":
            return (2 * lags - 1) * channels**2
        return (lags * channels) ** 2 // 4

    def _shortest(self, lags: int, channels: int) -> int:
        if self._is_field:
            return math.ceil(SAMPLES_PER_ROW * lags * channels * (self.decimation or 1))
        return (2 * self._dimension(lags, channels) + 20) * 4 * lags + 2 * lags

    def _check_first(self, length: int, channels: int) -> None:
        lags = self._lags(length, channels)
        if lags * channels > MOST_ROWS or (lags - 1) * channels < (self.order or 1):
            raise CaptureError(
                f"samples: expected lags x channels <= {MOST_ROWS} and (lags - 1) x channels >= "
                f"order, got {channels} channel(s) with lags {lags} and order {self.order}"
            )
        checks.check_length(length, channels, self._shortest(lags, channels))

    @property
    def _block_count(self) -> int:
        length, channels = self._shape
        lags = self._lags(length, channels)
        fewest = 2 * self._dimension(lags, channels) + 20
        # The plain residual remembers the state, so its blocks must be as long as they can be.
        if self.residual == "plain":
            return fewest
        return max(fewest, min(MAX_BLOCKS, length // (16 * lags)))

    def _blocks(self, samples: Floats) -> tuple[Floats, Floats]:
        if self.residual == "normalised":
            # A loud record says no more about the structure than a quiet one.
            samples = samples / samples.std()
        return subspace.hankel_blocks(samples, self._lags(*self._shape), self._block_count)

    def _learn(self, samples: Floats, speed: float | None) -> None:
        if self._is_field:
            held = _spectra(samples)
            self._hold(held, min(MAX_HELD_VALUES // held.size, MAX_HELD_RECORDS))
            return
        blocks, past = self._blocks(samples)
        trials = self._state.get("trials", np.empty((0, 2)))
        # Scoring each record against the earlier ones shows how well the model's law holds.
        if self._count and (reference := self._reference()):
            surprise = self._law(reference).surprise(self._test(reference, blocks, past).score)
            trials = np.vstack([trials, [reference.image.shape[1], surprise]])[-MAX_TRIALS:]
        terms = {
            "hankel_sum": blocks.mean(axis=0),
            "past_sum": past,
            "noise_sum": subspace.covariance_of_mean(blocks),
        }
        self._keep(trials=trials, **{k: self._state.get(k, 0.0) + v for k, v in terms.items()})

    def _reference(self) -> Reference | None:
        """The reference that the records so far make, if they show any mode."""
        channels = self._shape[1]
        hankel = self._state["hankel_sum"] / self._count
        noise = self._state["noise_sum"] / self._count**2
        weighting = subspace.whitener(self._state["past_sum"] / self._count)
        left, values, right = np.linalg.svd(hankel @ weighting)
        right = weighting @ right.T
        order = self.order or subspace.significant_order(left, values, right, noise)
        order = min(order, len(hankel) - channels)
        if order == 0 or values[0] < 1e-30:
            return None
        image, kernel = left[:, :order], left[:, order:]
        if self.residual == "plain":
            means = subspace.lag_means(np.eye(hankel.size).reshape(-1, *hankel.shape), channels)
            return Reference(hankel, image, kernel, means.T @ noise @ means)
        inverse = right[:, :order] / np.maximum(values[:order], 1e-9 * values[0])
        return Reference(hankel, image, kernel, subspace.projected(noise, kernel, inverse))

    def _test(self, reference: Reference, blocks: Floats, past: Floats) -> Statistic:
        channels = self._shape[1]
        if self.residual == "plain":
            residual = hankel_residuals.plain(reference, blocks, channels)
        else:
            residual = hankel_residuals.normalised(reference, blocks, past, channels)
        return hankel_residuals.likelihood_ratio(residual, self._law(reference))

    def _law(self, reference: Reference) -> Law:
        order, channels = reference.image.shape[1], self._shape[1]
        # Welch's degrees of freedom for the sum of the record's and the reference's covariances.
        degrees = (self._block_count - 1) * (1 + 1 / self._count) ** 2 / (1 + 1 / self._count**3)
        tested = order * channels if self.sensitivity == "modes" else order
        return Law(tested, len(reference.noise) - order * channels, degrees)

    def _conclude(self) -> None:
        if self._is_field:
            self._conclude_in_field()
            return
        reference = self._reference()
        if reference is None:
            raise CaptureError("the baseline is white noise: expected a structure's resonances")
        orders, surprises = self._state["trials"].T
        tail = SurpriseTail.fit(surprises[orders == reference.image.shape[1]])
        threshold = score_at(self._law(reference).surprise, tail.surprise(self.risk))
        self._drop("trials", "hankel_sum", "past_sum", "noise_sum")
        self._keep(**reference._asdict(), tail=tail, threshold=threshold)

    def _conclude_in_field(self) -> None:
        (length, channels), held = self._shape, self._held
        shapes = None if self.sensitivity == "auto" else self.sensitivity == "modes"
        model, tail = FieldReference.fit(
            [self._state[name] for name in held],
            length,
            Settings(self.decimation, self.lags, self.order, shapes),
            self._lag_choices(channels),
        )
        threshold = score_at(model.surprise, tail.surprise(self.risk))
        self._drop(*held)
        self._keep(lagged=model.lagged, model=model[1:], tail=tail, threshold=threshold)

    @property
    def _field(self) -> FieldReference:
        return FieldReference(self._state["lagged"], *self._state["model"].tolist())

    @property
    def _paper(self) -> Reference:
        return Reference(*(self._state[name] for name in Reference._fields))

    def _score(self, samples: Floats, speed: float | None) -> Reading:
        if not self._is_field:
            test = self._test(self._paper, *self._blocks(samples))
            return Reading(test.score, self._in_hertz(test.frequencies, test.shifts))
        found = self._field.judge(_spectra(samples), self._shape[0])
        details = self._in_hertz(found.frequencies, found.shifts) | {"common_shift": found.common}
        if found.is_silent:
            return Reading(0.0, {}, "sensor")
        is_heat = self._field.is_heat(found, self._threshold)
        return Reading(found.score, details, "conditions" if is_heat else "judged")

    def _in_hertz(self, frequencies: Floats, shifts: Floats) -> dict[str, Any]:
        return {
            "frequencies": (frequencies * self.sample_rate).tolist(),
            "shifts": (shifts * self.sample_rate).tolist(),
        }

    def _decibels(self, score: float) -> float:
        return 10 * math.log10(1 + score)

    def _chance(self, score: float) -> float:
        law = self._field if self._is_field else self._law(self._paper)
        return SurpriseTail(*self._state["tail"].tolist()).risk(law.surprise(score))

    @property
    def _rates(self) -> Complexes:
        """The logarithm of each mode's pole, per sample of a capture."""
        if self._is_field:
            return np.asarray(np.log(self._field.poles) / self._field.decimation, np.complex128)
        poles = subspace.Modes.of(self._state["image"], self._shape[1]).poles
        return np.log(poles[poles.imag > 0])

    def _sensitivity(self, threshold: float) -> Sensitivity:
        if self._is_field:
            model = self._field
            error, tested = model.error * math.sqrt(model.scale), model.tested
        else:
            # The Cramer-Rao bound on the frequency of a lightly damped mode.
            rates, tested = self._rates, self._law(self._paper).tested
            errors = np.sqrt(np.abs(rates.real) / self._shape[0]) / rates.imag
            error = float(np.median(errors)) if len(rates) else 1.0
        errors_needed = math.sqrt(max(threshold - tested + 1, 0.0)) + NINE_IN_TEN
        return Sensitivity(
            100 * error * errors_needed,
            "%",
            "a shift of {} in one mode's frequency",
            _USEFUL_SHIFT,
            "use longer records or more sensors"
            if self._is_field
            else 'if the temperature varies or a rotor hums, use the variant "field"',
        )

    def describe(self) -> dict[str, Any]:
        """Adds the `order` and the reference's modes: `frequencies` and `damping` ratios."""
        description = super().describe()
        if not self.calibrated:
            return description
        if self._is_field:
            model = self._field
            description |= {
                "order": int(model.order),
                "lags": len(model.lagged) // 2,
                "decimation": model.decimation,
                "tests_shapes": bool(model.shapes),
                "common_shift": math.sqrt(model.warmth),
            }
        else:
            description |= {"order": self._paper.image.shape[1], "lags": self._lags(*self._shape)}
        rates = self._rates
        return description | {
            "frequencies": (rates.imag * self.sample_rate / (2 * np.pi)).tolist(),
            "damping": (-rates.real / np.abs(rates)).tolist(),
            "tail": SurpriseTail(*self._state["tail"]).describe(),
        }


def _spectra(samples: Floats) -> Floats:
    pooled = spectra.cross_spectra(spectra.without_tones(samples))
    return np.asarray(pooled / (np.abs(pooled).max() + 1e-200), np.float32)
