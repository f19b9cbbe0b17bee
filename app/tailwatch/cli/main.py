"""The `tailwatch` command. Commands import what is heavy only when they run."""

import io
import sys

import typer

from tailwatch.cli.backup import backup, repair, restore
from tailwatch.cli.demo import demo
from tailwatch.cli.design import design
from tailwatch.cli.evaluate import evaluate
from tailwatch.cli.notify import notify_test
from tailwatch.cli.read import read
from tailwatch.cli.replay import replay
from tailwatch.cli.send import send
from tailwatch.cli.serve import serve

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def main() -> None:
    """Find faults in test measurements and signals, at the false-alarm rate you ask for.

    Start with `tailwatch demo`, or with `tailwatch replay FILE` on a log of your own.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A code page may lack the characters of a name.
            stream.reconfigure(errors="backslashreplace")


app.command()(serve)
app.command()(demo)
app.command()(send)
app.command()(read)
app.command()(replay)
app.command()(design)
app.command()(evaluate)
app.command()(notify_test)
app.command()(backup)
app.command()(restore)
app.command()(repair)
