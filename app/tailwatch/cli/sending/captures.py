"""`tailwatch send --monitor`: each file is a capture, or a record that is cut into captures."""

import io
import math
from dataclasses import dataclass
from hashlib import blake2b
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

import numpy as np
import typer

from tailwatch.arrays import Floats
from tailwatch.cli.files import expanded, open_file, problem
from tailwatch.cli.output.terminal import printable
from tailwatch.cli.sending.client import Client, RefusedError, source_path
from tailwatch.formats.captures.reading import read_capture
from tailwatch.formats.errors import FormatError
from tailwatch.formats.options import ReadOptions

# A rate worked out from a column of rounded times is not exact.
_RATE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Destination:
    source: str
    monitor: str
    path: str
    channels: list[str]
    split: int | None


def send_captures(files: list[Path], client: Client, to: Destination, options: ReadOptions) -> None:
    """A file that cannot be used does not hold up the others."""
    address = f"{source_path(to.source)}/monitors/{quote(to.monitor, safe='', errors='replace')}"
    monitor, failed = client.request("GET", address), False
    for file in expanded(files):
        try:
            captures = _captures(file, to, options, monitor["sample_rate"])
            for number, samples in enumerate(captures, 1):
                part = f" #{number}" if to.split else ""
                answer = _post(client, address, to.path, samples)
                typer.echo(f"{printable(file)}{part}: {_in_words(answer)}")
        except (FormatError, OSError, RefusedError) as error:
            typer.echo(f"error: {problem(file, error)}", err=True)
            failed = True
    if failed:
        raise typer.Exit(1)


def _captures(
    file: Path, to: Destination, options: ReadOptions, sample_rate: float
) -> list[Floats]:
    with open_file(file) as opened:
        samples, rate = read_capture(
            opened.read(), channels=to.channels, decimal=options.decimal, encoding=options.encoding
        )
    if rate is not None and not math.isclose(rate, sample_rate, rel_tol=_RATE_TOLERANCE):
        raise FormatError(f"expected the monitor's {sample_rate:g} samples a second, got {rate:g}")
    if to.split is None:
        return [samples]
    count, rest = divmod(len(samples), to.split)
    if not count:
        raise FormatError(f"--split: expected at least {to.split:,} samples, got {rest:,}")
    if rest:
        typer.echo(f"{printable(file)}: the last {rest:,} samples make no whole capture", err=True)
    return np.split(samples[: count * to.split], count)


def _post(client: Client, address: str, path: str, samples: Floats) -> dict[str, Any]:
    body = io.BytesIO()
    np.save(body, np.ascontiguousarray(samples, np.dtype("<f8")))
    # From the samples, so that a capture sent again, in whatever format, is not scored twice.
    capture_id = blake2b(ascii(path).encode() + body.getvalue(), digest_size=16).hexdigest()
    query = urlencode({"id": capture_id, "path": path}, errors="replace")
    return client.request(
        "POST", f"{address}/captures?{query}", body.getvalue(), "application/octet-stream"
    )


def _in_words(answer: dict[str, Any]) -> str:
    if answer["score"] is None:
        waiting = answer["details"].get("waiting")
        words = f"calibrating: {printable(waiting)}" if waiting else "calibrating"
        return "already there" if answer["duplicate"] else words
    verdict = "ALARM" if answer["alarm"] else "normal"
    figures = f"score {answer['score']:.4g}, threshold {answer['threshold']:.4g}"
    return f"{verdict}, {figures}" + (" (already there)" if answer["duplicate"] else "")
