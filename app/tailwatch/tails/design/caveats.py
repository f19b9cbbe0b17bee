"""The reasons not to trust a design, in plain words."""

import math

import numpy as np
from scipy import special

from tailwatch.arrays import Floats
from tailwatch.tails.design.result import Tail, chance
from tailwatch.tails.design.side import Side

# These are judgements of when a warning is worth reading. tests/tails/design/test_thresholds.py
# checks that sound values raise none, and that designs which should not be trusted say why.

# How many values must be expected past a threshold. A kernel's tail says nothing of the data's,
# so Parzen needs several; a fitted tail may reach a little beyond the last value.
_EXPECTED_FOR_PARZEN = 10.0
_EXPECTED_FOR_A_FIT = 1.0
# Neighbours resemble each other if their correlation is above this, and above this many of its
# standard errors, 1 / sqrt(n).
_LEAST_CORRELATION, _CORRELATION_ERRORS = 0.3, 4
# Strays are sought in the outermost one value in so many, and lie this many times as far from the
# median as the next value.
_STRAYS_ONE_IN, _STRAY_JUMP = 20, 5
# A Pareto tail has no variance from a shape of 1/2, where the shape's standard error is
# (1 + 1/2) / sqrt(peaks). The warning waits for one such error more.
_SHAPE_WITHOUT_VARIANCE = 0.5
_SHAPE_ERROR = 1 + _SHAPE_WITHOUT_VARIANCE
# Where this many values are expected past a threshold, it should lie near the outermost one, and
# not so many times as far from the median.
_NEARLY_SEEN, _FAR = 0.1, 3
# The outermost one value in so many, or all the peaks, must take more readings than this.
_OUTER_ONE_IN, _TOO_FEW_READINGS = 10, 3
# Rates above the risk are checked too, up to the one that expects this many alarms.
_MOST_EXPECTED = 100
# A count of alarms is off if it is this unlikely even at these multiples of the desired rate.
_SURPRISING = 1e-3
_LOWEST_RATE, _HIGHEST_RATE = 0.8, 1.25
# This many alarms may be stray values, however few are expected.
_STRAY_ALARMS = 2
# Peaks are coarse if they take fewer different readings than this share of their number.
_COARSE_SHARE = 0.5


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
    if correlation > max(_LEAST_CORRELATION, _CORRELATION_ERRORS / math.sqrt(len(values))):
        warnings.append(
            f"Each value resembles the one before (correlation {correlation:.2f}), as with drift, "
            "a change of lot or a sorted file. Unless it is only sorted, the values say less than "
            "their number suggests and the intervals are too narrow."
        )
    return warnings


def about_side(side: Side, tail: Tail, checked: int) -> list[str]:
    """Warnings about one side's peaks and fit."""
    found = (
        _strays(side) or _grouped(side) or _heavy(side, tail),
        _far(side, tail),
        _coarse(side),
        _missed_rate(side, tail, checked),
    )
    return [f"{side.name.capitalize()} side: {warning}" for warning in found if warning]


def _strays(side: Side) -> str | None:
    heights = side.smooth[: len(side.smooth) // _STRAYS_ONE_IN + 2] - np.median(side.smooth)
    jumps = np.flatnonzero(heights[:-1] > _STRAY_JUMP * heights[1:])
    if not len(jumps):
        return None
    last = int(jumps[-1])
    return (
        f"from {side.sign * side.readings[last]:g} outwards, values lie far from all the others "
        f"({last + 1:,} in all) and distort the fit. Remove any failed parts and bad readings."
    )


def _grouped(side: Side) -> str | None:
    if not side.group:
        return None
    effect = (
        "The threshold is fitted to them, and is rough."
        if side.fits_group
        else "The fit takes the gap for a heavy tail: let the peaks be chosen for you."
    )
    return (
        f"from {side.sign * side.readings[side.group - 1]:g} outwards, {side.group:,} values form "
        "a group of their own, as with a second population or an instrument's uneven steps. "
        + effect
    )


def _far(side: Side, tail: Tail) -> str | None:
    median = float(np.median(side.readings))
    reach = max(side.readings[0] - median, side.step)
    if side.risk * len(side.readings) < _NEARLY_SEEN or not reach:
        return None
    if side.sign * tail.threshold - median < _FAR * reach:
        return None
    return (
        f"the threshold lies far beyond the outermost value, {side.sign * side.readings[0]:g}. "
        "Do not use it: remove any failed parts, or try the gumbel method."
    )


def _heavy(side: Side, tail: Tail) -> str | None:
    shape = tail.parameters["shape"] if side.method == "pot" else 0.0
    if shape < _SHAPE_WITHOUT_VARIANCE + _SHAPE_ERROR / math.sqrt(side.peaks):
        return None
    return (
        f"the fitted tail is too heavy to have a variance (shape {shape:.2g}). That usually means "
        "a second population, such as failed parts, among the values."
    )


def _coarse(side: Side) -> str | None:
    outer = side.readings[: max(side.peaks, len(side.readings) // _OUTER_ONE_IN)]
    distinct = len(np.unique(outer))
    if distinct > _TOO_FEW_READINGS:
        return None
    return (
        f"the outermost {len(outer):,} values take too few different readings ({distinct}) "
        "to show the shape of the tail."
    )


def _missed_rate(side: Side, tail: Tail, checked: int) -> str | None:
    """The rate nearest to the risk that is clearly off, if there is one."""
    for rate in sorted(tail.rates, key=lambda rate: rate.desired):
        if not side.risk <= rate.desired <= max(side.risk, _MOST_EXPECTED / checked):
            continue
        expected = rate.desired * checked
        too_many = (
            rate.alarms > _STRAY_ALARMS
            and special.pdtrc(rate.alarms - 1, _HIGHEST_RATE * expected) < _SURPRISING
        )
        # Coarse readings cannot meet a rate exactly, and the threshold errs on the quiet side.
        coarse = (
            side.step > 0
            and len(np.unique(side.readings[: side.peaks])) < _COARSE_SHARE * side.peaks
        )
        too_few = not coarse and special.pdtr(rate.alarms, _LOWEST_RATE * expected) < _SURPRISING
        if too_many or too_few:
            advice = "another level" if side.method == "pot" else "the pot method"
            return (
                f"the fit does not match the values. At a risk of {chance(rate.desired)}, "
                f"{rate.alarms:,} of {checked:,} checked values alarm where {expected:.3g} should. "
                f"Try {advice}."
            )
    return None
