"""An incident's whole course as plots, each with its figures before, during and after."""

import math
from collections.abc import Sequence
from html import escape
from itertools import groupby

import numpy as np

from tailwatch.archive.courses import Course, Courses, Phase
from tailwatch.archive.views import Value
from tailwatch.formats.boards import OVER_RANGE
from tailwatch.printouts import page
from tailwatch.printouts.plot import Axis, Plot, value_axis

MOST_POINTS = 800
_LEGEND = (
    "The shaded part is the incident, from the line where it began. Dashed lines are limits,"
    " and orange dots are outside them. Each dot is a part, and a long course shows the lowest"
    " and highest values as a line. Values that are far out lie on the edge."
)
# A value this many times further out than the bulk is wide would flatten the rest into a line.
_BULK, _FAR = (0.05, 0.95), 2
# A limit that is further from the values than their range would hide a change inside the limits.
_LIMIT_REACH = 1
# Fewer alarms than this may be strays, which must not set the scale.
_LEAST_POPULATION = 5


def course_section(tests: Sequence[Courses]) -> str:
    figures = []
    for one in tests:
        up = _shared_axis(one.items)
        figures += [_figure(one.test, course, up) for course in one.items]
    lacks = dict.fromkeys(warning for one in tests for warning in one.warnings)
    return page.section(
        "Before and after",
        page.paragraph(_LEGEND, "quiet"),
        *(page.paragraph(f"{text[0].upper()}{text[1:]}.", "warning") for text in lacks),
        f'<div class="figures courses">{"".join(figures)}</div>',
    )


def _shared_axis(courses: Sequence[Course]) -> Axis:
    """However few the incident's values are, they are on the scale."""
    last = courses[0].points[-1]
    values = np.array([point.value for one in courses for point in one.points]).clip(-1e300, 1e300)
    means = [phase.mean for one in courses for phase in one.phases if phase.mean is not None]
    failed = sorted(p.value for one in courses for p in one.points if _is_outside(p))
    alarms = sorted(p.value for one in courses for p in one.points if p.alarm and _at(p, one) >= 0)
    groups = failed, alarms if len(alarms) >= _LEAST_POPULATION else []
    typical = [
        one for some in groups for one in some[len(some) // 2 :][:1] if abs(one) < OVER_RANGE
    ]
    bulk = np.append(np.quantile(values, _BULK, method="nearest"), means + typical)
    reach = _FAR * np.ptp(bulk) or math.inf
    near = values[(values >= bulk.min() - reach) & (values <= bulk.max() + reach)]
    return value_axis(last.unit, near, (last.lower, last.upper), _LIMIT_REACH)[0]


def _figure(test: str, course: Course, up: Axis) -> str:
    name = test + (f", position {course.position}" if course.position else "")
    name += "" if course.affected else " (not affected)"
    place, first, last = course.place, course.phases[0], course.phases[-1]
    start, stop = first.number - place.began, last.number + last.count - place.began
    end = (stop if place.ended is None else place.ended - place.began) - 0.5
    plot = Plot(name, Axis("parts since it began", (start, stop - 1)), up)
    corners = (-0.5, -math.inf), (-0.5, math.inf), (end, math.inf), (end, -math.inf)
    plot.line(corners, "during")

    def at(point: Value) -> tuple[float, float]:
        return _at(point, course), point.value

    for limits, run in groupby(course.points, lambda point: (point.lower, point.upper)):
        own = [at(point)[0] for point in run]
        for limit in limits:
            if limit is not None and 0 < up.place(limit) < 1:
                plot.line([(own[0], limit), (own[-1], limit)], "limit")
    if len(course.points) < stop - start:
        plot.line(map(at, course.points), "data thin")
    else:
        plot.dots([at(point) for point in course.points if not _is_outside(point)], "dot")
    plot.dots([at(point) for point in course.points if _is_outside(point)], "failed")
    plot.upright(-0.5, "onset", "began")
    rows = [_row(phase) for phase in course.phases]
    figures = page.table(("", "parts", "mean", "std dev", "outside"), rows)
    return f"<figure><h3>{escape(name)}</h3>{plot.svg()}{figures}</figure>"


def _at(point: Value, course: Course) -> int:
    return (point.number or 0) - course.place.began


def _is_outside(point: Value) -> bool:
    is_low = point.lower is not None and point.value < point.lower
    return is_low or (point.upper is not None and point.value > point.upper)


def _row(phase: Phase) -> list[str]:
    mean, std = phase.mean, phase.std
    # Enough digits to show a move of a tenth of the scatter.
    digits = math.ceil(math.log10(abs(mean)) - math.log10(std)) + 2 if mean and std else 4
    return [
        phase.name,
        f"{phase.count:,}",
        "" if mean is None else f"{mean:.{min(max(digits, 4), 15)}g}",
        "" if std is None else f"{std:.3g}",
        f"{phase.outside:,}",
    ]
