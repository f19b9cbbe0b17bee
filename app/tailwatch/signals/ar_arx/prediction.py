"""The two-stage model of one channel: an AR fit, whose residual is the input of an ARX fit."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailwatch.arrays import Floats

# As if noise 100 dB down were added, so that a pure tone still has one best model.
_RIDGE = 1e-10
_ROWS_AT_ONCE = 8192


class Orders(NamedTuple):
    """How many past values each part of the model sees."""

    ar: int
    outputs: int
    inputs: int

    @property
    def warm_up(self) -> int:
        """Samples at the start of a capture that have no prediction."""
        return self.ar + max(self.outputs, self.inputs)


class ChannelModel:
    """x[t] = sum(alpha[i] x[t-i]) + sum(beta[j] e[t-j]) + error[t], with e the AR residual.

    `coefficients` (the alphas, then the betas, each oldest first) are this channel's own best,
    and `log_size` is the log of the mean size of the errors that they leave.
    """

    def __init__(self, channel: Floats, orders: Orders) -> None:
        peak = np.abs(channel).max()
        deviation = np.std(channel / peak)
        signal = channel / peak / deviation
        past = sliding_window_view(signal[:-1], orders.ar)
        self.ar, past_gram = _regress([past], signal[orders.ar :])
        residual = signal[orders.ar :] - np.correlate(signal[:-1], self.ar)
        # Other AR coefficients, off by d, leave errors of 1 + d' this d times the mean square.
        self.curvature = past_gram / (np.mean(residual**2) + _RIDGE)

        self._orders = orders
        self._target = signal[orders.warm_up :]
        self._outputs = signal[-len(self._target) - orders.outputs : -1]
        self._inputs = residual[-len(self._target) - orders.inputs : -1]
        lagged = [
            sliding_window_view(self._outputs, orders.outputs),
            sliding_window_view(self._inputs, orders.inputs),
        ]
        self.coefficients, gram = _regress(lagged, self._target)
        self._size = float(np.abs(self._errors(self.coefficients)).mean()) + _RIDGE**0.5
        self.log_size = float(np.log(self._size * peak * deviation))
        # The inverse covariance of the coefficients, were the errors white.
        self.information = gram * len(self._target) / (self._size**2 * np.pi / 2)

    def errors(self, coefficients: Floats, log_size: float) -> Floats:
        """The errors that other coefficients leave, in units of exp(`log_size`)."""
        return np.asarray(
            self._errors(coefficients) / self._size * np.exp(self.log_size - log_size)
        )

    def _errors(self, coefficients: Floats) -> Floats:
        alpha, beta = np.split(coefficients, [self._orders.outputs])
        predicted = np.correlate(self._outputs, alpha) + np.correlate(self._inputs, beta)
        return np.asarray(self._target - predicted)


def _regress(blocks: list[Floats], target: Floats) -> tuple[Floats, Floats]:
    """Least-squares coefficients and the regressors' Gram matrix, in bounded memory."""
    width = sum(block.shape[1] for block in blocks)
    products = np.zeros((width + 1, width + 1))
    for start in range(0, len(target), _ROWS_AT_ONCE):
        rows = np.column_stack([part[start : start + _ROWS_AT_ONCE] for part in (*blocks, target)])
        products += rows.T @ rows
    products /= len(target)
    gram = products[:-1, :-1] + _RIDGE * np.eye(width)
    return np.linalg.solve(gram, products[:-1, -1]).astype(np.float64), gram
