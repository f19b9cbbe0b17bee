"""A threshold design as one HTML file that needs no script and no network."""

from html import escape
from math import log10

import numpy as np
from scipy.special import gammaincinv

from tailwatch.cli.output import design_text as words
from tailwatch.formats.series import Series
from tailwatch.printouts.page import page
from tailwatch.printouts.plot import Axis, Plot
from tailwatch.tails.design.result import Design, Tail

_BINS = 60
# Values that take less than this share of the histogram's width get a closer view as well.
_CRAMPED = 0.5
_LARGEST_PLOTTED = 1e150


def design_page(design: Design, series: Series) -> str:
    """The report. The test's name and unit may be any text."""
    cards = "".join(_card(design, side, series) for side in design.tails)
    warnings = "".join(f'<p class="warning">{escape(text)}</p>' for text in design.warnings)
    sections = "".join(_section(design, side, tail) for side, tail in design.tails.items())
    body = f"""<p class="quiet">{words.summary(design)}</p>
{warnings}
<div class="cards">{cards}</div>
<section><h2>Values</h2><div class="figures">{_histograms(design, series)}</div></section>
{sections}
<p class="quiet">{words.how_checked(design)} Intervals allow for sampling, not for a wrong model.
Faint rows are too rare to check on {design.checked:,} values.</p>"""
    return page(f"Thresholds for {series.test}", body)


def _card(design: Design, side: str, series: Series) -> str:
    tail, unit, pairs = design.tails[side], series.unit, words.facts(design, side, series)
    facts = "".join(f"<dt>{name}</dt><dd>{value}</dd>" for name, value in pairs)
    return (
        f'<div class="card"><h2>{side.capitalize()} threshold</h2>'
        f'<p class="big">{words.shown(tail.threshold, tail)} <span>{escape(unit)}</span></p>'
        f"<dl>{facts}</dl></div>"
    )


def _section(design: Design, side: str, tail: Tail) -> str:
    head = "".join(f"<th>{name}</th>" for name in words.columns(design))
    rows = []
    for rate in tail.rates:
        unseen = rate.desired * design.checked < 1 and not rate.alarms
        style = "asked" if rate.desired == design.risk else "quiet" if unseen else ""
        cells = "".join(f"<td>{escape(cell)}</td>" for cell in words.cells(design, tail, rate))
        rows.append(f'<tr class="{style}">{cells}</tr>')
    return (
        f"<section><h2>{side.capitalize()} tail</h2>"
        f'<div class="figures">{_mean_excess(tail)}{_quantiles(tail)}{_rates(design, tail)}</div>'
        f'<div class="wide"><table><tr>{head}</tr>{"".join(rows)}</table></div></section>'
    )


def _figure(title: str, plot: Plot, reading: str) -> str:
    return f"<figure><h3>{title}</h3>{plot.svg()}<figcaption>{reading}</figcaption></figure>"


def _histograms(design: Design, series: Series) -> str:
    limits = [x for x in series.limits if x is not None and abs(x) < _LARGEST_PLOTTED]
    thresholds = [tail.threshold for tail in design.tails.values()]
    ends = [float(series.values.min()), float(series.values.max()), *thresholds]
    views = {"Histogram": [*ends, *limits]}
    if np.ptp(ends) < _CRAMPED * np.ptp(views["Histogram"]):
        views["Closer, without the limits"] = ends
    figures = []
    for title, shown in views.items():
        edges = np.linspace(min(shown), max(shown), _BINS + 1)
        counts = np.bincount(np.searchsorted(edges[1:-1], series.values), minlength=_BINS)
        across = Axis(series.unit or "value", shown)
        plot = Plot(title, across, Axis("values", (0, int(counts.max()))))
        plot.bars(edges.tolist(), counts.tolist(), "bar")
        for threshold in thresholds:
            plot.upright(threshold, "guide")
        reading = "Dashed lines are the thresholds."
        if limits and shown is not ends:
            reading += " The orange ones are the limits."
            for limit in limits:
                plot.upright(limit, "limit")
        figures.append(_figure(title, plot, reading))
    return "".join(figures)


def _mean_excess(tail: Tail) -> str:
    curve = [(at, mean) for at, mean, _ in tail.mean_excess]
    band = [(at, mean + 2 * error) for at, mean, error in tail.mean_excess]
    band += [(at, max(mean - 2 * error, 0)) for at, mean, error in reversed(tail.mean_excess)]
    start = [] if tail.learning_threshold is None else [tail.learning_threshold]
    across = Axis("threshold", [at for at, _ in curve] + start)
    plot = Plot("Mean excess", across, Axis("mean excess", [0, *(y for _, y in band)]))
    plot.line(band, "band")
    plot.line(curve, "data")
    reading = "The band is two standard errors wide on each side."
    if start:
        plot.upright(start[0], "guide")
        reading += " The curve should be straight from the dashed learning threshold outwards."
    return _figure("Mean excess", plot, reading)


def _quantiles(tail: Tail) -> str:
    values = [value for point in tail.qq for value in point]
    plot = Plot("Q-Q plot", Axis("fitted", values), Axis("observed", values))
    plot.line([(end, end) for end in (min(values), max(values))], "guide")
    plot.dots(tail.qq, "dot")
    reading = "Values in the tail against the fit. Only the outermost few should leave the line."
    return _figure("Q-Q plot", plot, reading)


def _rates(design: Design, tail: Tail) -> str:
    """Counts of zero have no logarithm, so they are drawn at their upper confidence limit."""
    beyond = (1 - design.confidence) / 2
    bars = []
    for rate in tail.rates:
        if rate.alarms or rate.desired * design.checked >= 0.1:
            low = gammaincinv(rate.alarms, beyond) if rate.alarms else 0
            high = gammaincinv(rate.alarms + 1, 1 - beyond)
            bars.append((log10(rate.desired), rate.alarms, low, high))
    desired = [at for at, *_ in bars] + [-2.0, -3.0]
    offset = log10(design.checked)
    reach = desired + [log10(end) - offset for *_, low, high in bars for end in (low, high) if end]
    axes = Axis("desired", desired, powers=True), Axis("effective", reach, powers=True)
    plot = Plot("Desired and effective false-alarm rate", *axes)
    plot.line([(end, end) for end in (min(desired), max(desired))], "guide")
    for at, alarms, low, high in bars:
        plot.line([(at, log10(low or 1e-99) - offset), (at, log10(high) - offset)], "data")
        plot.dots([(at, log10(alarms or high) - offset)], "dot" if alarms else "hollow")
    reading = "Bars should cross the line. A hollow dot is an upper limit: no alarm was seen."
    return _figure("False-alarm rate", plot, reading)
