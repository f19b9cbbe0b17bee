import dataclasses

import pytest

from tailwatch.source.clocks import Clock
from tailwatch.source.entries import Measurements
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
