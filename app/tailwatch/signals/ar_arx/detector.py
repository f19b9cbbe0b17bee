"""The AR-ARX monitor."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from tailwatch import parameters
from tailwatch.arrays import Floats
from tailwatch.signals import checks
from tailwatch.signals.ar_arx.normaliser import Normaliser
from tailwatch.signals.ar_arx.outliers import CountLaw, count_outside, error_limits, evened
from tailwatch.signals.ar_arx.prediction import ChannelModel, Orders
from tailwatch.signals.ar_arx.stiffness import Resonances
from tailwatch.signals.baseline import BaselineMonitor, Reading
from tailwatch.signals.monitor import NINE_IN_TEN, CaptureError, Sensitivity

# The baseline is held whole until it is complete: at most 128 MiB.
MAX_HELD_VALUES = 2**24
MAX_HELD_CAPTURES = 500
_SAMPLES_PER_COEFFICIENT = 5
_FOLDS = 25
# Errors that must grow by more than this, in percent, leave only gross damage to be seen.
_USEFUL_GROWTH = 20.0


class ArArx(BaselineMonitor):
    """Alarms when a healthy model stops predicting a structure's vibration, and says where.

    Each channel gets an AR fit, whose residual e stands in for the unmeasured force in

        x[t] = sum(alpha[i] x[t-i]) + sum(beta[j] e[t-j]) + error[t]

    An auto-associative network turns the capture's own alpha, beta and error size into those of
    the healthy structure at the same excitation level. The errors that these leave are counted
    outside Gumbel limits. The score is the highest count, and its channel is nearest the damage.

    Outliers show impacts, and not a loss of stiffness. The field variant also measures how much
    better the capture's own AR model predicts it than a healthy one (see `Resonances`). That is put
    on the scale of the counts, and the score is the higher of the two. Each has half the risk.

    Args:
        sample_rate: Samples per second. It only labels the time of the worst error.
        baseline_size: Healthy captures to learn from. They should span the excitation levels.
        risk: The chance that a healthy capture alarms.
        ar_order: Past samples in the AR fit. It should exceed twice the number of modes.
        output_order: Past samples in the ARX fit (the alphas).
        input_order: Past residuals in the ARX fit (the betas).
        bottleneck: Operating conditions that vary independently, such as level and temperature.
            Each needs six baseline captures. With 0, only the signal's size is normalised.
        outlier_share: The share of healthy errors outside the limits. Lower it for rare impacts.
        variant: "field" also sees a loss of stiffness. "paper" only counts outliers.
        tail: "streaming" refines the threshold with each healthy score. "frozen" keeps the first.
        threshold: A score to alarm above, in place of the learned one.

    >>> rng = np.random.default_rng(0)
    >>> monitor = ArArx(sample_rate=512).fit(rng.normal(size=(25, 2048, 3)))
    >>> monitor.step(4 * rng.normal(size=(2048, 3))).alarm  # louder, and healthy
    False
    >>> rattling = rng.normal(size=(2048, 3))
    >>> rattling[::25, 2] += 6
    >>> verdict = monitor.step(rattling)
    >>> verdict.alarm, verdict.details["worst_channel"]
    (True, 2)
    """

    method = "ar_arx"
    _min_baseline = 3
    _max_channels = checks.MAX_CHANNELS
    _max_values = 2**21

    def __init__(
        self,
        *,
        sample_rate: float = 1.0,
        baseline_size: int = 25,
        risk: float = 1e-3,
        ar_order: int = 30,
        output_order: int = 5,
        input_order: int = 5,
        bottleneck: int = 2,
        outlier_share: float = 0.01,
        variant: str = "field",
        tail: str = "streaming",
        threshold: float | None = None,
    ) -> None:
        parameters.integer("baseline_size", baseline_size, self._min_baseline, MAX_HELD_CAPTURES)
        super().__init__(sample_rate, baseline_size, risk, variant, tail, threshold)
        self.ar_order = parameters.integer("ar_order", ar_order, 1, 100)
        self.output_order = parameters.integer("output_order", output_order, 1, 20)
        self.input_order = parameters.integer("input_order", input_order, 1, 20)
        self.bottleneck = parameters.integer("bottleneck", bottleneck, 0, 5)
        self.outlier_share = parameters.number("outlier_share", outlier_share, 1e-4, 0.1)
        self._orders = Orders(self.ar_order, self.output_order, self.input_order)

    def _check_first(self, length: int, channels: int) -> None:
        checks.check_length(length, channels, max(_SAMPLES_PER_COEFFICIENT * sum(self._orders), 64))
        if length * channels * self.baseline_size > MAX_HELD_VALUES:
            raise CaptureError(
                f"samples: expected at most {MAX_HELD_VALUES // self.baseline_size} values with a "
                f"baseline_size of {self.baseline_size}, got {length * channels}"
            )

    def _learn(self, samples: Floats, speed: float | None) -> None:
        self._hold(samples, min(MAX_HELD_VALUES // samples.size, MAX_HELD_CAPTURES))

    def _conclude(self) -> None:
        held = self._held
        models = [self._models(self._state[name]) for name in held]
        normaliser, errors = self._cross_validate(models)
        errors, channels = evened(errors) if self._is_field else errors, range(self._shape[1])
        limits = np.array([error_limits(errors[:, each], self.outlier_share) for each in channels])
        law, risk = CountLaw.fit(count_outside(errors, limits)), self.risk / (1 + self._is_field)
        threshold = law.threshold(risk, errors.shape[-1], whole=not self._is_field)
        if threshold is None:
            raise CaptureError(
                f"{len(held)} captures this short or this varied support no threshold at a risk of "
                f"{self.risk:g}: expected more captures, longer ones or a higher risk"
            )
        if self._is_field:
            self._keep(**Resonances.fit(models, risk)._asdict())
        self._drop(*held)
        self._keep(**normaliser._asdict(), **law._asdict(), limits=limits, threshold=threshold)

    def _cross_validate(self, models: list[list[ChannelModel]]) -> tuple[Normaliser, Floats]:
        """The normaliser, and each capture's errors under one that never saw that capture."""
        coefficients = np.array([[model.coefficients for model in row] for row in models])
        log_sizes = np.array([[model.log_size for model in row] for row in models])
        information = np.array(
            [
                sum(model.information for model in column) / len(models)
                for column in zip(*models, strict=True)
            ]
        )
        length = self._shape[0] - self._orders.warm_up

        def train(rows: Any) -> Normaliser:
            features = coefficients[rows], log_sizes[rows]
            return Normaliser.train(*features, information, length, self.bottleneck)

        everyone = np.arange(len(models))
        errors = np.empty((*log_sizes.shape, length))
        for fold in np.array_split(everyone, min(_FOLDS, len(models))):
            others = train(np.delete(everyone, fold))
            errors[fold] = [others.errors(models[row]) for row in fold]
        return train(everyone), errors

    def _errors(self, samples: Floats) -> tuple[Floats, list[ChannelModel]]:
        """Those that the healthy model leaves, and the capture's own models."""
        normaliser = Normaliser(*(self._state[name] for name in Normaliser._fields))
        models = self._models(samples)
        return normaliser.errors(models), models

    def _score(self, samples: Floats, speed: float | None) -> Reading:
        errors, models = self._errors(samples)
        counts = count_outside(evened(errors) if self._is_field else errors, self._state["limits"])
        worst, details = int(counts.argmax()), dict[str, Any](counts=counts.tolist())
        score = float(counts[worst])
        if self._is_field:
            misfits = self._resonances.misfits(models)
            details["misfits"] = misfits.round(3).tolist()
            # Impacts spoil the fit too, and their counts place them better: so past the threshold a
            # misfit counts only by its logarithm.
            ratio = float(misfits.max())
            as_count = self._state["threshold"][0] * (ratio if ratio < 1 else 1 + math.log(ratio))
            if as_count > score:
                worst, score = int(misfits.argmax()), float(as_count)
        moment = self._orders.warm_up + int(np.abs(errors[worst]).argmax())
        self._keep(counts=counts)
        details |= {"worst_channel": worst, "worst_time_s": moment / self.sample_rate}
        return Reading(score, details)

    def _decibels(self, score: float) -> float:
        return 20 * math.log10(1 + score)

    def _chance(self, score: float) -> float:
        chance = self._law.probability(score)
        if not self._is_field:
            return chance
        ratio = score / float(self._state["threshold"][0])
        return min(chance + self._resonances.chance(_misfit_at(ratio)), 1.0)

    def _sensitivity(self, threshold: float) -> Sensitivity:
        if self._is_field:
            ratio = _misfit_at(threshold / float(self._state["threshold"][0]))
            growth = self._resonances.growth(ratio)
        else:
            errors = self._shape[0] - self._orders.warm_up
            sure = (threshold + NINE_IN_TEN * math.sqrt(threshold) + 1) / errors
            # Errors that grow by a factor pass their limits as they would limits so much nearer.
            growth = ndtri(self.outlier_share / 2) / ndtri(min(sure / 2, 0.49))
        return Sensitivity(
            100 * max(float(growth) - 1, 0.0),
            "%",
            "prediction errors that grow by {}",
            _USEFUL_GROWTH,
            "learn from more or longer captures, under a steadier excitation",
        )

    @property
    def _resonances(self) -> Resonances:
        return Resonances(*(self._state[name] for name in Resonances._fields))

    @property
    def _law(self) -> CountLaw:
        return CountLaw(*(self._state[name] for name in CountLaw._fields))

    def _models(self, samples: Floats) -> list[ChannelModel]:
        return [ChannelModel(channel, self._orders) for channel in samples.T]

    def describe(self) -> dict[str, Any]:
        """Adds, per channel, the `limits`, the `healthy_counts` and the latest `counts`."""
        description = super().describe()
        if not self.calibrated:
            return description
        return description | {
            "limits": self._state["limits"].tolist(),
            "healthy_counts": self._law.typical().round(1).tolist(),
            "counts": self._state["counts"].tolist() if "counts" in self._state else None,
        }


def _misfit_at(ratio: float) -> float:
    """The misfit whose score is this multiple of the baseline's threshold."""
    return ratio if ratio < 1 else math.exp(min(ratio - 1, 100.0))
