"""From a batch of line protocol to log entries. A parser's process imports this, and so no numba.

A batch is known by its bytes. A sender that has lost the answer may add newer lines before it tries
again, so the batch is first cut wherever an earlier one with the same first line ended.
"""

import gzip
import io
import zlib
from collections.abc import Iterable
from dataclasses import replace
from hashlib import blake2b
from itertools import pairwise

from tailwatch.formats.json_body import BodyError, OversizeError
from tailwatch.formats.line_protocol import parse_points
from tailwatch.source.entries import Measurements


def gunzipped(data: bytes, most_mb: int) -> bytes:
    try:
        batch = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most_mb * 2**20 + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise BodyError("body", f"expected gzip, but it is damaged: {error}") from None
    if len(batch) > most_mb * 2**20:
        raise OversizeError("body", f"expected at most {most_mb} MiB once unpacked, got more")
    return batch


def first_line(batch: bytes) -> bytes:
    """A digest of it."""
    return blake2b(batch.lstrip()[:4096].partition(b"\n")[0], digest_size=8).digest()


def read_batch(
    batch: bytes, precision: str, received: float, earlier: Iterable[int] = ()
) -> tuple[list[Measurements], int]:
    """The entries, and how many fields are left out. `earlier` are the lengths of such batches."""
    ends = sorted({end for end in earlier if batch[end : end + 1] in (b"\n", b"\r")})
    entries, left_out = list[Measurements](), 0
    for start, end in pairwise([0, *ends, len(batch)]):
        lines = batch[start:end].strip()
        points = parse_points(lines if ends else batch, precision, received)
        name = blake2b(lines, digest_size=16, person=precision.encode()).hexdigest()
        left_out += points.left_out
        for number, (report, times) in enumerate(points.reports):
            # With no time, the same line again is a new reading of a steady value.
            own = f"lines:{name}/{number}" if points.has_own_times else None
            entry = Measurements.of(report, received)
            differ = bool((times != times[0]).any())
            entries.append(
                replace(entry, id=own, time=float(times[0]), times=times if differ else None)
            )
    return entries, left_out
