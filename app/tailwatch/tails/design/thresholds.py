"""The one public function of threshold design."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tailwatch.parameters import number, refusal
from tailwatch.tails.design import caveats, request
from tailwatch.tails.design.result import Design
from tailwatch.tails.design.side import WHOLE_SAMPLE_METHODS, Side

METHODS = ("pot", "parzen", "gumbel", "weibull", "frechet", "normal")


def design_thresholds(
    values: ArrayLike,
    risk: float = 1e-3,
    *,
    method: str = "pot",
    sides: str = "both",
    level: float | None = None,
    learning_threshold: float | Sequence[float] | None = None,
    confidence: float = 0.95,
    validation: ArrayLike | None = None,
) -> Design:
    """Find the thresholds that healthy values cross with probability `risk` on each side.

    The default method fits a generalised Pareto distribution to the k peaks, of n values, that
    lie past a learning threshold u, and inverts it:

        threshold = u + scale / shape x ((n risk / k)^-shape - 1)

    Read `warnings` before using the result: any method gives a number for any risk, whether or not
    the values can support it. The same values always give the same design.

    Args:
        values: At least 50 healthy values of one quantity.
        risk: The chance that a healthy value is past a threshold, per side: 1e-12 to 0.1.
        method: "pot" assumes least about the tail. "gumbel", "weibull" (a bounded tail) and
            "frechet" (a heavy one) fix its kind, and vary less if that is right. "parzen" smooths
            all values and cannot see past them. "normal" is mean +- z x standard deviation.
        sides: "both", "upper" or "lower".
        level: The quantile where peaks start; 0.95 keeps 5% of the values on each side. By
            default peaks start where the mean-excess curve becomes straight.
        learning_threshold: The value where peaks start, in place of `level`. It applies to the
            side of the median that it is on; give two for both sides.
        confidence: The coverage of the intervals. They allow for sampling, not for a wrong model.
        validation: Fresh healthy values on which to count the effective false-alarm rate. By
            default it is cross-validated.

    >>> values = np.random.default_rng(0).exponential(size=100_000)
    >>> design = design_thresholds(values, 1e-4, sides="upper")
    >>> low, high = design.tails["upper"].interval
    >>> round(design.upper), low < 9.21 < high, design.warnings  # the truth is 9.21
    (9, True, [])
    >>> design_thresholds(values, 1e-9, sides="upper").warnings[0][:44]
    '100,000 values cannot support a risk of 1e-9'
    """
    risk = number("risk", risk, 1e-12, 0.1)
    confidence = number("confidence", confidence, 0.5, 0.99)
    request.word("method", method, METHODS)
    request.word("sides", sides, ("both", "upper", "lower"))
    if level is not None:
        level = number("level", level, 0.5, 0.999999)
    for name, given in ("level", level), ("learning_threshold", learning_threshold):
        if given is not None and method in WHOLE_SAMPLE_METHODS:
            raise refusal(name, f"none, because {method} fits all values", given)
    if level is not None and learning_threshold is not None:
        raise refusal("level", "none when learning_threshold is given", level)
    healthy = request.series("values", values, request.FEWEST_VALUES)
    fresh = None if validation is None else request.series("validation", validation, 1)
    request.check_varied(healthy)

    names = ("lower", "upper") if sides == "both" else (sides,)
    starts = request.starts(learning_threshold, float(np.median(healthy)), names)
    fits = [Side(name, healthy, method, risk, level, starts.get(name)) for name in names]
    tails = {side.name: side.evidence(confidence, fresh) for side in fits}
    checked = len(healthy if fresh is None else fresh)
    warnings = caveats.about_values(healthy, risk, method)
    for side in fits:
        warnings += caveats.about_side(side, tails[side.name], checked)
    return Design(
        lower=tails["lower"].threshold if "lower" in tails else None,
        upper=tails["upper"].threshold if "upper" in tails else None,
        method=method,
        risk=risk,
        confidence=confidence,
        count=len(healthy),
        checked=checked,
        checked_by="cross-validation" if fresh is None else "validation",
        warnings=warnings,
        tails=tails,
    )
