"""`tailwatch send FILE...`: each file is checked whole, and then sent."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.files import account, expanded, open_file, problem
from tailwatch.cli.output.terminal import printable
from tailwatch.cli.sending.client import Client, RefusedError
from tailwatch.cli.sending.delivery import Delivery
from tailwatch.cli.sending.endings import Endings
from tailwatch.cli.sending.ledger import state_path
from tailwatch.formats.content import seekable
from tailwatch.formats.errors import FormatError
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.reading import read_reports
from tailwatch.formats.summary import Summary


def send_files(paths: list[Path], client: Client, source: str, options: ReadOptions) -> None:
    """A file that cannot be read does not hold up the others."""
    delivery, failed = Delivery(), False
    endings = Endings(state_path("endings"), client.url, source)
    try:
        for path in expanded(paths):
            try:
                with open_file(path) as stream, seekable(stream) as file:
                    size = file.seek(0, io.SEEK_END)
                    # A first reading finds any fault before a value has been sent.
                    file.seek(0)
                    for _ in read_reports(file, options, summary := Summary(), size=size):
                        pass
                    file.seek(0)
                    reports = read_reports(file, options, Summary(), size=size)
                    with _progress_bar(path, summary.taken) as advance:
                        pieces = endings.split(reports, summary.reports)
                        delivery.send(pieces, client, source, advance)
                typer.echo(account(path, summary))
            except (FormatError, OSError, RefusedError) as error:
                typer.echo(f"error: {problem(path, error)}", err=True)
                failed = True
    finally:
        endings.close()
        if delivery.accepted or delivery.repeated:
            typer.echo(f"{printable(source)}: {delivery}")
    if failed:
        raise typer.Exit(1)
    if not delivery.accepted and not delivery.repeated:
        fail("no usable values")


@contextmanager
def _progress_bar(path: Path, values: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    console = Console(stderr=True)
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.completed:,} of {task.total:,} values"),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    ) as progress:
        task = progress.add_task(printable(path.name), total=values)
        yield lambda sent: progress.advance(task, sent)
