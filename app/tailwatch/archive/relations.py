"""Two tests against each other, before an incident and during it."""

from collections import Counter
from typing import Literal

import numpy as np
from msgspec import Struct

from tailwatch.archive.courses import Course, Courses
from tailwatch.archive.views import Value
from tailwatch.formats.boards import OVER_RANGE


class Cloud(Struct):
    """Each point is the x and the y of one part."""

    name: Literal["before", "during"]
    correlation: float | None
    points: list[tuple[float, float]]


class Relation(Struct):
    """At one of the incident's positions. `items` is empty if the archive has no pair of it."""

    x: str
    y: str
    x_unit: str
    y_unit: str
    position: str
    items: list[Cloud]
    warnings: list[str]


def relation_of(x: Courses, y: Courses) -> Relation:
    """The courses must have every value, and not only the extremes."""
    found = Relation(x.test, y.test, "", "", "", [], [*dict.fromkeys(x.warnings + y.warnings)])
    both = [(a, b) for a in x.items for b in y.items if a.position == b.position and a.affected]
    for across, up in both[:1]:
        found.position = across.position
        found.x_unit, found.y_unit = across.points[-1].unit, up.points[-1].unit
        for name in ("before", "during"):
            xs, ys = _by_try(across, name), _by_try(up, name)
            if points := [(value, ys[key]) for key, value in xs.items() if key in ys]:
                found.items.append(Cloud(name, _correlation(points), points))
    return found


def _by_try(course: Course, name: str) -> dict[object, float]:
    """A part's nth x goes with its nth y. One with no name is known by its report."""

    def part_of(one: Value) -> tuple[str, ...]:
        return (
            (one.lot, one.serial, one.part) if one.serial or one.part else (one.id.split("-")[0],)
        )

    spans = [range(one.number, one.number + one.count) for one in course.phases if one.name == name]
    found, seen = dict[object, float](), Counter[tuple[str, ...]]()
    for one in (one for span in spans for one in course.points if one.number in span):
        seen[part := part_of(one)] += 1
        if abs(one.value) < OVER_RANGE:
            found[part, seen[part]] = one.value
    return found


def _correlation(points: list[tuple[float, float]]) -> float | None:
    if len(points) < 3 or not np.ptp(points, axis=0).all():
        return None
    with np.errstate(all="ignore"):
        found = float(np.asarray(np.corrcoef(points, rowvar=False))[0, 1])
    return found if np.isfinite(found) else None
