"""Hankel matrices of output covariances, their order, and their sensitivity to the modes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tailwatch.arrays import Floats

Complexes = NDArray[np.complexfloating[Any, Any]]
# What is left of a matrix is noise if its energy is within this factor of the noise's.
NOISE_MARGIN = 3.0
ROWS_AT_ONCE = 4096


def hankel_blocks(samples: Floats, lags: int, count: int) -> tuple[Floats, Floats]:
    """The Hankel matrix of each of `count` stretches of a record, and the past's covariance.

    Each is a mean of outer products of future and past, not a tiling of lagged covariances. The
    null space then cancels the state in every product, so even short stretches are independent.
    """
    channels = samples.shape[1]
    size = lags * channels
    windows = sliding_window_view(samples.ravel(), 2 * size)[::channels]
    length = len(windows) // count
    blocks, past_covariance = np.empty((count, size, size)), np.zeros((size, size))
    group = max(1, ROWS_AT_ONCE // length)
    for first in range(0, count, group):
        rows = windows[first * length : min(first + group, count) * length]
        past = np.ascontiguousarray(rows[:, :size])
        future = np.ascontiguousarray(rows[:, size:]).reshape(-1, length, size)
        blocks[first : first + group] = future.transpose(0, 2, 1) @ past.reshape(future.shape)
        past_covariance += past.T @ past
    newest_first = np.arange(size).reshape(lags, channels)[::-1].ravel()
    past_covariance = past_covariance[np.ix_(newest_first, newest_first)]
    return blocks[:, :, newest_first] / length, past_covariance / (count * length)


def covariance_of_mean(blocks: Floats) -> Floats:
    """The covariance of the mean of independent blocks, each flattened."""
    flat = blocks.reshape(len(blocks), -1)
    centred = flat - flat.mean(axis=0)
    return np.asarray(centred.T @ centred / (len(flat) * (len(flat) - 1)))


def whitener(covariance: Floats) -> Floats:
    """W such that W' covariance W = I, with directions that hardly vary held to a floor."""
    variances, axes = np.linalg.eigh(covariance)
    return np.asarray(axes / np.sqrt(np.maximum(variances, max(1e-12 * variances[-1], 1e-60))))


def projected(covariance: Floats, left: Floats, right: Floats) -> Floats:
    """The covariance of left' H right, from that of H."""
    # One axis at a time, which is far less work than a product with kron(left, right).
    tensor = covariance.reshape((len(left), len(right)) * 2)
    for basis in left, right, left, right:
        tensor = np.tensordot(tensor, basis, axes=(0, 0))
    return tensor.reshape(left.shape[1] * right.shape[1], -1)


def significant_order(left: Floats, values: Floats, right: Floats, covariance: Floats) -> int:
    """How many singular values must go before the rest is no more than estimation noise."""
    variances = np.diag(projected(covariance, left, right)).reshape(len(values), -1)
    for order in range(len(values)):
        noise = variances[order:, order:].sum() + 1e-20 * values[0] ** 2
        if np.sum(values[order:] ** 2) <= NOISE_MARGIN * noise:
            return order
    return len(values)


def lag_means(hankels: Floats, channels: int) -> Floats:
    """The distinct entries of Hankel matrices: the mean of each block anti-diagonal, flattened."""
    lags = hankels.shape[-1] // channels
    tiles = hankels.reshape(len(hankels), lags, channels, lags, channels)
    sums = np.zeros((len(hankels), 2 * lags - 1, channels, channels))
    for row in range(lags):
        sums[:, row : row + lags] += tiles[:, row].transpose(0, 2, 1, 3)
    repeats = np.convolve(np.ones(lags), np.ones(lags))
    return np.asarray(sums / repeats[:, None, None]).reshape(
        len(hankels), len(repeats) * channels**2
    )


@dataclass(frozen=True)
class Modes:
    """A basis of the observability space, split into modes: basis = observed @ weights.

    Of each conjugate pair, only the pole with a positive frequency is kept.
    """

    poles: Complexes
    observed: Complexes
    weights: Complexes
    channels: int

    @classmethod
    def of(cls, basis: Floats, channels: int) -> "Modes":
        """Identify the modes from the basis's invariance under a shift of one sample."""
        transition = np.linalg.lstsq(basis[:-channels], basis[channels:])[0]
        poles, vectors = np.linalg.eig(transition)
        kept = np.flatnonzero(poles.imag >= 0)
        kept = kept[np.argsort(np.angle(poles[kept]), kind="stable")]
        return cls(poles[kept], basis @ vectors[:, kept], np.linalg.pinv(vectors)[kept], channels)

    def by_poles(self, right: Floats | None = None) -> Floats:
        """The basis's derivatives by the log of each pole: first all dampings, then frequencies.

        Given `right`, they are those of the Hankel matrix basis @ right, whose columns age too.
        """
        lag = np.arange(len(self.observed)) // self.channels
        weights = self.weights if right is None else self.weights @ right
        age = lag[:, None] if right is None else lag[:, None] + lag
        slopes = age * self.observed.T[:, :, None] * weights[:, None, :]
        return np.concatenate([2 * slopes.real, -2 * slopes.imag[self.poles.imag > 0]])

    def by_shapes(self) -> Floats:
        """The basis's derivatives by the mode shapes, each scaled to its largest entry."""
        lags = len(self.observed) // self.channels
        slopes = []
        for pole, observed, weights in zip(self.poles, self.observed.T, self.weights, strict=True):
            history = observed.reshape(lags, self.channels)
            pivot = np.argmax(np.abs(history).sum(axis=0))
            for channel in np.delete(np.arange(self.channels), pivot):
                moved = np.zeros_like(history)
                moved[:, channel] = history[:, pivot]
                slope = np.outer(moved, weights)
                slopes += [slope.real, slope.imag] if pole.imag > 0 else [slope.real]
        return np.reshape(slopes, (-1, len(self.observed), self.weights.shape[1]))
