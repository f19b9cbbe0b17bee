"""Where `tailwatch send` keeps its notes unless it is told otherwise."""

from pathlib import Path

import typer


def state_path(name: str) -> Path:
    return Path(typer.get_app_dir("tailwatch"), f"{name}.sqlite")
