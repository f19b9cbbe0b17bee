"""`tailwatch send`."""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from hashlib import blake2b
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.files import account, expanded, open_file, printable, problem, with_reader_flags
from tailwatch.formats.content import seekable
from tailwatch.formats.errors import FormatError
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import Summary

if TYPE_CHECKING:
    from tailwatch.cli.sending.client import Client

Source = Annotated[str, typer.Option(metavar="NAME", help="The tester or machine they come from.")]
Url = Annotated[
    str, typer.Option("--url", metavar="URL", envvar="TAILWATCH_URL", help="The service.")
]
ApiKey = Annotated[
    str | None,
    typer.Option(metavar="KEY", envvar="TAILWATCH_API_KEY", help="If the service asks for one."),
]


@with_reader_flags
def send(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Logs or tables. - is stdin.")
    ] = None,
    *,
    source: Source,
    url: Url = "http://127.0.0.1:8000",
    api_key: ApiKey = None,
    retry_s: Annotated[
        float, typer.Option(min=0, metavar="S", help="How long to wait for a service that is away.")
    ] = 10,
    watch: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Send the folder's files, then each new one, for ever."
        ),
    ] = None,
    pattern: Annotated[
        str, typer.Option(metavar="GLOB", help="With --watch: only files named so, as in *.ict.")
    ] = "*",
    settle_s: Annotated[
        float,
        typer.Option(
            min=0.01, metavar="S", help="With --watch: how long a file must be unchanged."
        ),
    ] = 2,
    state: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --watch: where to note what has been sent."),
    ] = None,
    monitor: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The files are captures for this monitor: CSV, text, .npy or WAV."
        ),
    ] = None,
    path: Annotated[
        str, typer.Option(metavar="NAME", help="With --monitor: the sensor or path, as in 1-8.")
    ] = "",
    channel: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="With --monitor: a column, by header or number. Repeatable."
        ),
    ] = None,
    split: Annotated[
        int | None,
        typer.Option(
            min=2, metavar="N", help="With --monitor: cut each file into captures of N samples."
        ),
    ] = None,
    options: ReadOptions,
) -> None:
    """Post files to a service. Boards that it already has are not added again."""
    from tailwatch.cli.sending.captures import Destination, send_captures
    from tailwatch.cli.sending.client import Client, ServiceError

    if not source.strip() or "/" in source:
        fail(f'--source: expected a name with no "/", got {source!r}')
    if bool(files) == bool(watch):
        fail("give the files to send, or --watch FOLDER, but not both")
    if watch and monitor:
        fail("--watch follows test logs; give --monitor its files")
    if (path or channel or split) and not monitor:
        fail("--path, --channel and --split go with --monitor")
    try:
        with Client(url, api_key, math.inf if watch else retry_s, _say_waiting) as client:
            if watch:
                _watch(watch, pattern, settle_s, state, client, source, options)
            elif monitor:
                to = Destination(source, monitor, path, channel or [], split)
                send_captures(files or [], client, to, options)
            else:
                _send_files(files or [], client, source, options)
    except ServiceError as error:
        fail(printable(error))


def _send_files(paths: list[Path], client: "Client", source: str, options: ReadOptions) -> None:
    """A file that cannot be read does not hold up the others."""
    from tailwatch.cli.sending.client import RefusedError
    from tailwatch.cli.sending.delivery import Delivery
    from tailwatch.cli.sending.endings import Endings
    from tailwatch.formats.reading import read_reports

    delivery, failed = Delivery(), False
    endings = Endings(_state_path("endings"), client.url, source)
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


def _watch(
    folder: Path,
    pattern: str,
    settle_s: float,
    state: Path | None,
    client: "Client",
    source: str,
    options: ReadOptions,
) -> None:
    from tailwatch.cli.sending.ledger import Ledger, LedgerError
    from tailwatch.cli.sending.outbox import Outbox
    from tailwatch.cli.sending.watch import Watcher

    if not folder.is_dir():
        fail(f"--watch: expected a folder, got {printable(folder)}")
    # The log folder is the tester's, and may well be read-only.
    job = ascii((str(folder.resolve()), pattern, source, client.url)).encode()
    state = state or _state_path(f"watch-{blake2b(job, digest_size=8).hexdigest()}")
    try:
        with closing(Ledger(state)) as ledger:
            watcher = Watcher(folder, pattern, settle_s, Outbox(client, source, options, ledger))
            typer.echo(printable(f"watching {folder} for {client.url}; state in {ledger.path}"))
            watcher.run()
    except LedgerError as error:
        fail(printable(error))
    except KeyboardInterrupt:
        typer.echo("stopped")


def _state_path(name: str) -> Path:
    return Path(typer.get_app_dir("tailwatch"), f"{name}.sqlite")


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


def _say_waiting(cause: str) -> None:
    typer.echo(f"{printable(cause)}; trying again", err=True)
