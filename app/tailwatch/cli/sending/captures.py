"""`tailwatch send --monitor`: a line for each capture."""

from pathlib import Path

import typer

from tailwatch.cli.files import expanded, open_file, problem
from tailwatch.cli.output.send_text import score_in_words
from tailwatch.cli.output.terminal import printable
from tailwatch.client.captures import CaptureSender, Destination
from tailwatch.client.posting import Client, RefusedError
from tailwatch.formats.errors import FormatError
from tailwatch.formats.options import ReadOptions


def send_captures(files: list[Path], client: Client, to: Destination, options: ReadOptions) -> None:
    """A file that cannot be used does not hold up the others."""
    sender, failed = CaptureSender(client, to), False
    for file in expanded(files):
        name = printable(file)
        try:
            with open_file(file) as opened:
                captures, rest = sender.cut(opened.read(), options)
            if rest:
                typer.echo(f"{name}: the last {rest:,} samples make no whole capture", err=True)
            for number, samples in enumerate(captures, 1):
                part = f" #{number}" if to.split else ""
                typer.echo(f"{name}{part}: {score_in_words(sender.send(samples))}")
        except (FormatError, OSError, RefusedError) as error:
            typer.echo(f"error: {problem(file, error)}", err=True)
            failed = True
    if failed:
        raise typer.Exit(1)
