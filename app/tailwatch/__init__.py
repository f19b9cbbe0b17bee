"""Streaming extreme-value anomaly detection.

The names in `__all__` are the library. Everything else in the package is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tailwatch.installation import VERSION, needing_everything

if TYPE_CHECKING:
    from tailwatch.diagnosis.diagnose import diagnose
    from tailwatch.library.files import read
    from tailwatch.library.replaying import replay
    from tailwatch.library.screening import screen
    from tailwatch.library.sending import Client
    from tailwatch.signals.ar_arx import ArArx
    from tailwatch.signals.hankel import HankelTest
    from tailwatch.signals.lamb_wave import LambWave
    from tailwatch.signals.scan import LambScan
    from tailwatch.signals.spectral_mask import SpectralMask
    from tailwatch.tails.design import design_thresholds
    from tailwatch.tails.spot import Spot

__version__ = VERSION

__all__ = [
    "ArArx",
    "Client",
    "HankelTest",
    "LambScan",
    "LambWave",
    "SpectralMask",
    "Spot",
    "design_thresholds",
    "diagnose",
    "read",
    "replay",
    "screen",
]

# Loaded on first use, so that a tester's `tailwatch send` never waits for numba or scipy.
_HOMES = {
    "ArArx": "signals.ar_arx",
    "Client": "library.sending",
    "HankelTest": "signals.hankel",
    "LambScan": "signals.scan",
    "LambWave": "signals.lamb_wave",
    "SpectralMask": "signals.spectral_mask",
    "Spot": "tails.spot",
    "design_thresholds": "tails.design",
    "diagnose": "diagnosis.diagnose",
    "read": "library.files",
    "replay": "library.replaying",
    "screen": "library.screening",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tailwatch' has no attribute {name!r}")
    with needing_everything(f"tailwatch.{name}"):
        return getattr(import_module(f"tailwatch.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
