"""What every command that reads files shares: its flags, its errors and its summary."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO

import typer

from tailwatch.cli.failure import fail
from tailwatch.formats.errors import FormatError
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import Summary

if TYPE_CHECKING:
    from tailwatch.formats.report import Report

Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        help="i3070, STDF, OpenHTF, JSON Lines, CSV, TSV or xlsx; gzipped or not. - is stdin.",
    ),
]

# Each field of ReadOptions: its type on the command line, its placeholder and its help.
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "column": (
        list[str] | None,
        "FIELD=HEADER",
        "Say what a column holds, as in value=Vout. Repeatable. Fields: test, value, lower, upper,"
        " unit, serial, position, product, lot, time, date, skip.",
    ),
    "decimal": (str | None, "point|comma", "The decimal mark, if 1,234 leaves it open."),
    "date_order": (str | None, "dmy|mdy|ymd", "The order, if 03/04/26 leaves it open."),
    "encoding": (str | None, "NAME", "The code page of text that is not Unicode, as in cp1250."),
    "timezone": (str, "ZONE", "The zone of times that state none: Europe/Paris, +02:00, local."),
    "sheet": (str | None, "NAME", "The sheet of a workbook, by name or number."),
    "product": (str | None, "NAME", "The product of every value, in place of the file's."),
    "lot": (str | None, "NAME", "The lot of every value, in place of the file's."),
    "max_unpacked_mb": (float, "MB", "Refuse a compressed file that unpacks to more."),
}


def with_reader_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the readers' flags, in place of its parameter `options: ReadOptions`."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _FLAGS}
        given["column"] = tuple(given["column"] or ())
        try:
            options = ReadOptions(**given)
        except FormatError as error:
            fail(error)
        command(**arguments, options=options)

    signature = inspect.signature(command, eval_str=True)
    parameters = [p for p in signature.parameters.values() if p.name != "options"] + [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=getattr(ReadOptions, name) or None,
            annotation=Annotated[kind, typer.Option(metavar=placeholder, help=text)],
        )
        for name, (kind, placeholder, text) in _FLAGS.items()
    ]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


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
                yield from read_reports(file, options, summary, batch=batch)
        except (FormatError, OSError) as error:
            fail(problem(path, error))
        typer.echo(account(path, summary), err=True)
        taken += summary.taken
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


def printable(text: object) -> str:
    """Text from a file, a file name or a server, with nothing that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def _is_pattern(path: Path) -> bool:
    return ("*" in path.name or "?" in path.name) and "**" not in path.name and not path.exists()
