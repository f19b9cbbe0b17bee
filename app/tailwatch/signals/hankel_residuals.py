"""The plain and the normalised Hankel residual, and the likelihood-ratio test on either.

Equation numbers are those of Gres, Doehler and Mevel, "Hankel matrix-based Mahalanobis distance
for fault detection robust towards changes in process noise covariance" (2021).
"""

from typing import NamedTuple

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.signals.subspace import Complexes, Modes, covariance_of_mean, lag_means, whitener
from tailwatch.signals.surprise import f_surprise


class Reference(NamedTuple):
    """The healthy Hankel matrix, bases of its image and null space, and its residual's noise."""

    hankel: Floats
    image: Floats
    kernel: Floats
    noise: Floats


class Residual(NamedTuple):
    """A residual, its covariance, and its derivatives (one per row) by the modal parameters.

    They are taken at `poles`, which lie a share `progress` of the way from reference to record.
    """

    value: Floats
    covariance: Floats
    poles: Complexes
    progress: float
    by_poles: Floats
    by_shapes: Floats


def plain(reference: Reference, blocks: Floats, channels: int) -> Residual:
    """H_test - H_ref (eq. 7), with each lag once, since repeats make the covariance singular."""
    differences = lag_means(blocks - reference.hankel, channels)
    modes = Modes.of(reference.image, channels)
    right = reference.image.T @ reference.hankel
    by_shapes = modes.by_shapes() @ right
    return Residual(
        differences.mean(axis=0),
        covariance_of_mean(differences) + reference.noise,
        modes.poles,
        0.0,
        lag_means(modes.by_poles(right), channels),
        lag_means(by_shapes, channels),
    )


def normalised(reference: Reference, blocks: Floats, past: Floats, channels: int) -> Residual:
    """H_test Z_test^+ Z_ref - H_ref (eq. 21), on the null space and the row space of H_ref.

    Nothing of it lies elsewhere, and there it is U_ker' H_test Z_test^+ times a constant, which
    the test ignores. The pseudo-inverse is weighted by the record's own past, so that a weakly
    excited mode counts as much as a loud one.
    """
    image, kernel = reference.image, reference.kernel
    hankel, weighting = blocks.mean(axis=0), whitener(past)
    inverse = weighting @ np.linalg.pinv(image.T @ hankel @ weighting, rcond=1e-9)
    tilt = kernel.T @ hankel @ inverse
    # The record's own null space keeps the damage itself out of the estimate of the noise.
    covariance = covariance_of_mean((kernel.T - tilt @ image.T) @ blocks @ inverse)
    # Derivatives half way to the record are good to second order, and the same when healthy.
    modes = Modes.of(image + kernel @ tilt / 2, channels)
    null = kernel.T - tilt @ image.T / 2
    return Residual(
        tilt.ravel(),
        covariance + reference.noise,
        modes.poles,
        0.5,
        (null @ modes.by_poles()).reshape(-1, tilt.size),
        (null @ modes.by_shapes()).reshape(-1, tilt.size),
    )


class Law(NamedTuple):
    """A healthy score's law, from the directions `tested`, those `outside` the modal model, and
    the `degrees` of freedom of the covariance. It tends to chi-square as those grow.
    """

    tested: int
    outside: int
    degrees: float

    @property
    def spare(self) -> float:
        return self.degrees - self.outside - self.tested + 1

    def surprise(self, score: float) -> float:
        """-log P(a healthy score is higher)."""
        return f_surprise(score / self.tested, self.tested, self.spare)


class Statistic(NamedTuple):
    """The score, and the healthy modes' frequencies and their shifts, in cycles per sample."""

    score: float
    frequencies: Floats
    shifts: Floats


def likelihood_ratio(residual: Residual, law: Law) -> Statistic:
    """The GLR statistic (eq. 14), corrected for a covariance that is only an estimate.

    Parameters are tested from the last, the poles, backwards. The others are free to change.
    """
    weighting = whitener(residual.covariance)
    value = residual.value @ weighting
    slopes = np.concatenate([residual.by_shapes, residual.by_poles]) @ weighting
    axes, triangle = np.linalg.qr(slopes.T)
    parts = value @ axes
    # Rao's correction: estimated weights add noise in proportion to the misfit outside the model.
    # It is capped near its healthy size, or damage would count as noise.
    cap = 1.5 * law.outside * law.degrees / (law.degrees - law.outside)
    misfit = float(np.clip(value @ value - parts @ parts, 0.0, cap))
    score = float(np.sum(parts[-law.tested :] ** 2)) * law.spare / (law.degrees + misfit)

    poles, count = residual.poles, len(residual.by_poles)
    changes = np.linalg.lstsq(triangle[-count:, -count:], parts[-count:])[0]
    shifts = changes[len(poles) :] / (2 * np.pi)
    frequencies = np.angle(poles[poles.imag > 0]) / (2 * np.pi) - residual.progress * shifts
    return Statistic(score, frequencies, shifts)
