"""`tailwatch demo`."""

import asyncio
import contextlib
import functools
import logging
import time
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from tailwatch.cli.flags.service import Host, Port, RedisUrl, configure
from tailwatch.cli.serve import run_service

if TYPE_CHECKING:
    from tailwatch.service.service import Service

log = logging.getLogger(__name__)


def demo(
    host: Host = None,
    port: Port = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Keep the data here, and not in a temporary folder.")
    ] = None,
    redis_url: RedisUrl = None,
    tests: Annotated[int, typer.Option(min=20, max=10_000, help="Tests on a board.")] = 824,
    seed: Annotated[int, typer.Option(min=0, help="Chooses the tests and their faults.")] = 0,
) -> None:
    """Run the service on simulated data.

    A simulated production line, bearing and structure feed it. Open its address in a browser.
    """
    config = configure(host=host, port=port, data_dir=data_dir, redis_url=redis_url)
    with TemporaryDirectory(prefix="tailwatch-demo-") as folder:
        if "data_dir" not in config.model_fields_set:
            config.data_dir = Path(folder)
        run_service(config, functools.partial(_feed, tests=tests, seed=seed))


async def _feed(service: "Service", tests: int, seed: int) -> None:
    from tailwatch.simulation.showcase import showcase
    from tailwatch.store.errors import BusyError, UnavailableError

    steps = showcase(datetime.now(UTC), tests, seed)
    log.info("feeding simulated data; open the address above in a browser")
    while not service.stopping:
        due, batch = await asyncio.to_thread(next, steps)
        await asyncio.sleep(max(due - time.time(), 0))
        for source, entry in batch:
            with contextlib.suppress(BusyError, UnavailableError):
                await service.write(source, entry)
