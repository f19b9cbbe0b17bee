"""`tailwatch.read`, and the files that the library's other functions are given."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, BinaryIO

from tailwatch.formats.errors import ForeignError, FormatError
from tailwatch.formats.folders import in_tested_order
from tailwatch.formats.options import CHOICES, ReadOptions
from tailwatch.formats.reading import Summary, read_reports
from tailwatch.formats.report import Report
from tailwatch.library.columns import columns_of

log = logging.getLogger("tailwatch")

File = str | os.PathLike[str] | BinaryIO
Files = File | Iterable[File]

OPTIONS = [*CHOICES, "max_unpacked_mb"]


def read(path: Files, **options: Any) -> dict[str, Any]:
    """The values in testers' logs, as columns that pandas and polars take as they are.

    The columns are time, product, lot, serial, position, test, value, lower, upper, unit, part and
    result, with one row for each value. `result` is the tester's verdict on the whole part. A part
    that has only a verdict gets one row, with an empty test and a value of NaN. What a file leaves
    out is logged as a warning, and a file that cannot be read raises ValueError.

    Args:
        path: A file, a folder, a file opened in binary mode, or a list of those.
        **options: The flags of `tailwatch read`, as in `timezone="Europe/Paris"` or
            `column={"value": "Vout"}`.

    >>> import io
    >>> columns = read(io.BytesIO(b"serial,test,value\\nA17,R1,4.7k\\n"))
    >>> columns["serial"], columns["value"].tolist()
    (['A17'], [4700.0])
    """
    return columns_of(reports_in(path, options_of(options), batch=False))


def options_of(given: dict[str, Any]) -> ReadOptions:
    for name in given.keys() - OPTIONS:
        raise TypeError(f"{name} is not one of the readers' options: {', '.join(OPTIONS)}")
    pairs = given.get("column", ())
    if isinstance(pairs, dict):
        pairs = [f"{field}={header}" for field, header in pairs.items()]
    texts = {
        name: str(given[name])
        for name in ("sheet", "product", "lot")
        if given.get(name) is not None
    }
    checked: dict[str, Any] = (
        given | texts | {"column": (pairs,) if isinstance(pairs, str) else tuple(pairs)}
    )
    return ReadOptions(**checked)


def is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or callable(getattr(type(source), "read", None))


def reports_in(files: Files, options: ReadOptions, **how: bool) -> Iterator[Report]:
    given: Any = files
    if not (is_file(given) or isinstance(given, Iterable)):
        raise TypeError(f"expected a path, a file or a list of them, got {files!r:.60}")
    for one in [given] if is_file(given) else given:
        if not is_file(one):
            raise TypeError(f"expected a path or a file opened in binary mode, got {one!r:.60}")
        if hasattr(one, "read"):
            if not isinstance(one.read(0), bytes):
                raise TypeError("expected a file opened in binary mode, as by open(path, 'rb')")
            yield from _reports(one, options, how)
        elif (path := Path(one).expanduser()).is_dir():
            for found in in_tested_order(path, options):
                try:
                    yield from _reports(found, options, how)
                except ForeignError as error:
                    log.warning("passed over %s", error)
        else:
            yield from _reports(path, options, how)


def _reports(
    source: Path | BinaryIO, options: ReadOptions, how: dict[str, Any]
) -> Iterator[Report]:
    summary, name = (
        Summary(),
        source if isinstance(source, Path) else getattr(source, "name", "file"),
    )
    with source.open("rb") if isinstance(source, Path) else nullcontext(source) as file:
        try:
            yield from read_reports(file, options, summary, **how)
        except FormatError as error:
            error.args = (f"{name}: {error}",)
            raise
    if summary.left_out or summary.warnings:
        log.warning("%s: %s", name, "\n".join(summary.lines()))
