"""The readers' options on the command line, for the commands that read files."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from tailwatch.cli.failure import fail
from tailwatch.formats import registry
from tailwatch.formats.errors import FormatError
from tailwatch.formats.options import ReadOptions

Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        help=f"{registry.names()}, {registry.FALLBACKS}. Also folders, and zip, tar, gz, bz2 or xz"
        " of these. - is stdin.",
    ),
]
# Each field of ReadOptions: its type on the command line, its placeholder and its help.
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "column": (
        list[str] | None,
        "FIELD=HEADER",
        "Say what a column holds, as in value=Vout. Repeatable. Fields: test, value, lower, upper,"
        " unit, serial, position, product, lot, time, date, result, nominal, plus, minus,"
        " tolerance, measured (a wide table's test), skip.",
    ),
    "decimal": (str | None, "point|comma", "The decimal mark, where 1,234 is ambiguous."),
    "date_order": (str | None, "dmy|mdy|ymd", "The order, where 03/04/26 is ambiguous."),
    "encoding": (str | None, "NAME", "The code page of text that is not Unicode, as in cp1250."),
    "timezone": (
        str | None,
        "ZONE",
        "The zone of times that state none, if not UTC: Europe/Paris, +02:00, local.",
    ),
    "sheet": (str | None, "NAME", "The sheet of a workbook, by name or number."),
    "product": (str | None, "NAME", "The product of every value, in place of the file's."),
    "lot": (str | None, "NAME", "The lot of every value, in place of the file's."),
    "max_unpacked_mb": (float, "MB", "Refuse a compressed file or archive that unpacks to more."),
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
