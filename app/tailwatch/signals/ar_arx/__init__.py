"""Damage detection and location from the prediction errors of a time-series model."""

from tailwatch.signals.ar_arx.detector import ArArx

__all__ = ["ArArx"]
