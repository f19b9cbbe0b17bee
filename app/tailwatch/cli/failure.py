"""How a command ends when it cannot go on."""

from typing import NoReturn

import typer


def fail(message: object) -> NoReturn:
    """Print the cause on standard error, with no traceback, and exit with status 1."""
    typer.echo(f"error: {message}", err=True)
    raise typer.Exit(1)
