"""What any file may say that is not believed: a placeholder for a serial, and some limits.

This comes after a report has its id, which it therefore leaves as it is.
"""

from dataclasses import replace

import numpy as np

from tailwatch.formats.errors import quoted
from tailwatch.formats.identity import Placed
from tailwatch.formats.report import Report
from tailwatch.formats.summary import Summary

_PLACEHOLDERS = """none, null, nil, nan, n/a, na, n.a., #n/a, -, --, ---, ?, ??, ???, unknown, tbd,
    undefined, default, dummy, empty, (null), (none), <none>, <null>, <empty>, <unknown>, no serial,
    noserial, no_serial, no serial number, nosn, no sn, no_sn, noread, no read, no_read, nobarcode,
    no barcode, no_barcode, not specified, <not specified>, unknown_dut_id, unknown_dut"""
PLACEHOLDERS = frozenset(map(str.strip, _PLACEHOLDERS.split(",")))

_EQUAL = "a test's limits are equal and its value is another, so they are doubted"
_PASSED = "the tester passed a part that is outside a test's limits, so they are doubted"
_MOST_DOUBTED = 50_000


class Sceptic:
    """`source/doubts.py` lifts the limits that a report itself gives the lie to.

    It cannot tell on a part that failed, so there they are left off here, until a value meets them.
    """

    def __init__(self, summary: Summary) -> None:
        self._summary = summary
        self._doubted: dict[str, str] = {}

    def believed(self, placed: Placed) -> Placed:
        report = self._with_true_serials(placed.report)
        if len(report):
            self._doubt_limits(report, placed.first or None)
        return placed if report is placed.report else placed._replace(report=report)

    def _with_true_serials(self, report: Report) -> Report:
        serials = {*report.serials, *(one.serial for one in report.results)}
        if PLACEHOLDERS.isdisjoint(map(str.lower, serials)):
            return report
        true = {one: "" if one.lower() in PLACEHOLDERS else one for one in serials}
        example = min(one for one in serials if one != true[one])
        self._summary.warn("a placeholder is not taken for a serial", example=quoted(example))
        return replace(
            report,
            serials=[true[one] for one in report.serials],
            results=[one._replace(serial=true[one.serial]) for one in report.results],
        )

    def _doubt_limits(self, report: Report, place: int | None) -> None:
        values, lowers, uppers = report.values, report.lowers, report.uppers
        outside = (values < lowers) | (values > uppers)
        if not (self._doubted or outside.any()):
            return
        # A part that is in the report twice has passed only if it did both times.
        verdicts = {one[:2]: one.passed for one in sorted(report.results, key=lambda v: -v.passed)}
        suspects = {*self._doubted, *(report.tests[at] for at in np.flatnonzero(outside).tolist())}
        for at, test in enumerate(report.tests):
            if test not in suspects:
                continue
            passed = verdicts.get((report.positions[at], report.serials[at]))
            if not outside[at]:
                self._doubted.pop(test, None)
                continue
            limits = f"{lowers[at]:g} to {uppers[at]:g}".replace("nan", "none")
            if passed or (passed is None and lowers[at] == uppers[at]):
                warning = _EQUAL if lowers[at] == uppers[at] else _PASSED
                self._summary.warn(warning, place, f"{quoted(test)} is {values[at]:g}, of {limits}")
                if len(self._doubted) < _MOST_DOUBTED:
                    self._doubted[test] = limits
            elif self._doubted.get(test) == limits:
                lowers[at] = uppers[at] = np.nan
