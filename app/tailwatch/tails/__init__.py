"""Extreme-value tails: the GPD fit, SPOT and DSPOT, and offline threshold design."""
