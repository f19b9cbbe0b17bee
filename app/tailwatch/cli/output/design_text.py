"""A threshold design in words and tables, as the terminal and the HTML report both give it."""

import math

from tailwatch.cli.output.terminal import printable
from tailwatch.formats.series import Series
from tailwatch.tails.design.result import Design, Rate, Tail, chance

_METHOD_NAMES = {
    "pot": "peaks over threshold",
    "parzen": "Parzen window",
    "gumbel": "Gumbel tail",
    "weibull": "Weibull tail",
    "frechet": "Frechet tail",
    "normal": "normal distribution",
}


def design_text(design: Design, series: Series) -> str:
    """For a terminal."""
    lines, unit = [f"{printable(series.test)}: {summary(design)}"], printable(series.unit)
    for side, tail in design.tails.items():
        lines += ["", f"{side} threshold: {shown(tail.threshold, tail)} {unit}".rstrip()]
        lines += [f"  {name}: {value}" for name, value in facts(design, side, series)]
        rows = [columns(design), *(cells(design, tail, rate) for rate in tail.rates)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["", *("  " + "  ".join(map(str.rjust, row, widths)) for row in rows)]
    return "\n".join([*lines, "", how_checked(design)])


def summary(design: Design) -> str:
    method = _METHOD_NAMES[design.method]
    return f"{design.count:,} values, {method}, risk {chance(design.risk)} per side"


def how_checked(design: Design) -> str:
    if design.checked_by == "validation":
        return f"Alarms are counted on {design.checked:,} validation values."
    return "Alarms are counted by cross-validation: no value is judged by a fit that saw it."


def limits_of(series: Series) -> dict[str, float | None]:
    return dict(zip(("lower", "upper"), series.limits, strict=True))


def about_limits(design: Design, series: Series) -> list[str]:
    """Warnings that only the test's limits can give."""
    warnings = []
    for side, tail in design.tails.items():
        limit, sign = limits_of(series)[side], 1 if side == "upper" else -1
        if limit is None:
            continue
        named = f"the {side} limit, {shown(limit, tail)}"
        if failed := int((sign * series.values > sign * limit).sum()):
            warnings.append(
                f"{failed:,} of the values are beyond {named}. A design takes every value for "
                "healthy, so remove those of failed parts."
            )
        elif sign * tail.threshold > sign * limit:
            warnings.append(
                f"The {side} threshold is beyond {named}: a part fails before it alarms."
            )
    return warnings


def facts(design: Design, side: str, series: Series) -> list[tuple[str, str]]:
    """Names and values that describe one side's fit, and what to hold it against."""
    tail, limit = design.tails[side], limits_of(series)[side]
    name, pick = ("largest", max) if side == "upper" else ("smallest", min)
    found = [
        (columns(design)[2], _between(tail.interval, tail)),
        (f"{name} value", shown(pick(series.values.min(), series.values.max()), tail)),
        *([] if limit is None else [(f"{side} limit", shown(limit, tail))]),
    ]
    if tail.learning_threshold is not None and tail.peaks is not None:
        found.append(("learning threshold", shown(tail.learning_threshold, tail)))
        found.append(("peaks", f"{tail.peaks:,} ({100 * tail.peaks / design.count:.3g}%)"))
    for name, value in tail.parameters.items():
        found.append((name, shown(value, tail) if name in ("location", "mean") else f"{value:.4g}"))
    return found


def columns(design: Design) -> list[str]:
    interval = f"{100 * design.confidence:g}% interval"
    return ["desired", "threshold", interval, "expected", "alarms", "effective"]


def cells(design: Design, tail: Tail, rate: Rate) -> list[str]:
    expected = rate.desired * design.checked
    return [
        chance(rate.desired),
        shown(rate.threshold, tail),
        _between(rate.interval, tail),
        f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}" if expected >= 0.1 else "<0.1",
        f"{rate.alarms:,}",
        chance(rate.effective) if rate.alarms else "none seen",
    ]


def shown(value: float, tail: Tail) -> str:
    """A value with the digits that its tail needs: 10 MHz +- 1 Hz takes more than 0 +- 1."""
    median, mean_excess, _ = tail.mean_excess[-1]
    width = abs(tail.qq[-1][1] - median) or mean_excess
    extra = math.log10(abs(median)) - math.log10(width) if median and width else 0
    return f"{value:.{min(max(math.ceil(extra), 1) + 4, 17)}g}"


def _between(interval: tuple[float, float], tail: Tail) -> str:
    return f"{shown(interval[0], tail)} to {shown(interval[1], tail)}"
