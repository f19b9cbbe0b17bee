"""The `tailwatch` command. Commands import what is heavy only when they run."""

import io
import sys
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from tailwatch.cli.backup import backup, repair, restore
from tailwatch.cli.demo import demo
from tailwatch.cli.design import design
from tailwatch.cli.evaluate import evaluate
from tailwatch.cli.export import export
from tailwatch.cli.failure import fail
from tailwatch.cli.notify import notify_test
from tailwatch.cli.read import read
from tailwatch.cli.replay import replay
from tailwatch.cli.screen import screen
from tailwatch.cli.send import send
from tailwatch.cli.serve import serve
from tailwatch.installation import VERSION, LightInstallError, needing_everything

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"tailwatch {VERSION}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Find faults in test measurements and signals, at the false-alarm rate you ask for.

    Start with `tailwatch demo`, or with `tailwatch replay FILE` on a log of your own.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A code page may lack the characters of a name.
            stream.reconfigure(errors="backslashreplace")


def _add(command: Callable[..., None]) -> None:
    @app.command()
    @wraps(command)
    def run(**arguments: Any) -> None:
        try:
            with needing_everything(f"`tailwatch {command.__name__.replace('_', '-')}`"):
                command(**arguments)
        except LightInstallError as error:
            fail(error)


for _command in (
    serve,
    demo,
    send,
    read,
    replay,
    screen,
    export,
    design,
    evaluate,
    notify_test,
    backup,
    restore,
    repair,
):
    _add(_command)
