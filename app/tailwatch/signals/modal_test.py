"""The normalised Hankel test on a record's covariances alone, with the common shift set apart.

The paper estimates the covariance of the whole residual from stretches of the record, which takes
more samples than a short or a decimated record has. Here the residual is weighted as in canonical
variate analysis, and only the few modal parameters' covariance is needed. Bartlett's formula gives
it, because each is a weighted sum of the record's lagged covariances.
"""

import contextlib
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tailwatch.arrays import Floats
from tailwatch.signals.bartlett import Bartlett
from tailwatch.signals.subspace import Complexes, Modes, whitener

# Tuned against benchmarks/hankel.py.
# A state counts if one record shows it: its squared canonical correlation is this many times the
# rows over the samples. Noise alone reaches about 4, and with few rows the second number more.
_SHOWN, _CHANCE = 6.0, 15.0
# A pole with more damping than this belongs to the excitation or to the band's edge, and is free.
_MOST_DAMPING = 0.15
# Enough to resolve a mode with 0.5% of damping at a tenth of the sample rate.
_FREQUENCIES = 1024
# Slopes that are so nearly dependent lose half of their digits in the normal equations.
_MOST_INFLATION = 1e7
# Which changes of the mode shapes are tested: none, all that no sensor's gain explains, or all.
NO_SHAPES, SHAPES_BUT_GAINS, ALL_SHAPES = range(3)


class Record(NamedTuple):
    """The Hankel matrix, and the covariances of the past (newest first) and of the future."""

    hankel: Floats
    past: Floats
    future: Floats

    @classmethod
    def of(cls, covariances: Floats) -> Self:
        """From the covariances at 2 x lags lags."""
        lags, channels = len(covariances) // 2, covariances.shape[1]
        signed = np.concatenate([covariances, covariances[:0:-1].transpose(0, 2, 1)])
        rows, columns = np.indices((lags, lags))
        tilings = rows + columns + 1, columns - rows, rows - columns
        size = lags * channels
        return cls(*(signed[at].transpose(0, 2, 1, 3).reshape(size, size) for at in tilings))

    def spectrum_root(self, channels: int) -> Complexes:
        """A square root of the spectral matrix of an autoregression, at even frequencies."""
        white = whitener(self.past)
        gains = self.hankel[:channels] @ white
        errors = np.linalg.pinv(whitener(self.past[:channels, :channels] - gains @ gains.T)).T
        steps = (gains @ white.T).reshape(channels, -1, channels).transpose(1, 0, 2)
        filters = np.fft.rfft(np.concatenate([np.eye(channels)[None], -steps]), _FREQUENCIES, 0)
        return np.linalg.solve(filters + 1e-12 * np.eye(channels), errors[None])


class Changes(NamedTuple):
    """Estimated changes of the tested parameters, in which the frequencies come last.

    `free` has a row for each way in which they may change for no damage.
    """

    values: Floats
    covariance: Floats
    free: Floats
    frequencies: Floats

    @property
    def shifts(self) -> Floats:
        return self.values[len(self.values) - len(self.frequencies) :]

    @property
    def error(self) -> float:
        """The relative standard error of the median mode's frequency, or 1 if there is none."""
        variances = np.diag(self.covariance)[len(self.values) - len(self.frequencies) :]
        errors = np.sqrt(variances) / (np.abs(self.frequencies) + 1e-9)
        return float(np.median(errors)) if len(errors) else 1.0

    def split(self) -> tuple[float, float, float]:
        """The frequencies' common relative shift, its variance, and chi-square of the rest."""
        common = np.append(np.zeros(len(self.values) - len(self.frequencies)), self.frequencies)
        white = whitener(self.covariance)
        axes, triangle = np.linalg.qr((np.vstack([self.free, common]) @ white).T)
        values, size = self.values @ white, triangle[-1, -1] or 1e-100
        parts = values @ axes
        rest = max(float(values @ values - parts @ parts), 0.0)
        return float(parts[-1] / size), float(size**-2), rest


def order_of(reference: Record, samples: float) -> int:
    correlations = np.linalg.svd(_canonical(reference)[0], compute_uv=False)
    return int(np.sum(correlations**2 * samples > _SHOWN * len(correlations) + _CHANCE))


def _canonical(record: Record) -> tuple[Floats, Floats, Floats]:
    future, past = whitener(record.future), whitener(record.past)
    return future.T @ record.hankel @ past, future, past


class Structure:
    """A reference of some order, and the test of a record against it.

    It may take the spectrum that its own error comes from off a reference that it is `like`.
    """

    def __init__(self, covariances: Floats, order: int, like: "Structure | None" = None) -> None:
        record, self._channels = Record.of(covariances), covariances.shape[1]
        weighted, future, past = _canonical(record)
        left = np.linalg.svd(weighted)[0]
        axes = np.linalg.qr(np.linalg.pinv(future.T) @ left[:, :order], "complete")[0]
        self._image, self._kernel = axes[:, :order], axes[:, order:]
        self._reader = future @ left[:, :order]
        self._inverse = self._right_inverse(record, past)
        self._record, self._like = record, like
        poles = Modes.of(self._image, self._channels).poles
        self.poles = poles[_is_mode(poles)]

    @cached_property
    def _bartlett(self) -> Bartlett:
        if self._like:
            return self._like._bartlett
        return Bartlett(self._record.spectrum_root(self._channels))

    def _right_inverse(self, record: Record, past: Floats) -> Floats:
        """Z^+, weighted by the record's own past."""
        inverse = past @ np.linalg.pinv(self._reader.T @ record.hankel @ past, rcond=1e-9)
        return np.asarray(inverse @ self._reader.T @ self._image)

    def changes(self, covariances: Floats, samples: float, records: int, shapes: int) -> Changes:
        """The record has so many `samples`, and the reference is the mean of so many `records`."""
        record, image, kernel = Record.of(covariances), self._image, self._kernel
        inverse = self._right_inverse(record, whitener(record.past))
        basis = record.hankel @ inverse
        tilt = kernel.T @ basis @ np.linalg.pinv(image.T @ basis, rcond=1e-9)
        # Derivatives half way to the record are good to second order, and the same when healthy.
        halfway, null = image + kernel @ tilt / 2, kernel.T - tilt @ image.T / 2
        modes, own_null = Modes.of(halfway, self._channels), kernel.T - tilt @ image.T
        rows = whitener(own_null @ record.future @ own_null.T)
        columns = whitener(inverse.T @ record.past @ inverse)

        def weighted(slopes: Floats) -> Floats:
            return np.asarray(rows.T @ null @ slopes @ columns).reshape(len(slopes), tilt.size)

        slopes = weighted(np.concatenate([modes.by_shapes(), modes.by_poles()]))
        sizes = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-100
        tested, angles = self._tested(modes, shapes != NO_SHAPES)
        solver = _dual(slopes / sizes, tested) / sizes[tested]
        # Each tested parameter's change is a weighted sum of the tilt's entries.
        weights = rows @ solver.reshape(-1, *tilt.shape) @ columns.T
        covariance = (
            Bartlett(record.spectrum_root(self._channels)).of(own_null.T @ weights @ inverse.T)
            + self._bartlett.of(kernel @ weights @ self._inverse.T) / records
        )
        gains = np.arange(len(image)) % self._channels == np.arange(1, self._channels)[:, None]
        gains = gains if shapes == SHAPES_BUT_GAINS else gains[:0]
        free = weighted(gains[:, :, None] * halfway) @ solver.T
        values = weights.reshape(len(weights), tilt.size) @ tilt.ravel()
        frequencies = angles - values[len(values) - len(angles) :] / 2
        return Changes(values, covariance / samples, free, frequencies)

    def _tested(self, modes: Modes, shapes: bool) -> tuple[NDArray[np.bool_], Floats]:
        """Which shapes, dampings and frequencies are the structure's, and those frequencies."""
        poles = modes.poles
        ringing = np.flatnonzero(poles.imag > 0)
        chosen = np.zeros(len(poles), np.bool_)
        if len(ringing):
            chosen[ringing[np.abs(poles[ringing] - self.poles[:, None]).argmin(axis=1)]] = True
        of_shapes = np.repeat(chosen & shapes, (1 + (poles.imag > 0)) * (self._channels - 1))
        angles = np.asarray(np.angle(poles[chosen]), np.float64)
        return np.concatenate([of_shapes, chosen, chosen[ringing]]), angles


def _dual(slopes: Floats, wanted: NDArray[np.bool_]) -> Floats:
    """Some rows of the transposed pseudo-inverse. The normal equations are far quicker."""
    with contextlib.suppress(np.linalg.LinAlgError):
        inverse = np.linalg.inv(slopes @ slopes.T)
        if np.abs(inverse).max(initial=0.0) < _MOST_INFLATION:
            return np.asarray(inverse[wanted] @ slopes)
    return np.asarray(np.linalg.pinv(slopes, rcond=1e-7).T[wanted])


def _is_mode(poles: Complexes) -> NDArray[np.bool_]:
    rates = np.log(poles + 1e-100j)
    return np.asarray((poles.imag > 0) & (-rates.real < _MOST_DAMPING * np.abs(rates)))
