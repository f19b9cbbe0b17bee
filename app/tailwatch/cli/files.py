"""Opens the files that a command is given, and says what became of each."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.output.terminal import printable
from tailwatch.formats.errors import ForeignError, FormatError, NoTableError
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
    for path, is_found in logs(paths, options):
        summary = Summary()
        try:
            with open_file(path) as file:
                for report in read_reports(file, options, summary, batch=batch):
                    taken += 1
                    yield report
        except (FormatError, OSError) as error:
            if is_found and not summary.reports and passed_over(path, error):
                continue
            fail(problem(path, error))
        typer.echo(account(path, summary), err=True)
    if not taken:
        fail("no usable values")


def logs(paths: Iterable[Path], options: ReadOptions) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it was found in a folder. A folder's go in the order of testing."""
    from tailwatch.formats.folders import in_tested_order

    for path in expanded(paths):
        if str(path) == "-" or not path.is_dir():
            yield path, False
            continue
        try:
            found = in_tested_order(path, options)
        except OSError as error:
            fail(problem(Path(error.filename or path), error))
        if not found:
            typer.echo(f"warning: {printable(path)}: the folder holds no files", err=True)
        yield from ((one, True) for one in found)


def passed_over(path: Path, error: Exception) -> bool:
    """A log folder holds other files too, and they get a warning."""
    if isinstance(error, ForeignError):
        why = "it is in no format that is read" if isinstance(error, NoTableError) else error
        typer.echo(printable(f"warning: {path} is passed over: {why}"), err=True)
    return isinstance(error, ForeignError)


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


def names_of(paths: list[Path]) -> str:
    """For a page's title."""
    return printable(", ".join(path.name for path in paths[:3]) + ", ..." * (len(paths) > 3))


def write_file(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        fail(problem(path, error))


def _is_pattern(path: Path) -> bool:
    return ("*" in path.name or "?" in path.name) and "**" not in path.name and not path.exists()
