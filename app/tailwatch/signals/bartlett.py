"""Bartlett's formula: how weighted sums of a record's Hankel matrix vary from record to record."""

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.signals.subspace import Complexes, whitener

# The sum over lags is believed while rounding is at most this share of every variance.
_MOST_ROUNDING = 1e-3


class Bartlett:
    """Of a process whose spectral matrix is root root*, at even frequencies up to half the rate.

    The formula is a sum over lags, or a mean over frequencies. The first takes a few large
    products, and is many times quicker. But its terms cancel, and a record with next to no noise
    leaves nothing of them, so that one takes the second.
    """

    def __init__(self, root: Complexes) -> None:
        self._root, self._channels, self._points = root, root.shape[1], 2 * (len(root) - 1)
        self._blocks: tuple[Floats, Floats] | None = None
        spectra = root @ root.conj().swapaxes(1, 2)
        # Channels that are nearly alike would cancel too, so the sum is over uncorrelated ones.
        white = whitener(spectra.real.mean(axis=0))
        self._mixing = np.linalg.inv(white)
        root = white.T @ root
        self._lagged = np.fft.irfft(root @ root.conj().swapaxes(1, 2), axis=0)

    def of(self, weights: Floats) -> Floats:
        """The sums' covariance, times the samples. Each has a weight for each entry."""
        by_lag = self._by_lag(weights)
        mixed = self._mixing @ by_lag @ self._mixing.T
        covariance = self.over_lags(mixed)
        terms = np.sum(mixed**2, axis=(1, 2, 3)) * np.sum(self._lagged**2)
        if np.all(np.finfo(float).eps * terms <= _MOST_ROUNDING * np.diag(covariance)):
            return covariance
        return self.over_frequencies(by_lag)

    def _by_lag(self, weights: Floats) -> Floats:
        """The weights of the covariances at lag 1 and on, which the Hankel matrix repeats."""
        count, channels = len(weights), self._channels
        lags = weights.shape[1] // channels
        tiles = weights.reshape(count, lags, channels, lags, channels).transpose(0, 1, 3, 2, 4)
        by_lag = np.zeros((count, 2 * lags - 1, channels, channels))
        for row in range(lags):
            by_lag[:, row : row + lags] += tiles[:, row]
        return by_lag

    def over_lags(self, by_lag: Floats) -> Floats:
        """One lag's columns at a time, so that the covariance of all the entries is never held."""
        count, lags, size = len(by_lag), by_lag.shape[1], self._channels**2
        apart, together = self._blocks = self._blocks or self._products(lags)
        flat, half = by_lag.reshape(count, lags * size), np.empty((count, lags, size))
        for lag in range(lags):
            columns = apart[: lags - lag] + together[2 * lag : lags + lag]
            columns[0] /= 2
            half[:, lag] = flat[:, lag * size :] @ columns.reshape(-1, size)
        covariance = half.reshape(flat.shape) @ flat.T
        return np.asarray(covariance + covariance.T)

    def _products(self, lags: int) -> tuple[Floats, Floats]:
        """The two terms of the covariance of R(k) with R(l): by k - l, and by k + l - 2."""
        channels, size = self._channels, self._channels**2
        half, sums = self._points // 2, np.empty((2 * lags + 1, size, size))
        around = self._lagged.reshape(-1, size).take(range(-lags, half + lags + 1), 0, mode="wrap")
        # Each is the sum of R(t + gap) x R(t) around the circle, whose halves mirror each other.
        for gap in range(len(sums)):
            start, count = lags - gap // 2, half + 1 - gap % 2
            earlier, later = around[start:][:count], around[start + gap :][:count]
            sums[gap] = later.T @ earlier
            if not gap % 2:
                sums[gap] -= later[::half].T @ earlier[::half] / 2
        sums = sums.reshape(-1, *[channels] * 4)
        sums = sums + sums.transpose(0, 4, 3, 2, 1)
        apart, together = sums[:lags].transpose(0, 1, 3, 2, 4), sums[2:].transpose(0, 1, 3, 4, 2)
        return apart.reshape(-1, size, size), together.reshape(-1, size, size)

    def over_frequencies(self, by_lag: Floats) -> Floats:
        """With S = root root*, two sums' covariance is the mean of tr(F S G S) / 2."""
        from_zero = np.pad(by_lag, ((0, 0), (1, 0), (0, 0), (0, 0)))
        filters, root = np.fft.rfft(from_zero, self._points, axis=1), self._root
        filters = filters + filters.conj().swapaxes(-1, -2)
        inner = np.einsum("fji,afjk,fkl->afil", root.conj(), filters, root, optimize=True)
        inner[:, [0, -1]] /= np.sqrt(2)
        flat = np.ascontiguousarray(inner).reshape(len(by_lag), root.size).view(np.float64)
        return np.asarray(flat @ flat.T / self._points)
