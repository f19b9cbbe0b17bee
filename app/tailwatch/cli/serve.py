"""`tailwatch serve`."""

import gc
from typing import TYPE_CHECKING, Annotated

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.flags.service import DataDir, Host, Port, RedisUrl, configure

if TYPE_CHECKING:
    from tailwatch.api.server import Companion
    from tailwatch.service.config import Config


def serve(
    host: Host = None,
    port: Port = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    wait_replicas: Annotated[
        int | None, typer.Option(help="Reply only once this many Redis replicas have the report.")
    ] = None,
    allow_no_keys: Annotated[
        bool, typer.Option("--allow-no-keys", help="Let other machines connect with no API key.")
    ] = False,
) -> None:
    """Run the service: the HTTP API and the dashboard.

    Each flag is also an environment variable, such as TAILWATCH_REDIS_URL. docs/operating.md lists
    the other variables.
    """
    gc.disable()  # until the server is up: collecting among the imports only slows the start
    flags = {"host": host, "port": port, "data_dir": data_dir, "redis_url": redis_url}
    run_service(
        configure(**flags, wait_replicas=wait_replicas, allow_no_keys=allow_no_keys or None)
    )


def run_service(config: "Config", companion: "Companion | None" = None) -> None:
    from tailwatch.api import server
    from tailwatch.api.logs import set_up_logs
    from tailwatch.store.errors import StoreError

    set_up_logs(config.log_format)
    try:
        server.run(config, companion)
    except (server.StartError, StoreError) as error:
        fail(error)
