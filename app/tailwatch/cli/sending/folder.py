"""`tailwatch send --watch`: runs a watcher on a folder until it is interrupted."""

from contextlib import closing
from hashlib import blake2b
from pathlib import Path

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.output.terminal import printable
from tailwatch.cli.sending.client import Client
from tailwatch.cli.sending.ledger import Ledger, LedgerError, state_path
from tailwatch.cli.sending.outbox import Outbox
from tailwatch.cli.sending.watch import Watcher
from tailwatch.formats.options import ReadOptions


def send_folder(
    folder: Path,
    pattern: str,
    settle_s: float,
    state: Path | None,
    client: Client,
    source: str,
    options: ReadOptions,
) -> None:
    if not folder.is_dir():
        fail(f"--watch: expected a folder, got {printable(folder)}")
    # The log folder is the tester's, and may well be read-only.
    job = ascii((str(folder.resolve()), pattern, source, client.url)).encode()
    state = state or state_path(f"watch-{blake2b(job, digest_size=8).hexdigest()}")
    try:
        with closing(Ledger(state)) as ledger:
            watcher = Watcher(folder, pattern, settle_s, Outbox(client, source, options, ledger))
            typer.echo(printable(f"watching {folder} for {client.url}; state in {ledger.path}"))
            watcher.run()
    except LedgerError as error:
        fail(printable(error))
    except KeyboardInterrupt:
        typer.echo("stopped")
