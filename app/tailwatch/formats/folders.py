"""The logs in a folder and its subfolders."""

import os
from collections.abc import Callable, Iterator
from fnmatch import fnmatch
from pathlib import Path

from tailwatch.formats.options import ReadOptions
from tailwatch.formats.ordering import Order, order_of
from tailwatch.formats.reading import Summary, read_reports

_UNFINISHED_NAMES = (".*", "~$*", "*~", "*.tmp", "*.part", "*.partial", "*.filepart", "*.lock")


def files_in(folder: Path, pattern: str, on_error: Callable[[OSError], None]) -> Iterator[Path]:
    """With the pattern "*", hidden files and those that are being copied are passed over."""
    for parent, folders, names in os.walk(folder, onerror=on_error):
        folders[:] = [name for name in folders if not name.startswith(".")]
        yield from (Path(parent, name) for name in names if _is_wanted(name.lower(), pattern))


def in_tested_order(folder: Path, options: ReadOptions) -> list[Path]:
    """Raises `OSError` for a subfolder that cannot be listed."""

    def refuse(error: OSError) -> None:
        raise error

    def order(path: Path) -> Order:
        try:
            with path.open("rb") as file:
                return order_of(path.as_posix(), read_reports(file, options, Summary()))
        except OSError:  # It is told when the file's turn comes.
            return order_of(path.as_posix(), iter(()))

    return sorted(filter(Path.is_file, files_in(folder, "*", refuse)), key=order)


def _is_wanted(name: str, pattern: str) -> bool:
    if pattern != "*":
        return fnmatch(name, pattern.lower())
    return not any(fnmatch(name, unfinished) for unfinished in _UNFINISHED_NAMES)
