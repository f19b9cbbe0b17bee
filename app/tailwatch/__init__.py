"""Streaming extreme-value anomaly detection.

The names in `__all__` are the library. Everything else in the package is internal.
"""

from importlib import import_module
from typing import Any

# Loaded on first use, so that a tester's `tailwatch send` never waits for numba or scipy.
_HOMES = {
    "Spot": "tailwatch.tails.spot",
}

__all__ = ["Spot"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tailwatch' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
