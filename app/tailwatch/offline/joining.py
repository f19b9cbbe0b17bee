"""Runs of short reports that can be applied as one entry, with the same results.

A report has a fixed cost, which for a row of a table is many times that of its values.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from tailwatch.formats.report import Report, is_counter
from tailwatch.source.clocks import OTHER_LOT_S
from tailwatch.source.entries import Measurements, Sent

# Fewer than the least `keep_parts`, and few enough values that the run's plan stays cached.
_MOST_REPORTS, _MOST_VALUES = 700, 10_000
# Hardly anything is gained on a longer report.
_LONGEST_REPORT = 1000

Timed = tuple[Report, Sent]


def runs(reports: Iterable[Timed]) -> Iterator[list[Timed]]:
    """A run is of single boards that are new, on time, and tested just as the report before was."""
    run: list[Timed] = []
    serials, by_lot = set[str](), dict[str, set[str]]()
    last, newest, most = None, -np.inf, 0
    for timed in reports:
        report, sent = timed
        own = {*report.serials, *report.parts, *(n for one in report.results for n in one[1::2])}
        own.discard("")
        in_lot = by_lot.setdefault(report.lot, set())
        is_new = in_lot.isdisjoint(own) and all(map(is_counter, own & serials))
        serials |= own
        in_lot |= own
        joins = is_new and sent.time >= newest - OTHER_LOT_S and last and _is_like(report, last)
        if run and (not joins or len(run) == most):
            yield run
            run = []
        if joins:
            run.append(timed)
        else:
            yield [timed]
            last = report if _is_one_board(report) else None
            most = min(_MOST_REPORTS, _MOST_VALUES // max(len(report), 1))
        newest = max(newest, report.times[-1].timestamp() if report.times else sent.time)
    if run:
        yield run


def entry_of(run: list[Timed]) -> Measurements:
    (first, sent), reports = run[0], [report for report, _ in run]
    assert sent.received is not None
    if len(run) == 1:
        return Measurements.of(first, sent.received)
    whole = Report(
        first.tests * len(run),
        first.positions * len(run),
        np.concatenate([report.values for report in reports]),
        np.concatenate([report.lowers for report in reports]),
        np.concatenate([report.uppers for report in reports]),
        first.units * len(run),
        list(chain.from_iterable(report.serials for report in reports)),
        first.id,
        first.time,
        first.product,
        first.lot,
        results=list(chain.from_iterable(report.results for report in reports)),
    )
    return Measurements.of(whole, sent.received, [sent for _, sent in run])


def _is_one_board(report: Report) -> bool:
    size = len(report)
    return (
        0 < size <= _LONGEST_REPORT
        and len({*report.positions}) == 1
        and len({*report.tests}) == size
    )


def _is_like(report: Report, last: Report) -> bool:
    if not (
        report.tests == last.tests
        and report.positions == last.positions
        and report.units == last.units
        and (report.product, report.lot, len(report.results))
        == (last.product, last.lot, len(last.results))
    ):
        return False
    serial, results = report.serials[0], report.results
    is_judged_alone = not results or [one[:2] for one in results] == [(report.positions[0], serial)]
    is_plain = not (report.parts or report.times)
    return is_judged_alone and is_plain and report.serials.count(serial) == len(report)
