"""`tailwatch serve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailwatch.cli.failure import fail

if TYPE_CHECKING:
    from tailwatch.api.server import Companion
    from tailwatch.service.config import Config

Host = Annotated[str | None, typer.Option(help="The address to listen on.  [default: 127.0.0.1]")]
Port = Annotated[int | None, typer.Option(help="[default: 8000]")]
DataDir = Annotated[
    Path | None,
    typer.Option(help="Where the embedded store keeps its files.  [default: tailwatch-data]"),
]
RedisUrl = Annotated[
    str | None,
    typer.Option(
        help="Use this Redis 7+ or Valkey, cluster or Sentinel, and not the embedded store."
    ),
]


def serve(
    host: Host = None,
    port: Port = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    wait_replicas: Annotated[
        int | None, typer.Option(help="Reply only once this many Redis replicas have the report.")
    ] = None,
    allow_no_keys: Annotated[
        bool, typer.Option("--allow-no-keys", help="Listen beyond loopback with no API keys.")
    ] = False,
) -> None:
    """Run the service.

    Each flag is also a variable, such as TAILWATCH_REDIS_URL. docs/operating.md lists the rest.
    """
    flags = {"host": host, "port": port, "data_dir": data_dir, "redis_url": redis_url}
    run_service(
        configure(**flags, wait_replicas=wait_replicas, allow_no_keys=allow_no_keys or None)
    )


def configure(**flags: object) -> "Config":
    """Flags that were given come before variables."""
    from pydantic import ValidationError

    from tailwatch.service.config import Config

    try:
        return Config(**{name: value for name, value in flags.items() if value is not None})  # type: ignore[arg-type]
    except ValidationError as error:
        # Without the value, which may be a secret.
        first = error.errors()[0]
        name = str(first["loc"][0])
        spelt = (
            f"--{name.replace('_', '-')}"
            if flags.get(name) is not None
            else f"TAILWATCH_{name.upper()}"
        )
        fail(f"{spelt}: {first['msg'].removeprefix('Value error, ')}")


def run_service(config: "Config", companion: "Companion | None" = None) -> None:
    from tailwatch.api import server
    from tailwatch.api.logs import set_up_logs
    from tailwatch.store.errors import StoreError

    set_up_logs(config.log_format)
    try:
        server.run(config, companion)
    except (server.StartError, StoreError) as error:
        fail(error)
