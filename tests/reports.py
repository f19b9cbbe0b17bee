"""Small made-up reports for the tests of sources and faults."""

import math
from datetime import UTC, datetime

import numpy as np

from tailwatch.formats.report import Report

TIME = datetime(2026, 3, 4, tzinfo=UTC)


def panels(*positions, lower=math.nan, upper=math.nan, test="R1", lot=""):
    """One report in which the positions, numbered from 1, take turns."""
    values = np.column_stack(positions).ravel().astype(float)
    size, names = len(values), [str(number + 1) for number in range(len(positions))]
    limits = np.full(size, float(lower)), np.full(size, float(upper))
    blank = [""] * size
    return Report(
        [test] * size, names * len(positions[0]), values, *limits, blank, blank, time=TIME, lot=lot
    )


def part(report, rows):
    texts = {
        name: [getattr(report, name)[row] for row in rows]
        for name in ("tests", "positions", "units", "serials")
    }
    numbers = {name: getattr(report, name)[rows] for name in ("values", "lowers", "uppers")}
    return Report(**texts, **numbers, time=report.time, lot=report.lot)
