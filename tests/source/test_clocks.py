import dataclasses
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailwatch.formats.report import Report
from tailwatch.source.clocks import Clock
from tailwatch.source.entries import Measurements, Sent
from tests.reports import panels

ENTRY = Measurements.of(panels([1.0]), 0)
NOW, HOUR, DAY = 1.8e9, 3600, 86_400


def lateness(times, received=None):
    """Of reports of one value each, after three that were tested 100 days ago."""
    clock, start = Clock(), NOW - 100 * DAY
    arrivals = [NOW] * 3 + [NOW + after for after in received or [0] * len(times)]
    entries = (
        dataclasses.replace(ENTRY, time=start + time, received=arrival)
        for time, arrival in zip([0, 0, 0, *times], arrivals, strict=True)
    )
    return "".join(
        "L" if clock.is_late(entry.reports[0], entry.lot, 1) else "." for entry in entries
    )[3:]


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([-9 * DAY, -9 * DAY + 60, 60], "LL."),
        ([-HOUR, 60], ".."),
        ([50 * DAY, 60, 120], "..."),
        ([9000 * DAY, 9000 * DAY, 9000 * DAY, 60], "...."),
        ([3 * DAY, 3 * DAY + 60, 60], "..L"),
        ([-HOUR * n for n in range(1, 6)], "....."),
    ],
    ids=["old lot", "autumn", "one wrong clock", "the future", "after a weekend", "newest first"],
)
def test_only_a_report_from_well_before_the_others_is_late(times, expected):
    assert lateness(times) == expected


def test_a_clock_that_was_put_back_is_believed_after_ten_minutes_and_an_old_lot_never_is():
    steps = [0, 300, 600, 900]
    assert lateness([step - 9 * DAY for step in steps], steps) == "LL.."
    assert lateness([20 * step - 9 * DAY for step in steps], steps) == "LLLL"


@given(
    st.lists(st.sampled_from([0, 1, -5, 700, -700, 7300, -7300]), min_size=2, max_size=6),
    st.sampled_from("AB"),
)
def test_a_report_with_many_times_moves_the_clock_as_so_many_reports_would(steps, lot):
    times = 1e9 + np.cumsum(steps)
    report = Report(
        *[["V"] * len(times)] * 2, *[np.ones(len(times))] * 3, *[[""] * len(times)] * 2, lot=lot
    )
    together, apart = Clock(1e9, "A"), Clock(1e9, "A")
    late = together.behind(replace(Measurements.of(report, 2e9), times=times), len(times))
    each = [apart.is_late(Sent(None, time, 2e9), lot, 1) for time in (t for t, _ in groupby(times))]
    assert (late is not None, together) == (any(each), apart)
