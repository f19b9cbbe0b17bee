"""Plots of the changes that belong to no one test: of the whole part, and of the yield."""

import math
from collections.abc import Iterable

import numpy as np

from tailwatch.archive.relations import Relation
from tailwatch.faults.cases import Case, WholeChange
from tailwatch.printouts import page
from tailwatch.printouts.plot import Axis, Plot, value_axis

_MOST_POSITIONS = 4
# The least range in percent, so that one stray failure does not look like a collapse.
_LEAST_RANGE = 10
_SCORE_LEGEND = (
    "Each dot is a part's score from all its values together, up to the last look at this change."
    " Parts that are like the earlier ones score about 0."
)
_YIELD_LEGEND = (
    "Each dot is the first-pass yield of a run of parts, up to the last look at this change."
    " Dashed lines are the yield before it began, and since."
)
_RELATION_LEGEND = "Each dot is a part. Blue ones came before the incident, and orange ones in it."


def broken_relations(cases: Iterable[Case]) -> list[tuple[str, str]]:
    """The two tests that contribute most to each."""
    changes = (case.subject.whole for case in cases)
    return [(c.tests[0][1], c.tests[1][1]) for c in changes if c and c.is_relation and c.tests[1:]]


def whole_section(case: Case, change: WholeChange) -> str:
    windows = [(at, values) for at, values in case.windows.items() if len(values)]
    if change.kind == "rejects":
        return page.figures("Yield", _YIELD_LEGEND, [_yields(runs, change) for _, runs in windows])
    everything, figures = np.concatenate([[0.0], *case.windows.values()]), []
    for position, scores in windows[:_MOST_POSITIONS]:
        name = f"Position {position}" if position else "All parts"
        across = Axis("parts before the latest", (1 - len(scores), 0))
        plot = Plot(name, across, value_axis("score, in sigmas", everything, ())[0])
        plot.dots(list(enumerate(scores.tolist(), 1 - len(scores))), "dot")
        figures.append(page.figure(name, plot.svg()))
    return page.figures("The whole part's score", _SCORE_LEGEND, figures)


def relation_section(relation: Relation) -> str:
    if not relation.items:
        return ""
    name = f"{relation.y} against {relation.x}"
    name += f", position {relation.position}" if relation.position else ""
    columns = np.concatenate([cloud.points for cloud in relation.items]).T
    labels = (relation.x, relation.x_unit), (relation.y, relation.y_unit)
    across, up = (
        value_axis(test + (f" ({unit})" if unit else ""), values, ())[0]
        for (test, unit), values in zip(labels, columns, strict=True)
    )
    plot = Plot(name, across, up)
    for cloud in reversed(relation.items):
        plot.dots(cloud.points, "dot" if cloud.name == "before" else "failed")
    known = [
        f"{c.correlation:.2f} {c.name} it" for c in relation.items if c.correlation is not None
    ]
    caption = f"Their correlation is {', and '.join(known)}." if known else ""
    figure = page.figure(name, plot.svg(), caption)
    return page.figures("The relation that broke", _RELATION_LEGEND, [figure])


def _yields(runs: np.ndarray, change: WholeChange) -> str:
    shares = {"before": change.before, "since": change.after}
    levels = {when: 100 * share for when, share in shares.items() if share is not None}
    name = " and ".join(f"{level:.1f}% {when}" for when, level in levels.items())
    up = Axis("yield, in %", (*runs.tolist(), *levels.values(), 100 - _LEAST_RANGE, 100))
    plot = Plot(name, Axis("runs before the latest", (1 - len(runs), 0)), up)
    for level in levels.values():
        plot.line([(-math.inf, level), (math.inf, level)], "guide")
    points = list(enumerate(runs.tolist(), 1 - len(runs)))
    plot.line(points, "data thin")
    plot.dots(points, "dot")
    return page.figure(name, plot.svg())
