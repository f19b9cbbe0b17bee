"""Sends signals to a monitor. A file is a capture, or a record that is cut into captures."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, urlencode

import numpy as np

from tailwatch.client.posting import Connection, source_path
from tailwatch.formats.captures.cutting import Cutting, Scan, capture_id, cut_file, npy_bytes
from tailwatch.formats.errors import FormatError, quoted
from tailwatch.formats.options import ReadOptions


@dataclass(frozen=True)
class Destination:
    source: str
    monitor: str
    path: str
    cutting: Cutting
    condition: str | None = None
    speed: float | None = None


class CaptureSender:
    """Asks the service for the monitor at once, since files must match its sample rate."""

    def __init__(self, client: Connection, to: Destination) -> None:
        self._client, self._to = client, to
        name = quote(to.monitor, safe="", errors="replace")
        self._address = f"{source_path(to.source)}/monitors/{name}"
        self._rate = self.monitor()["sample_rate"]

    def monitor(self) -> dict[str, Any]:
        """As it is now."""
        return self._client.request("GET", self._address)

    def cut(self, content: bytes, options: ReadOptions) -> tuple[list[Scan], int]:
        """A file's captures, and how many samples at its end make no whole one."""
        to = self._to
        return cut_file(content, to.cutting, to.path, self._rate, options.decimal, options.encoding)

    def send(self, scan: Scan) -> dict[str, Any]:
        """The service's answer: to a scan if the channels are paths, or else to a capture."""
        to = self._to
        labels = {
            "id": capture_id(scan, to.condition),
            "condition": to.condition,
            "speed": to.speed,
        }
        if to.cutting.scan:
            for path in filter(lambda path: "," in path, scan):
                raise FormatError(f"scan: expected no comma in a path's name, got {quoted(path)}")
            route, samples = "scans", np.stack(list(scan.values()))
            labels["paths"] = ",".join(scan)
        else:
            route, samples, labels["path"] = "captures", scan[to.path], to.path
        query = urlencode({k: v for k, v in labels.items() if v is not None}, errors="replace")
        address = f"{self._address}/{route}?{query}"
        return self._client.request("POST", address, npy_bytes(samples), "application/octet-stream")
