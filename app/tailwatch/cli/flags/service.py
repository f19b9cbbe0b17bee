"""The service's configuration on the command line."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailwatch.cli.failure import fail

if TYPE_CHECKING:
    from tailwatch.service.config import Config

Host = Annotated[str | None, typer.Option(help="The address to listen on.  [default: 127.0.0.1]")]
Port = Annotated[int | None, typer.Option(help="The port to listen on.  [default: 8000]")]
DataDir = Annotated[
    Path | None,
    typer.Option(help="Where the embedded store keeps its files.  [default: tailwatch-data]"),
]
RedisUrl = Annotated[
    str | None,
    typer.Option(
        help="Keep the data in Redis 7+ or Valkey, as in redis://HOST:6379, instead of the embedded"
        " store. Clusters and Sentinel work too."
    ),
]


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
