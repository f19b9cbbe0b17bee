"""`tailwatch screen`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.files import names_of, read_files, write_file
from tailwatch.cli.flags.readers import Files, with_reader_flags
from tailwatch.cli.flags.settings import with_setting_flags
from tailwatch.cli.output.terminal import print_json, print_lines, printable
from tailwatch.formats.errors import FormatError
from tailwatch.formats.options import ReadOptions
from tailwatch.screening import USUAL_ITEMS

if TYPE_CHECKING:
    from tailwatch.source.settings import Settings


@with_reader_flags
@partial(with_setting_flags, names=["part_risk"])
def screen(
    files: Files,
    top: Annotated[
        int, typer.Option(min=0, metavar="N", help="Near misses fill the list up to so many parts.")
    ] = USUAL_ITEMS,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
    table: Annotated[
        Path | None, typer.Option("--csv", metavar="FILE", help="Also write the list as CSV.")
    ] = None,
    page: Annotated[
        Path | None,
        typer.Option("--report", metavar="FILE", help="Also write an HTML page, with plots."),
    ] = None,
    *,
    settings: "Settings",
    options: ReadOptions,
) -> None:
    """List the parts that passed, and yet are unlike their lot.

    Each product and lot is judged by itself, and each part by all the values of its last try. Every
    outlier is listed, the most unusual first. Tests that --settings mutes are left out.
    """
    from msgspec import UNSET

    from tailwatch.cli.output.screen_text import screen_lines
    from tailwatch.offline.compiling import telling
    from tailwatch.offline.screening import screen_reports
    from tailwatch.printouts.screening import screening_page
    from tailwatch.screening.telling import csv_text

    try:
        with telling(lambda news: typer.echo(news, err=True)):
            found = screen_reports(read_files(files, options), settings, top, page is not None)
    except FormatError as error:
        fail(printable(error))
    for warning in found.warnings:
        typer.echo(f"warning: {printable(warning)}", err=True)
    if table:
        write_file(table, csv_text(found))
    if page:
        write_file(page, screening_page(names_of(files), found))
    # The JSON is the same whether or not a page was drawn.
    for item in found.items:
        item.plot = UNSET
    for lot in found.lots:
        lot.wafers = UNSET
    if as_json:
        print_json(found)
    else:
        print_lines(screen_lines(found))
