"""How far a capture's own AR model is from the healthy one.

A loss of stiffness moves the resonances. That makes no outliers, but it makes every prediction a
little worse. Each channel has two misfits: the excess error of the healthy model, which sees any
change; and the shifts of its sharp poles, which see a smaller one, as forces do not move them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial.polynomial import polyder, polyroots, polyval
from scipy import special

from tailwatch.arrays import Floats
from tailwatch.signals.ar_arx.prediction import ChannelModel
from tailwatch.signals.subspace import Complexes
from tailwatch.signals.surprise import score_at

# These three are tuned against benchmarks/ar_arx.py.
# A direction in which healthy captures vary this many times as much as in the median one counts
# for half.
_FORGIVEN = 3.0
# The poles that an AR fit spends on noise lie further inside the unit circle than this.
_SHARP = 0.95
# A pole is followed so far, in radians per sample, for each step of Newton's method.
_STEP, _STEPS = 0.03, 2
# The powers that make the two misfits about normal. A third would do for chi-square (Wilson and
# Hilferty), but both lean further to the right. Tuned likewise.
_POWERS = np.array([[0.05], [0.15]])
# Forces that move about now and then add several percent to the excess error, which no short
# baseline shows. So where there are poles to see smaller changes, its limit is at least this.
_LEAST_LIMITS = np.array([[0.08], [0.0]])
# Friction changes the modes with the level of vibration. So misfits count for half at this much log
# level outside the baseline's, and for no less than the second number's inverse. Tuned likewise.
_LEVEL_MARGIN, _MOST_EASING = 0.3, 6.0
# The weight, in captures, of what the other channels say about one misfit's scatter.
_BORROWED = 5
_TINY = 1e-12


class Resonances(NamedTuple):
    """Arrays are channels x features, after a first axis for the two misfits where they differ.

    The excitation and the temperature move the features too, but in a few directions, which the
    baseline shows and the `metrics` forgive. A power of each misfit is taken for Student's t.
    `poles` are real and imaginary parts in turn, and zero past a channel's last sharp one.
    """

    levels: Floats
    poles: Floats
    usual: Floats
    metrics: Floats
    misfit_centres: Floats
    misfit_scales: Floats
    misfit_limits: Floats
    misfit_freedom: Floats

    @classmethod
    def fit(cls, models: Sequence[Sequence[ChannelModel]], risk: float) -> Self:
        """Learn from captures x channels. Each capture's misfit is that against all the others."""
        ar = np.array([[model.ar for model in row] for row in models])
        count, channels, order = ar.shape
        poles = np.array([_sharp_poles(mean) for mean in ar.mean(axis=0)])
        features = np.stack([_features(one, poles) for one in ar], axis=2)
        usual = features.mean(axis=2)
        metrics, misfits = np.zeros((2, channels, order, order)), np.zeros((2, channels, count))
        for channel, (errors, shifts) in enumerate((features - usual[:, :, None]).swapaxes(0, 1)):
            values, axes = np.linalg.eigh(np.mean([row[channel].curvature for row in models], 0))
            root = axes * np.sqrt(np.maximum(values, _TINY * values[-1]))
            metrics[0, channel], misfits[0, channel] = _forgiving(errors, root)
            if (sharp := np.flatnonzero(poles[channel])).size:
                root = np.eye(order)[:, sharp] / (shifts.std(axis=0)[sharp] + _TINY)
                metrics[1, channel], misfits[1, channel] = _forgiving(shifts, root)

        freedom = count - 1 + _BORROWED
        normal = (misfits + _TINY) ** _POWERS[..., None]
        centres = normal.mean(axis=2)
        # Chi-square would scatter by at least this much.
        variances = np.maximum(normal.var(axis=2, ddof=1), (_POWERS * centres) ** 2 * 2 / order)
        borrowed = _BORROWED * np.median(variances, axis=1, keepdims=True)
        scales = np.sqrt(((count - 1) * variances + borrowed) / freedom * (1 + 1 / count))
        reach = score_at(lambda t: -special.stdtr(freedom, -t), -risk / scales.size)
        least = _LEAST_LIMITS * poles.any(axis=1)
        widening = np.maximum(least**_POWERS / (centres + reach * scales), 1.0)
        centres, scales = centres * widening, scales * widening
        limits = np.minimum(centres + reach * scales, 1e6) ** (1 / _POWERS)
        law = centres, scales, limits, np.array([freedom])
        levels = list(map(_level, models))
        return cls(
            np.array([min(levels), max(levels)]), poles.view(np.float64), usual, metrics, *law
        )

    def misfits(self, models: Sequence[ChannelModel]) -> Floats:
        """Each channel's larger misfit, over its limit."""
        ar = np.array([model.ar for model in models])
        changes = _features(ar, self.poles.view(np.complex128)) - self.usual
        misfits = np.einsum("kci,kcij,kcj->kc", changes, self.metrics, changes)
        outside = max(self.levels[0] - _level(models), _level(models) - self.levels[1], 0.0)
        easing = min(1 + (outside / _LEVEL_MARGIN) ** 2, _MOST_EASING)
        return np.asarray((np.maximum(misfits, 0.0) / self.misfit_limits).max(axis=0) / easing)

    def chance(self, ratio: float) -> float:
        """That some misfit of a healthy capture has this multiple of its limit."""
        normal = (ratio * self.misfit_limits) ** _POWERS
        standard = (normal - self.misfit_centres) / self.misfit_scales
        return float(special.stdtr(self.misfit_freedom, -standard).sum())

    def growth(self, ratio: float) -> float:
        """By what factor errors must grow, in the median channel, to reach this multiple."""
        return math.sqrt(1 + ratio * float(np.median(self.misfit_limits[0])))


def _level(models: Sequence[ChannelModel]) -> float:
    return sum(model.log_size for model in models) / len(models)


def _sharp_poles(ar: Floats) -> Complexes:
    roots = polyroots(np.append(-ar, 1.0)).astype(np.complex128)
    sharp = roots[(roots.imag > 0) & (np.abs(roots) > _SHARP)]
    return np.pad(sharp, (0, len(ar) - len(sharp)))


def _features(ar: Floats, poles: Complexes) -> Floats:
    """A capture's coefficients, and the angle from each healthy pole to the capture's own."""
    polynomials = np.vstack([-ar.T, np.ones(len(ar))])[..., None]
    slopes, own = polyder(polynomials), poles
    for _ in range(_STEPS):
        step = polyval(own, polynomials, False) / (polyval(own, slopes, False) + _TINY)
        own = own - step / np.maximum(np.abs(step) / _STEP, 1.0)
    return np.stack([ar, np.angle(own * poles.conj()) * (poles != 0)])


def _forgiving(changes: Floats, root: Floats) -> tuple[Floats, Floats]:
    """The metric root root' less what the changes have in common, and their sizes when left out."""
    changes = changes @ root
    count, size = changes.shape
    scatter = changes.T @ changes
    ridge = _FORGIVEN * float(np.median(np.linalg.eigvalsh(scatter)[-(count - 1) :])) + _TINY
    metric = np.linalg.inv(np.eye(size) + scatter / ridge)
    # Leaving a capture out moves the mean and takes one term from the scatter (Sherman-Morrison).
    grown = count / (count - 1)
    own = np.einsum("ni,ij,nj->n", changes, metric, changes)
    left_out = grown**2 * own / np.maximum(1 - grown * own / ridge, _TINY)
    return root @ metric @ root.T, np.maximum(left_out, 0.0)
