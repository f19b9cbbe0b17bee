"""`tailwatch.screen`."""

from numbers import Integral
from typing import Any

from tailwatch.library.files import log
from tailwatch.library.inputs import reports_and_settings
from tailwatch.library.record import Record, plain
from tailwatch.offline.compiling import telling
from tailwatch.offline.screening import screen_reports
from tailwatch.screening import USUAL_ITEMS


def screen(path_or_columns: Any, *, top: int = USUAL_ITEMS, **settings: Any) -> list[Record]:
    """The parts that passed and yet are unlike their lot, the most unusual first.

    Each product and lot is judged by itself, and each part by its last try. Every part with the
    `result` "outlier" is listed, and then the nearest misses. An item has the HTTP API's fields.

    Args:
        path_or_columns: What `replay` takes.
        top: Near misses fill the list up to so many items.
        **settings: As for `replay`. Only `part_risk` and muted tests bear on the result.

    Raises:
        ValueError: A file cannot be read, or no lot has enough parts that passed.

    >>> import numpy as np
    >>> a, b = np.random.default_rng(0).normal(size=(2, 200))
    >>> b = a + 0.1 * b
    >>> a[17], b[17] = 2, -2
    >>> worst = screen({"serial": [f"S{n}" for n in range(200)], "A": a, "B": b})[0]
    >>> worst.serial, worst.result, sorted(worst.tests)
    ('S17', 'outlier', ['A', 'B'])
    """
    if not isinstance(top, Integral) or top < 0:
        raise ValueError(f"top: expected a whole number from 0 up, got {top!r:.60}")
    notes = list[str]()
    reports, chosen = reports_and_settings(path_or_columns, settings, notes)
    with telling(log.warning):
        found = screen_reports(reports, chosen, int(top))
    for note in notes + found.warnings:
        log.warning(note)
    return list(plain(found.items))
