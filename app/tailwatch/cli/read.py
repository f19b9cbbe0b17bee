"""`tailwatch read`."""

import io
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from tailwatch.cli.files import read_files
from tailwatch.cli.flags.readers import Files, with_reader_flags
from tailwatch.formats.errors import listed
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import counted

if TYPE_CHECKING:
    from tailwatch.formats.report import Report

_MOST_NAMED = 13


@with_reader_flags
def read(
    files: Files,
    verdicts: Annotated[
        bool,
        typer.Option("--verdicts", help="Add a column with the tester's verdict on each part."),
    ] = False,
    *,
    options: ReadOptions,
) -> None:
    """Show how files are understood, as plain CSV.

    Nothing is sent or stored. Standard error tells what was left out and why, and which parts the
    tester failed.
    """
    from tailwatch.formats.export import write_csv

    if isinstance(sys.stdout, io.TextIOWrapper):
        # Windows would write a redirected stream in a code page that lacks most characters.
        sys.stdout.reconfigure(encoding="utf-8")
    write_csv(_tallied(read_files(files, options, batch=False)), sys.stdout, verdicts=verdicts)


def _tallied(reports: Iterable["Report"]) -> Iterator["Report"]:
    """Passes the reports on, and then sums up the tester's verdicts."""
    passes = failures = 0
    failed: dict[str, None] = {}
    for report in reports:
        for verdict in report.results:
            passes, failures = passes + verdict.passed, failures + (not verdict.passed)
            if not verdict.passed and verdict.serial and len(failed) < _MOST_NAMED:
                failed[verdict.serial] = None
        yield report
    if passes or failures:
        names = f": {listed(list(failed))}" if failed else ""
        total = counted(passes + failures, "verdict")
        typer.echo(
            f"the tester gave {total}, {passes:,} pass and {failures:,} fail{names}", err=True
        )
