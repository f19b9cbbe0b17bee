"""`tailwatch replay`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.files import problem, read_files
from tailwatch.cli.flags.readers import Files, with_reader_flags
from tailwatch.cli.flags.settings import with_setting_flags
from tailwatch.cli.output.terminal import print_json, print_lines, printable
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import counted

if TYPE_CHECKING:
    from tailwatch.formats.report import Report
    from tailwatch.source.settings import Settings


@with_reader_flags
@with_setting_flags
def replay(
    files: Files,
    source: Annotated[
        str, typer.Option(metavar="NAME", help="The tester or machine that made the files.")
    ] = "replay",
    top: Annotated[
        int, typer.Option(min=0, metavar="N", help="How many of the least capable tests to list.")
    ] = 10,
    as_json: Annotated[bool, typer.Option("--json", help="Print all the results as JSON.")] = False,
    page: Annotated[
        Path | None,
        typer.Option("--report", metavar="FILE", help="Also write an HTML page, with plots."),
    ] = None,
    *,
    settings: "Settings",
    options: ReadOptions,
) -> None:
    """Find the incidents in files, with no server.

    Stage one alarms on extreme values. Stage two judges the window of values around an alarm, and
    names the likely cause. The results are those that a service would give.

    docs/settings.md explains each setting and gives its default.
    """
    import numpy as np

    from tailwatch.cli.output.replay_text import replay_lines
    from tailwatch.offline.replay import OfflineService
    from tailwatch.printouts.incident import replay_page
    from tailwatch.source import part_views
    from tailwatch.source.admission import QuotaError
    from tailwatch.source.mistakes import Mistake
    from tailwatch.source.part_views import PartFilter
    from tailwatch.streams import views
    from tailwatch.times import time_text

    if not source.strip() or "/" in source or not source.isprintable():
        fail(f'--source: expected a printable name with no "/", got {source!r}')
    service, alarms, boards, taken, repeated = OfflineService(settings), [], {}, 0, 0
    mistakes = Counter[Mistake]()
    try:
        for report in read_files(files, options):
            outcome = service.take(source, report)
            if outcome is None:
                repeated += len(report)
                continue
            alarms += outcome.alarms
            mistakes.update(outcome.mistakes)
            if report.time is None:
                boards[time_text(service.received)] = _board(report, taken)
            taken += len(report)
    except QuotaError as error:
        fail(printable(error))
    for mistake, count in mistakes.items():
        typer.echo(f"warning, on {counted(count, 'report')}: {mistake.value}", err=True)
    if repeated:
        typer.echo(f"{repeated:,} values had been read before, and count once", err=True)
    table, parts = service.states[source].table, service.states[source].parts
    incidents, totals = service.incidents, part_views.yield_of(parts, PartFilter(), "lot")
    unlike = part_views.described(
        parts, np.flatnonzero(parts.records["result"] | parts.records["first_result"])
    )
    if page:
        names = ", ".join(path.name for path in files[:3]) + ", ..." * (len(files) > 3)
        html = replay_page(printable(names), list(map(service.file_of, incidents)), totals, taken)
        try:
            page.write_text(html, encoding="utf-8")
        except OSError as error:
            fail(problem(page, error))
    streams = views.streams(table, np.arange(len(table)))
    if as_json:
        results = {
            "incidents": incidents,
            "yield": totals,
            "parts": unlike,
            "alarms": alarms,
            "faults": service.faults,
            "streams": streams,
        }
        print_json({"source": source, "settings": settings.document, **results})
    else:
        print_lines(replay_lines(streams, incidents, service.faults, totals, unlike, top, boards))


def _board(report: "Report", values_before: int) -> str:
    """Where a report is in files that state no times. When it was replayed would say nothing."""
    serial = report.serials[0] if len(report) else ""
    return f"at serial {serial}" if serial else f"near value {values_before + 1:,}"
