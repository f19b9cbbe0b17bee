"""An incident, or a replay with all of its incidents, as a page."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailwatch.archive.courses import Courses
from tailwatch.archive.relations import Relation
from tailwatch.faults.cases import Case
from tailwatch.faults.records import Fault, Incident
from tailwatch.formats.summary import counted
from tailwatch.printouts import page
from tailwatch.printouts.course import course_section
from tailwatch.printouts.plot import Axis, Plot, value_axis
from tailwatch.printouts.wholes import relation_section, whole_section
from tailwatch.source.part_views import Quarantine, Yield

# A page stays a few sheets long. The API and the CSV have all of each.
MOST_PLOTTED_FAULTS, MOST_PARTS = 6, 2000
_MOST_POSITIONS, _MOST_FAULTS, _MOST_TESTS = 4, 50, 15


@dataclass(frozen=True)
class IncidentFile:
    """All that a page says of one incident. `evidence` is by fault id.

    It is plotted for the tests that have no `courses`. `problem` is why the archive gave none.
    """

    incident: Incident
    faults: Sequence[Fault]
    evidence: dict[str, Case]
    parts: Quarantine
    courses: Sequence[Courses] = ()
    problem: str = ""
    relations: Sequence[Relation] = ()


def incident_page(file: IncidentFile) -> str:
    return page.page(file.incident.title, _summary(file), _plots(file), _faults(file), _parts(file))


def replay_page(names: str, files: Sequence[IncidentFile], totals: Yield, values: int) -> str:
    def share(count: int) -> str:
        return f"{count:,} ({count / max(totals.parts, 1):.2%})"

    figures = [
        ("Values", f"{values:,}"),
        ("Parts", f"{totals.parts:,}"),
        ("Passed at the first try", share(totals.first_pass)),
        ("Passed in the end", share(totals.final_pass)),
        ("Incidents", f"{len(files):,}"),
    ]
    failures = [(one.test, f"{one.parts:,}") for one in totals.failures[:_MOST_TESTS]]
    cut = "" if totals.complete else "Only the latest parts are counted: raise --keep-parts."
    sections = [page.section("Yield", page.facts(figures), page.paragraph(cut, "warning"))]
    if failures:
        sections.append(
            page.section("Tests that fail most", page.table(("test", "parts"), failures))
        )
    for number, file in enumerate(files, 1):
        title = f"Incident {number}: {file.incident.title}"
        sections += page.section(title, _summary(file)), _plots(file), _parts(file)
    return page.page(f"Replay of {names}", *sections)


def _summary(file: IncidentFile) -> str:
    incident, seen = file.incident, file.incident.acknowledged
    parts = f"{incident.parts.affected:,}, of which {incident.parts.failed:,} failed"
    pairs = [
        ("Severity", f"{incident.severity}, {incident.state}"),
        ("Cause", incident.cause),
        ("Source", incident.source),
        ("Product", incident.product),
        ("Tests", _in_order(incident) if incident.change == "joint" else ""),
        ("Positions", ", ".join(incident.positions)),
        ("Lots", ", ".join(incident.lots)),
        ("Began", _time(incident.began)),
        ("Opened", _time(incident.opened)),
        ("Closed", _time(incident.closed)),
        ("Parts", parts if incident.parts.affected else ""),
        (
            "Acknowledged",
            ", ".join(filter(None, (_time(seen.time), seen.by, seen.note))) if seen else "",
        ),
    ]
    words = page.paragraph(incident.evidence) + page.paragraph(incident.advice)
    return f'<div class="text">{words}{page.facts(pairs)}</div>'


def _in_order(incident: Incident) -> str:
    more = len(incident.tests) - _MOST_TESTS
    rest = f" and {more:,} more" if more > 0 else ""
    return f"{', '.join(incident.tests[:_MOST_TESTS])}{rest}, in the order that they moved"


def _plots(file: IncidentFile) -> str:
    courses = [one for one in file.courses if one.items]
    traced = {one.test for one in courses}
    cases = file.evidence.values()
    sections = [
        page.paragraph(file.problem, "warning"),
        *map(relation_section, file.relations),
        *(whole_section(one, one.subject.whole) for one in cases if one.subject.whole),
        course_section(courses) if courses else "",
        _windows([one for one in cases if not (one.subject.whole or one.subject.test in traced)]),
    ]
    return "".join(sections)


def _windows(cases: Sequence[Case]) -> str:
    figures = []
    for case in cases:
        own = case.subject.position
        for position in sorted(case.windows, key=lambda p: (p != own, p))[:_MOST_POSITIONS]:
            name = case.subject.test + (f", position {position}" if position else "")
            figures.append(page.figure(name, _plot(case, position, name)))
    legend = "Each dot is a part. Dashed lines are limits, and orange dots are outside them."
    return page.figures("Evidence", legend, figures)


def _plot(case: Case, position: str, name: str) -> str:
    everything, values = np.concatenate(list(case.windows.values())), case.windows[position]
    up, limits = value_axis(case.subject.unit, everything, case.subject.limits.get(position, ()))
    plot = Plot(name, Axis("parts before the latest", (1 - len(values), 0)), up)
    for limit in limits:
        plot.line([(-np.inf, limit), (np.inf, limit)], "limit")
    points, outside = (
        np.column_stack([np.arange(1 - len(values), 1), values]),
        case.outside(position),
    )
    plot.dots(points[~outside].tolist(), "dot")
    plot.dots(points[outside].tolist(), "failed")
    return plot.svg()


def _faults(file: IncidentFile) -> str:
    rows = [(fault.test, fault.state, fault.evidence) for fault in file.faults[:_MOST_FAULTS]]
    more = len(file.incident.faults) - len(rows)
    rest = page.paragraph(f"And {counted(more, 'more fault')}." if more > 0 else "", "quiet")
    return page.section("Faults", page.table(("test", "state", "evidence"), rows), rest)


def _parts(file: IncidentFile) -> str:
    found = file.parts
    if not found.total and found.complete:
        return ""
    rows = (
        (p.serial, p.position, p.lot, _time(p.time), p.tries, p.result, ", ".join(p.tests[:5]))
        for p in found.items
    )
    more = found.total - len(found.items)
    return page.section(
        f"Parts to hold: {found.total:,}",
        page.paragraph(found.note, "warning"),
        page.table(("serial", "position", "lot", "time", "tries", "result", "tests"), rows),
        page.paragraph(f"And {counted(more, 'more part')}." if more else "", "quiet"),
    )


def _time(text: str | None) -> str:
    return f"{text[:10]} {text[11:19]} UTC" if text else ""
