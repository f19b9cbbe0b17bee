"""Offline threshold design: healthy values and a risk in, thresholds and their evidence out."""

from tailwatch.tails.design.result import Design
from tailwatch.tails.design.thresholds import design_thresholds

__all__ = ["Design", "design_thresholds"]
