"""Auto-associative normalisation: the healthy model for a capture's operating condition."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.signals.ar_arx.prediction import ChannelModel

# A node has two terms in the decoder, and a few captures are needed to pin down each.
_CAPTURES_PER_NODE = 6
# How far past the baseline's operating conditions the decoder is trusted, as a share of them.
_MARGIN = 0.25


class Normaliser(NamedTuple):
    """A network that reproduces healthy features through a bottleneck of a few nodes.

    The features are a capture's excitation level, each channel's error size relative to that
    level, and the ARX coefficients, all in units of their sampling error. The encoder is their
    principal axes and the decoder is quadratic in each node, so training is closed-form and the
    same everywhere. Only what varied among healthy captures can pass, and only about as far as it
    varied: the output is a healthy model even when the input is not.
    """

    typical_sizes: Floats
    whitening: Floats
    size_weight: Floats
    centre: Floats
    encoder: Floats
    bounds: Floats
    decoder: Floats

    @classmethod
    def train(
        cls, coefficients: Floats, log_sizes: Floats, information: Floats, errors: int, nodes: int
    ) -> Self:
        """Learn from captures x channels of coefficients and log sizes, each of `errors` errors."""
        typical_sizes = log_sizes.mean(axis=0)
        spectrum, axes = np.linalg.eigh(information)
        roots = np.sqrt(np.maximum(spectrum, 1e-14 * spectrum[:, -1:]))
        whitening = axes * roots[:, None, :] @ axes.transpose(0, 2, 1)
        size_weight = np.sqrt([2.0 * errors])
        features = _features(coefficients, log_sizes - typical_sizes, whitening, size_weight)
        centre = features.mean(axis=0)
        nodes = min(nodes, len(features) // _CAPTURES_PER_NODE)
        _, strengths, directions = np.linalg.svd(features - centre, full_matrices=False)
        # A node's value has about unit variance over the baseline.
        deviations = np.maximum(strengths[:nodes] / np.sqrt(len(features)), 1.0)
        encoder = directions[:nodes].T / deviations
        codes = (features - centre) @ encoder
        margin = _MARGIN * np.ptp(codes, axis=0)
        bounds = np.stack([codes.min(axis=0) - margin, codes.max(axis=0) + margin])
        terms = _terms(codes)
        # The ridge keeps the curve straight when the baseline has only two conditions.
        ridge = np.diag([0.0] + [1e-6] * len(deviations) + [0.5] * len(deviations))
        decoder = np.linalg.solve(terms.T @ terms + ridge, terms.T @ features).astype(np.float64)
        return cls(typical_sizes, whitening, size_weight, centre, encoder, bounds, decoder)

    def expect(self, coefficients: Floats, log_sizes: Floats) -> tuple[Floats, Floats]:
        """The coefficients and log error sizes of a healthy structure in this condition."""
        sizes = log_sizes - self.typical_sizes
        features = _features(coefficients, sizes, self.whitening, self.size_weight)
        code = np.clip((features - self.centre) @ self.encoder, *self.bounds)
        _, offsets, whitened = np.split(_terms(code) @ self.decoder, [1, 1 + len(sizes)])
        healthy = np.linalg.solve(self.whitening, whitened.reshape(len(sizes), -1, 1))[..., 0]
        offsets = offsets / self.size_weight
        # The level is measured, not decoded, so that one outside the baseline's still scales.
        level = np.median(sizes - offsets)
        return healthy.astype(np.float64), self.typical_sizes + level + offsets

    def errors(self, models: Sequence[ChannelModel]) -> Floats:
        """Channels x samples of a capture's errors under the healthy model, in its error sizes."""
        own = np.array([model.coefficients for model in models])
        healthy, log_sizes = self.expect(own, np.array([model.log_size for model in models]))
        return np.array(list(map(ChannelModel.errors, models, healthy, log_sizes)))


def _features(coefficients: Floats, sizes: Floats, whitening: Floats, weight: Floats) -> Floats:
    # Damage is local, so the median channel tells the excitation level.
    level = np.median(sizes, axis=-1, keepdims=True)
    whitened = (whitening @ coefficients[..., None]).reshape(*sizes.shape[:-1], -1)
    return np.concatenate([weight * level, weight * (sizes - level), whitened], axis=-1)


def _terms(codes: Floats) -> Floats:
    return np.concatenate([np.ones((*codes.shape[:-1], 1)), codes, codes**2], axis=-1)
