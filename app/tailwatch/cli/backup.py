"""`tailwatch backup`, `restore` and `repair`."""

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.flags.service import DataDir, RedisUrl, configure

if TYPE_CHECKING:
    from tailwatch.service.config import Config
    from tailwatch.store.database import Database

File = Annotated[Path, typer.Argument(metavar="FILE", help="The backup file.")]

_PATIENCE_S = 120


def backup(file: File, data_dir: DataDir = None, redis_url: RedisUrl = None) -> None:
    """Save all state to a file. The service may be running.

    The archive's files are not in it: copy them afterwards.
    """
    from tailwatch.store.backup import back_up

    config = configure(data_dir=data_dir, redis_url=redis_url)
    if not config.redis_url and not (config.data_dir / "appendonlydir").exists():
        fail(f"there is no store in {config.data_dir}: give --data-dir or --redis-url")
    typer.echo(f"saved {_run(back_up, file, config, restoring=False)} source(s) to {file}")


def restore(file: File, data_dir: DataDir = None, redis_url: RedisUrl = None) -> None:
    """Load a backup into an empty store. No service may be using that store.

    Archived values that are newer than the backup move to the archive's folder set-aside.
    """
    from tailwatch.store import backup

    config = configure(data_dir=data_dir, redis_url=redis_url)
    typer.echo(f"restored {_run(backup.restore, file, config, restoring=True)} source(s)")


def repair(data_dir: DataDir = None) -> None:
    """Open a damaged data folder, by giving up all that follows the damage. A copy is kept."""
    from tailwatch.store.embedded import cut_at_damage
    from tailwatch.store.errors import StoreError

    folder = configure(data_dir=data_dir).data_dir
    if not (folder / "appendonlydir").exists():
        fail(f"there is no store in {folder}: give --data-dir")
    try:
        typer.echo("\n".join(cut_at_damage(folder)) or "found no damage that can be cut away")
    except StoreError as error:
        fail(error)


def _run(
    job: Callable[["Database", Path], Awaitable[int]], file: Path, config: "Config", restoring: bool
) -> int:
    from tailwatch.store.database import Database
    from tailwatch.store.embedded import store_url
    from tailwatch.store.errors import StoreError, UnavailableError

    async def work(url: str) -> int:
        database = Database(url, _PATIENCE_S, restoring)
        try:
            return await job(database, file)
        finally:
            await database.close()

    try:
        with store_url(config.outside_url, config.data_dir, share=not restoring) as url:
            return asyncio.run(work(url))
    except (StoreError, UnavailableError) as error:
        fail(error)
    except OSError as error:
        fail(f"{file}: {error.strerror}")
