"""Simulated values with a known story."""

import numpy as np


def wear_a_probe(source, test="R101", positions=("1", "2"), unit="ohm", **head):
    """400 healthy panels, then 60 on which the first position reads low. Returns the fault."""
    values = np.random.default_rng(0).normal(4700, 10, (460, 2))
    values[400:, 0] -= 225
    limits = {"lower": 4465, "upper": [4935, 5000] * 460}
    source.send(values.ravel(), test, head, position=list(positions) * 460, unit=unit, **limits)
    (fault,) = source.faults()
    return fault
