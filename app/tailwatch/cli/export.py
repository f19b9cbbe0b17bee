"""`tailwatch export`."""

from pathlib import Path
from typing import Annotated

import typer

from tailwatch.cli.failure import fail

Name = Annotated[str | None, typer.Option(help="Only the values that have it.")]
Time = Annotated[str | None, typer.Option(help="ISO 8601, in UTC if it has no zone.")]


def export(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A .parquet or a .csv file.")],
    source: Annotated[str, typer.Option(help="The tester whose values to export.")],
    product: Name = None,
    test: Name = None,
    position: Name = None,
    lot: Name = None,
    serial: Name = None,
    since: Time = None,
    until: Time = None,
    url: Annotated[
        str, typer.Option(envvar="TAILWATCH_URL", help="The service's address.")
    ] = "http://127.0.0.1:8000",
    api_key: Annotated[
        str | None, typer.Option(envvar="TAILWATCH_API_KEY", help="If the service asks for one.")
    ] = None,
) -> None:
    """Save a source's values from a service's archive.

    The file appears whole or not at all. Standard error tells of any values that the archive lacks.
    """
    from tailwatch.client.exporting import download
    from tailwatch.client.posting import Connection, ServiceError

    kind = out.suffix.lower().removeprefix(".")
    if kind not in ("parquet", "csv"):
        fail(f"OUT: expected a name that ends in .parquet or .csv, got {out.name!r}")
    filters = {"product": product, "test": test, "position": position, "lot": lot}
    filters |= {"serial": serial, "since": since, "until": until}
    partial = out.with_name(f"{out.name}.partial")
    try:
        with Connection(url, api_key) as service:
            try:
                with partial.open("wb") as file:
                    warning = download(service, source, kind, filters, file)
                partial.replace(out)
            finally:
                partial.unlink(missing_ok=True)
    except ServiceError as error:
        fail(error)
    except OSError as error:
        fail(f"{out}: {error.strerror}")
    if warning:
        typer.echo(f"warning: {warning}", err=True)
    typer.echo(f"saved {out.stat().st_size:,} bytes to {out}")
