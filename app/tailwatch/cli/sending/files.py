"""`tailwatch send FILE...`: a progress bar and an account for each file, and then the total."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.files import account, logs, open_file, passed_over, problem
from tailwatch.cli.output.send_text import delivery_in_words, saved_choices_in_words
from tailwatch.cli.output.terminal import printable
from tailwatch.cli.sending.state import state_path
from tailwatch.client.files import FileSender, checked
from tailwatch.client.posting import Connection, RefusedError
from tailwatch.formats.errors import FormatError
from tailwatch.formats.options import ReadOptions


def send_files(paths: list[Path], client: Connection, source: str, options: ReadOptions) -> None:
    """A file that cannot be read does not hold up the others."""
    if (chosen := options.over(client.choices(source))) != options:
        typer.echo(printable(saved_choices_in_words(source, options, chosen)), err=True)
    options, sender = chosen, FileSender(client, source, state_path("endings"))
    delivery, failed = sender.delivery, False
    try:
        for path, is_found in logs(paths, options):
            try:
                with (
                    open_file(path) as stream,
                    checked(stream, options) as file,
                    _progress_bar(path, file.summary.taken) as advance,
                ):
                    sender.send(file, advance)
                typer.echo(account(path, file.summary))
            except (FormatError, OSError, RefusedError) as error:
                if not (is_found and passed_over(path, error)):
                    typer.echo(f"error: {problem(path, error)}", err=True)
                    failed = True
    finally:
        sender.close()
        if delivery.accepted or delivery.repeated:
            typer.echo(f"{printable(source)}: {delivery_in_words(delivery)}")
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
