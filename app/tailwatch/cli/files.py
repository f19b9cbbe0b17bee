"""Opens the files that a command is given, and says what became of each."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.output.terminal import printable
from tailwatch.formats.errors import FormatError
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import Summary

if TYPE_CHECKING:
    from tailwatch.formats.report import Report


def read_files(
    paths: Iterable[Path], options: ReadOptions, *, batch: bool = True
) -> Iterator["Report"]:
    """The files' reports in order, with a summary of each file on standard error.

    Ends the command at a file that cannot be read, or if no file holds a value.
    """
    from tailwatch.formats.reading import read_reports

    taken = 0
    for path in expanded(paths):
        summary = Summary()
        try:
            with open_file(path) as file:
                for report in read_reports(file, options, summary, batch=batch):
                    taken += 1
                    yield report
        except (FormatError, OSError) as error:
            fail(problem(path, error))
        typer.echo(account(path, summary), err=True)
    if not taken:
        fail("no usable values")


def expanded(paths: Iterable[Path]) -> Iterator[Path]:
    """Expand wildcards that the shell has left, as it does on Windows."""
    for path in paths:
        matches = sorted(path.parent.glob(path.name)) if _is_pattern(path) else []
        yield from matches or [path]


def open_file(path: Path) -> AbstractContextManager[BinaryIO]:
    return nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb")


def account(path: Path, summary: Summary) -> str:
    return f"{printable(path)}: " + "\n".join(summary.lines())


def problem(path: Path, error: Exception) -> str:
    return printable(f"{path}: {getattr(error, 'strerror', None) or error}")


def _is_pattern(path: Path) -> bool:
    return ("*" in path.name or "?" in path.name) and "**" not in path.name and not path.exists()
