"""Sends signals to a monitor. A file is a capture, or a record that is cut into captures."""

import io
import math
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any
from urllib.parse import quote, urlencode

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.client.posting import Client, source_path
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


class CaptureSender:
    """Asks the service for the monitor at once, since files must match its sample rate."""

    def __init__(self, client: Client, to: Destination) -> None:
        self._client, self._to = client, to
        name = quote(to.monitor, safe="", errors="replace")
        self._address = f"{source_path(to.source)}/monitors/{name}"
        self._monitor = client.request("GET", self._address)

    def cut(self, content: bytes, options: ReadOptions) -> tuple[list[Floats], int]:
        """A file's captures, and how many samples at its end make no whole one."""
        split, wanted = self._to.split, self._monitor["sample_rate"]
        samples, rate = read_capture(
            content, channels=self._to.channels, decimal=options.decimal, encoding=options.encoding
        )
        if rate is not None and not math.isclose(rate, wanted, rel_tol=_RATE_TOLERANCE):
            raise FormatError(f"expected the monitor's {wanted:g} samples a second, got {rate:g}")
        if split is None:
            return [samples], 0
        count, rest = divmod(len(samples), split)
        if not count:
            raise FormatError(f"--split: expected at least {split:,} samples, got {rest:,}")
        return np.split(samples[: count * split], count), rest

    def send(self, samples: Floats) -> dict[str, Any]:
        """The service's answer to one capture."""
        path, body = self._to.path, io.BytesIO()
        np.save(body, np.ascontiguousarray(samples, np.dtype("<f8")))
        # From the samples, so that a capture sent again, in whatever format, is not scored twice.
        capture_id = blake2b(ascii(path).encode() + body.getvalue(), digest_size=16).hexdigest()
        query = urlencode({"id": capture_id, "path": path}, errors="replace")
        return self._client.request(
            "POST", f"{self._address}/captures?{query}", body.getvalue(), "application/octet-stream"
        )
