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
# A path under a named condition is a stream of its own, as in "1-8@winter".
CONDITION_MARK = "@"


class CaptureBody(Struct, forbid_unknown_fields=True):
    """`path` tells a monitor's sensors or actuator-sensor pairs apart. Each learns by itself.

    So does each operating `condition` of a path. `speed` is the machine's, for a spectral mask.
    """

    samples: Samples
    path: Label = None
    id: Label = None
    time: Text | None = None
    condition: Label = None
    speed: float | None = None


class ScanBody(Struct, forbid_unknown_fields=True):
    paths: dict[Text, Samples]
    id: Label = None
    time: Text | None = None
    condition: Label = None
    speed: float | None = None


class Sent(NamedTuple):
    id: str | None
    time: datetime | None
    samples: dict[str, Floats]
    speed: float | None = None


class Labels(NamedTuple):
    """What the query says of a capture. What the body says comes first."""

    id: str | None = None
    time: str | None = None
    condition: str | None = None
    speed: float | None = None

    def over(self, body: CaptureBody | ScanBody) -> "Labels":
        return Labels(
            label_text(body.id) or self.id,
            body.time or self.time,
            label_text(body.condition) or self.condition,
            self.speed if body.speed is None else body.speed,
        )

    def on(self, samples: dict[str, Floats]) -> Sent:
        suffix = CONDITION_MARK + self.condition if self.condition else ""
        named = {path + suffix: capture for path, capture in samples.items()}
        if (longest := max(map(len, named))) > MAX_NAME_LENGTH:
            problem = f"expected at most {MAX_NAME_LENGTH} characters with the condition"
            raise BodyError("path", f"{problem}, got {longest}")
        return Sent(self.id or None, parse_time(self.time), named, self.speed)


def parse_capture(data: bytes, label: str, path: str | None, labels: Labels) -> Sent:
    if data.startswith(MAGIC):
        return labels.on({path or "": read_npy(data)})
    body = decode_as(data, CaptureBody, label)
    samples = _array("samples", body.samples)
    return labels.over(body).on({label_text(body.path) or path or "": samples})


def parse_scan(data: bytes, label: str, paths: str | None, labels: Labels) -> Sent:
    if data.startswith(MAGIC):
        rows = np.atleast_2d(read_npy(data, most_dimensions=3))
        names = paths.split(",") if paths else []
        if not len(rows) == len(names) == len(set(names)) or max(map(len, names)) > MAX_NAME_LENGTH:
            raise BodyError(
                "paths",
                f"expected {len(rows)} different names, one for each row, got {len(set(names))}",
            )
        return labels.on(dict(zip(names, rows, strict=True)))
    body = decode_as(data, ScanBody, label)
    if not body.paths:
        raise BodyError("paths", "expected at least one path, got none")
    samples = {path: _array(f"paths[{path!r}]", values) for path, values in body.paths.items()}
    return labels.over(body).on(samples)


def _array(field: str, samples: Samples) -> Floats:
    try:
        return np.array(samples, np.float64)
    except ValueError:
        raise BodyError(field, "expected the same number of channels in every sample") from None
