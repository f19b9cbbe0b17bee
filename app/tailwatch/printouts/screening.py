"""A screening as a page: the list, each wafer's map, and a plot of each part."""

from collections.abc import Sequence
from html import escape

import numpy as np

from tailwatch.printouts import page
from tailwatch.printouts.plot import Axis, Plot, value_axis
from tailwatch.screening.records import Die, PartPlot, Scale, Screening, Wafer
from tailwatch.screening.telling import chance_sentence, lot_name, lot_sentence, part_name

_MAP_SIZE, _LONGEST_LABEL = 400, 22
_MAP_LEGEND = (
    "Faint dies passed, and those in a stronger grey failed. An orange die with a ring is an"
    " outlier. x grows to the right, and y downwards."
)
_PLOT_LEGEND = "The orange dot is the part, and the others passed too. Dashed lines are limits."
# A limit that is further from the values than their range would hide the part's place among them.
_LIMIT_REACH = 1


def screening_page(names: str, found: Screening) -> str:
    labels = [part_name(item, len(found.lots) > 1) for item in found.items]
    listed = list(enumerate(zip(labels, found.items, strict=True), 1))
    rows = (
        (f"{n}. {name}", one.result, f"{one.score:.1f}", one.reason) for n, (name, one) in listed
    )
    maps = [
        page.figure(
            f"Wafer {wafer.name}, {lot_name(lot)}" if wafer.name else lot_name(lot), _map(wafer)
        )
        for lot in found.lots
        for wafer in lot.wafers or ()
    ]
    plots = [
        page.figure(f"{n}. {name}: {one.result}", _plot(name, one.plot), one.reason)
        for n, (name, one) in listed
        if one.plot
    ]
    return page.page(
        f"Screening of {names}",
        *map(page.paragraph, [*map(lot_sentence, found.lots), chance_sentence(found)]),
        *(page.paragraph(f"{text[0].upper()}{text[1:]}.", "warning") for text in found.warnings),
        page.section("Most unusual parts", page.table(("part", "result", "score", "reason"), rows)),
        page.figures("Wafer maps", _MAP_LEGEND, maps),
        page.figures("Plots", _PLOT_LEGEND, plots),
    )


def _plot(name: str, drawn: PartPlot) -> str:
    xs, ys = np.array([*drawn.others, drawn.own]).T
    up, levels = _axis(drawn.y, ys)
    across, uprights = _axis(drawn.x, xs) if drawn.x else (Axis("part, in testing order", xs), [])
    plot = Plot(name, across, up)
    for limit in levels:
        plot.line([(-np.inf, limit), (np.inf, limit)], "limit")
    for limit in uprights:
        plot.upright(limit, "limit")
    plot.dots(drawn.others, "dot faint")
    plot.dots([drawn.own], "failed ringed")
    return plot.svg()


def _axis(scale: Scale, values: np.ndarray) -> tuple[Axis, list[float]]:
    name = scale.test
    label = (
        name
        if len(name) <= _LONGEST_LABEL
        else f"{name[: _LONGEST_LABEL - 1]}\N{HORIZONTAL ELLIPSIS}"
    )
    label += f" ({scale.unit})" if scale.unit else ""
    return value_axis(label, values, (scale.lower, scale.upper), _LIMIT_REACH)


def _map(wafer: Wafer) -> str:
    """A wafer is round, so its dies are drawn as wide and as tall as makes it so."""
    dies = np.array([*wafer.passed, *wafer.failed, *wafer.outliers])
    low, high = dies.min(axis=0), dies.max(axis=0)
    size = _MAP_SIZE / (high - low + 1)

    def corners(some: Sequence[Die]) -> list[list[float]]:
        return list(((np.reshape(some, (-1, 2)) - low) * size).round(2).tolist())

    wide, tall = (0.9 * size).round(2).tolist()
    marks = [
        f'<path class="{style}" d="'
        + "".join(f"M{x} {y}h{wide}v{tall}h{-wide}z" for x, y in corners(some))
        + '"/>'
        for style, some in (
            ("die", wafer.passed),
            ("lost", wafer.failed),
            ("failed", wafer.outliers),
        )
    ]
    marks += [
        f'<circle class="ring" cx="{x + wide / 2:.2f}" cy="{y + tall / 2:.2f}" r="9"/>'
        for x, y in corners(wafer.outliers)
    ]
    counts = (
        f"{len(wafer.failed):,} of {len(dies):,} dies failed, and {len(wafer.outliers):,} stood"
        f" out. x is {low[0]} to {high[0]}, and y is {low[1]} to {high[1]}."
    )
    box = f"-12 -12 {_MAP_SIZE + 24} {_MAP_SIZE + 24}"
    return (
        f'<svg viewBox="{box}" role="img" aria-label="{escape(f"Map of wafer {wafer.name}")}">'
        f"{''.join(marks)}</svg><figcaption>{counts}</figcaption>"
    )
