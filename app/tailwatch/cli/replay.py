"""`tailwatch replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.files import names_of, read_files, write_file
from tailwatch.cli.flags.readers import Files, with_reader_flags
from tailwatch.cli.flags.settings import with_setting_flags
from tailwatch.cli.output.terminal import print_json, print_lines, printable
from tailwatch.formats.options import ReadOptions

if TYPE_CHECKING:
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
    from tailwatch.cli.output.replay_text import replay_lines
    from tailwatch.offline.compiling import telling
    from tailwatch.offline.findings import Findings
    from tailwatch.offline.warm_up import both_stages
    from tailwatch.source.admission import QuotaError

    if not source.strip() or "/" in source or not source.isprintable():
        fail(f'--source: expected a printable name with no "/", got {source!r}')
    try:
        with telling(lambda news: typer.echo(news, err=True)):
            both_stages()
            found = Findings(source, read_files(files, options), settings)
    except QuotaError as error:
        fail(printable(error))
    for warning in found.warnings:
        typer.echo(warning, err=True)
    if page:
        write_file(page, found.page(names_of(files)))
    if as_json:
        print_json(found.document())
    else:
        print_lines(replay_lines(found, top))
