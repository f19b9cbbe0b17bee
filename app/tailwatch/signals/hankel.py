"""Changes in a structure's modes, seen from its response to unknown excitation."""

import math
from typing import Any

import numpy as np

from tailwatch import parameters
from tailwatch.arrays import Floats
from tailwatch.signals import checks, hankel_residuals, subspace
from tailwatch.signals.baseline import BaselineMonitor
from tailwatch.signals.hankel_residuals import Law, Reference, Statistic
from tailwatch.signals.monitor import CaptureError, Verdict
from tailwatch.signals.surprise import SurpriseTail, score_at

# Rows of the Hankel matrix. The covariance kept while calibrating has rows**4 entries.
FEWEST_ROWS, USUAL_ROWS, MOST_ROWS = 8, 27, 36
MAX_BLOCKS = 1000
MAX_TRIALS = 500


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
            smaller damage, and also a sensor whose gain drifts.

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
        sensitivity: str = "poles",
    ) -> None:
        super().__init__(sample_rate, baseline_size, risk)
        self.order = None if order is None else parameters.integer("order", order, 1, MOST_ROWS - 1)
        self.lags = None if lags is None else parameters.integer("lags", lags, 2, MOST_ROWS)
        self.residual = parameters.choice("residual", residual, ("normalised", "plain"))
        self.sensitivity = parameters.choice("sensitivity", sensitivity, ("poles", "modes"))

    def _lags(self, length: int, channels: int) -> int:
        """The given lags, or the usual ones, or as many as a short record can support."""
        if self.lags is not None:
            return self.lags
        fewest = max(
            2, math.ceil(FEWEST_ROWS / channels), math.ceil((self.order or 0) / channels) + 1
        )
        usual = min(math.ceil(USUAL_ROWS / channels), MOST_ROWS // channels)
        fitting = (n for n in range(usual, fewest, -1) if self._shortest(n, channels) <= length)
        return next(fitting, fewest)

    def _dimension(self, lags: int, channels: int) -> int:
        """The most entries that the residual can have."""
        if self.residual == "plain":
            return (2 * lags - 1) * channels**2
        return (lags * channels) ** 2 // 4

    def _shortest(self, lags: int, channels: int) -> int:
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

    def _learn(self, samples: Floats) -> None:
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
        reference = self._reference()
        if reference is None:
            raise CaptureError("the baseline is white noise: expected a structure's resonances")
        orders, surprises = self._state["trials"].T
        tail = SurpriseTail.fit(surprises[orders == reference.image.shape[1]])
        threshold = score_at(self._law(reference).surprise, tail.surprise(self.risk))
        self._drop("trials", "hankel_sum", "past_sum", "noise_sum")
        self._keep(**reference._asdict(), tail=tail, threshold=threshold)

    def _score(self, samples: Floats) -> Verdict:
        reference = Reference(*(self._state[name] for name in Reference._fields))
        test = self._test(reference, *self._blocks(samples))
        surprise = self._law(reference).surprise(test.score)
        details = {
            "frequencies": (test.frequencies * self.sample_rate).tolist(),
            "shifts": (test.shifts * self.sample_rate).tolist(),
        }
        return self._verdict(test.score, SurpriseTail(*self._state["tail"]).risk(surprise), details)

    def describe(self) -> dict[str, Any]:
        """Adds the `order` and the reference's modes: `frequencies` and `damping` ratios."""
        description = super().describe()
        if not self.calibrated:
            return description
        poles = subspace.Modes.of(self._state["image"], self._shape[1]).poles
        rates = np.log(poles[poles.imag > 0])
        return description | {
            "order": self._state["image"].shape[1],
            "lags": self._lags(*self._shape),
            "frequencies": (rates.imag * self.sample_rate / (2 * np.pi)).tolist(),
            "damping": (-rates.real / np.abs(rates)).tolist(),
            "tail": SurpriseTail(*self._state["tail"]).describe(),
        }
