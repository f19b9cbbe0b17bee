"""Absolute limits from a nominal value and its tolerances, for every format."""

import math

PERCENT, PPM = 1e-2, 1e-6


def around(nominal: float, below: float, above: float, share: float = 0) -> tuple[float, float]:
    """`below` and `above` are signed. With a `share`, they count so much of the nominal each.

    >>> around(8, -0.02, 0.05), around(-12, -5, 5, PERCENT)
    ((7.98, 8.05), (-12.6, -11.4))
    """
    scale = abs(nominal) * share if share else 1
    return _rounded(nominal + below * scale), _rounded(nominal + above * scale)


def _rounded(limit: float) -> float:
    """To the digits that a person would have written, so that a value on the limit passes."""
    return float(f"{limit:.12g}") if math.isfinite(limit) else math.nan
