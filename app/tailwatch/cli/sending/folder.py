"""`tailwatch send --watch`: runs a watcher on a folder until it is interrupted."""

from contextlib import closing
from pathlib import Path

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.files import account, problem
from tailwatch.cli.output.send_text import delivery_in_words
from tailwatch.cli.output.terminal import printable
from tailwatch.cli.sending.state import state_path
from tailwatch.client.posting import Connection
from tailwatch.client.sent_files import SentFiles, StateFileError
from tailwatch.client.uploader import Uploader
from tailwatch.client.watch import FileFailed, FileSent, Watcher, state_name
from tailwatch.formats.options import ReadOptions


def send_folder(
    folder: Path,
    pattern: str,
    settle_s: float,
    state: Path | None,
    client: Connection,
    source: str,
    options: ReadOptions,
) -> None:
    if not folder.is_dir():
        fail(f"--watch: expected a folder, got {printable(folder)}")
    # The log folder is the tester's, and may well be read-only.
    state = state or state_path(state_name(folder, pattern, source, client.url))
    try:
        with closing(SentFiles(state)) as sent_files:
            uploader = Uploader(client, source, options, sent_files)
            watcher = Watcher(folder, pattern, settle_s, uploader, _say)
            typer.echo(printable(f"watching {folder} for {client.url}; state in {state}"))
            watcher.run()
    except StateFileError as error:
        fail(printable(error))
    except KeyboardInterrupt:
        typer.echo("stopped")


def _say(news: FileSent | FileFailed) -> None:
    if isinstance(news, FileFailed):
        typer.echo(f"error: {problem(news.path, news.error)}", err=True)
        return
    if news.growing:
        heading = f"{printable(news.path)}: still being written"
    else:
        heading = account(news.path, news.summary)
    typer.echo(f"{heading}\n  {delivery_in_words(news.delivery)}")
