"""The reasons not to trust a design, in plain words."""

import math

import numpy as np
from scipy import special

from tailwatch.arrays import Floats
from tailwatch.tails.design.result import Tail, chance
from tailwatch.tails.design.side import Side

# How many values must be expected past a threshold. A kernel's tail says nothing of the data's,
# so Parzen needs several; a fitted tail may reach a little beyond the last value.
_EXPECTED_FOR_PARZEN = 10.0
_EXPECTED_FOR_A_FIT = 1.0
_SURPRISING = 1e-3


def about_values(values: Floats, risk: float, method: str) -> list[str]:
    """Warnings that hold for both sides."""
    warnings = []
    needed = (_EXPECTED_FOR_PARZEN if method == "parzen" else _EXPECTED_FOR_A_FIT) / risk
    if len(values) < round(needed):
        warnings.append(
            f"{len(values):,} values cannot support a risk of {chance(risk)}: that takes about "
            f"{float(f'{needed:.2g}'):,.0f}. The thresholds are extrapolated, and the real "
            "false-alarm rate may be many times higher or lower."
        )
    halves = np.sign(values - np.median(values))
    halves -= halves.mean()
    correlation = halves[1:] @ halves[:-1] / (halves @ halves)
    if correlation > max(0.3, 4 / math.sqrt(len(values))):
        warnings.append(
            f"Each value resembles the one before (correlation {correlation:.2f}), as with drift, "
            "a change of lot or a sorted file. Unless it is only sorted, the values say less than "
            "their number suggests and the intervals are too narrow."
        )
    return warnings


def about_side(side: Side, tail: Tail, checked: int) -> list[str]:
    """Warnings about one side's peaks and fit."""
    found = _strays(side) or _heavy(side, tail), _coarse(side), _missed_rate(side, tail, checked)
    return [f"{side.name.capitalize()} side: {warning}" for warning in found if warning]


def _strays(side: Side) -> str | None:
    heights = side.smooth[: len(side.smooth) // 20 + 2] - np.median(side.smooth)
    jumps = np.flatnonzero(heights[:-1] > 5 * heights[1:])
    if not len(jumps):
        return None
    last = int(jumps[-1])
    return (
        f"from {side.sign * side.readings[last]:g} outwards, values lie far from all the others "
        f"({last + 1:,} in all) and distort the fit. Remove any failed parts and bad readings."
    )


def _heavy(side: Side, tail: Tail) -> str | None:
    shape = tail.parameters["shape"] if side.method == "pot" else 0.0
    if shape < 0.5 + 1.5 / math.sqrt(side.peaks):
        return None
    return (
        f"the fitted tail is too heavy to have a variance (shape {shape:.2g}). That usually means "
        "a second population, such as failed parts, among the values."
    )


def _coarse(side: Side) -> str | None:
    outer = side.readings[: max(side.peaks, len(side.readings) // 10)]
    distinct = len(np.unique(outer))
    if distinct > 3:
        return None
    return (
        f"the outermost {len(outer):,} values take too few different readings ({distinct}) "
        "to show the shape of the tail."
    )


def _missed_rate(side: Side, tail: Tail, checked: int) -> str | None:
    """The rate nearest to the risk that is clearly off, if there is one."""
    for rate in sorted(tail.rates, key=lambda rate: rate.desired):
        if not side.risk <= rate.desired <= max(side.risk, 100 / checked):
            continue
        expected = rate.desired * checked
        too_many = rate.alarms > 2 and special.pdtrc(rate.alarms - 1, 1.25 * expected) < _SURPRISING
        # Coarse readings cannot meet a rate exactly, and the threshold errs on the quiet side.
        coarse = side.step > 0 and len(np.unique(side.readings[: side.peaks])) < side.peaks / 2
        too_few = not coarse and special.pdtr(rate.alarms, 0.8 * expected) < _SURPRISING
        if too_many or too_few:
            advice = "another level" if side.method == "pot" else "the pot method"
            return (
                f"the fit does not match the values. At a risk of {chance(rate.desired)}, "
                f"{rate.alarms:,} of {checked:,} checked values alarm where {expected:.3g} should. "
                f"Try {advice}."
            )
    return None
