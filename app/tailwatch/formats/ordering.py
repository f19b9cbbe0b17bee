"""The order to read many files in, since a detector learns from values as they come."""

import math
import re
from collections.abc import Iterator

from tailwatch.formats.errors import FormatError
from tailwatch.formats.report import Report

Order = tuple[float, str]


def order_of(name: str, reports: Iterator[Report]) -> Order:
    """By the time of the first board. Files with none go last by name, with log9 before log10."""
    try:
        first = next(reports, None)
    except (FormatError, OSError):  # It is told when the file's turn comes.
        first = None
    when = first.time.timestamp() if first is not None and first.time else math.inf
    return when, re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
