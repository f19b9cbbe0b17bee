"""`tailwatch send --monitor`: a line for each capture, and at the end what the monitor can see."""

from pathlib import Path

import typer

from tailwatch.cli.files import expanded, open_file, problem
from tailwatch.cli.output.send_text import scan_in_words, score_in_words
from tailwatch.cli.output.terminal import printable
from tailwatch.client.captures import CaptureSender, Destination
from tailwatch.client.posting import Connection, RefusedError
from tailwatch.formats.errors import FormatError
from tailwatch.formats.options import ReadOptions


def send_captures(
    files: list[Path], client: Connection, to: Destination, options: ReadOptions
) -> None:
    """A file that cannot be used does not hold up the others."""
    sender, failed = CaptureSender(client, to), False
    for file in expanded(files):
        name = printable(file)
        try:
            with open_file(file) as opened:
                captures, rest = sender.cut(opened.read(), options)
            if rest:
                typer.echo(f"{name}: the last {rest:,} samples make no whole capture", err=True)
            for number, scan in enumerate(captures, 1):
                part = f" #{number}" if to.cutting.split or len(captures) > 1 else ""
                in_words = scan_in_words if to.cutting.scan else score_in_words
                typer.echo(f"{name}{part}: {in_words(sender.send(scan))}")
        except (FormatError, OSError, RefusedError) as error:
            typer.echo(f"error: {problem(file, error)}", err=True)
            failed = True
    monitor = sender.monitor()
    if smallest := monitor.get("smallest_change"):
        typer.echo(f"the smallest change that it can see: {printable(smallest['words'])}", err=True)
    for warning in monitor.get("warnings", []):
        typer.echo(f"warning: {printable(warning)}", err=True)
    if failed:
        raise typer.Exit(1)
