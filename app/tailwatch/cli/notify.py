"""`tailwatch notify-test`."""

import asyncio

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.flags.service import configure


def notify_test() -> None:
    """Send a test message to each address in TAILWATCH_NOTIFY_URLS."""
    from tailwatch.service.notifying import send_test

    results = asyncio.run(send_test(configure()))
    if not results:
        fail("TAILWATCH_NOTIFY_URLS: expected at least one address, such as mailto://...")
    for label, delivered in results:
        typer.echo(f"{label}: {'sent' if delivered else 'FAILED'}")
    if not all(delivered for _, delivered in results):
        raise typer.Exit(1)
