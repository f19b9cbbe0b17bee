"""The body of a capture or a scan: JSON, or a .npy file with the rest in the query."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from tailwatch.arrays import Floats
from tailwatch.formats.body import Label, Number, Text, label_text, parse_time
from tailwatch.formats.captures.npy import MAGIC, read_npy
from tailwatch.formats.json_body import BodyError, decode_as
from tailwatch.formats.report import MAX_NAME_LENGTH

Samples = list[Number | list[Number]]


class CaptureBody(Struct, forbid_unknown_fields=True):
    """`path` tells a monitor's sensors or actuator-sensor pairs apart. Each learns by itself."""

    samples: Samples
    path: Label = None
    id: Label = None
    time: Text | None = None


class ScanBody(Struct, forbid_unknown_fields=True):
    paths: dict[Text, Samples]
    id: Label = None
    time: Text | None = None


class Sent(NamedTuple):
    id: str | None
    time: datetime | None
    samples: dict[str, Floats]


def parse_capture(
    data: bytes, label: str, path: str | None, id: str | None, time: str | None
) -> Sent:
    if data.startswith(MAGIC):
        return Sent(id or None, parse_time(time), {path or "": read_npy(data)})
    body = decode_as(data, CaptureBody, label)
    samples = {label_text(body.path) or path or "": _array("samples", body.samples)}
    return Sent(label_text(body.id) or id or None, parse_time(body.time or time), samples)


def parse_scan(
    data: bytes, label: str, paths: str | None, id: str | None, time: str | None
) -> Sent:
    if data.startswith(MAGIC):
        rows = np.atleast_2d(read_npy(data, most_dimensions=3))
        names = paths.split(",") if paths else []
        if not len(rows) == len(names) == len(set(names)) or max(map(len, names)) > MAX_NAME_LENGTH:
            raise BodyError(
                "paths",
                f"expected {len(rows)} different names, one for each row, got {len(set(names))}",
            )
        return Sent(id or None, parse_time(time), dict(zip(names, rows, strict=True)))
    body = decode_as(data, ScanBody, label)
    if not body.paths:
        raise BodyError("paths", "expected at least one path, got none")
    samples = {path: _array(f"paths[{path!r}]", values) for path, values in body.paths.items()}
    return Sent(label_text(body.id) or id or None, parse_time(body.time or time), samples)


def _array(field: str, samples: Samples) -> Floats:
    try:
        return np.array(samples, np.float64)
    except ValueError:
        raise BodyError(field, "expected the same number of channels in every sample") from None
