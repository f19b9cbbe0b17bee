import numpy as np
import pytest

from benchmarks import cases, wander
from tests.faults.lines import Line


def test_a_step_inside_the_limits_says_from_what_to_what_and_since_which_part():
    run = cases.wrong_reel(np.random.default_rng(0)).replay()
    (fault,) = run.faults
    assert 600 <= run.panel_of(fault) < 610
    assert (fault.kind, fault.cause, fault.state) == ("shift", "batch", "closed")
    assert (fault.level.before, fault.level.after) == pytest.approx((0, 20), abs=0.7)
    assert fault.lots == ["L1", "L2"]
    assert " V (" in fault.evidence
    assert "since part P600/" in fault.evidence


def test_a_step_is_told_on_a_test_that_often_dips_as_far():
    run = cases.dipping(np.random.default_rng(0)).replay()
    assert [3000 <= run.panel_of(fault) < 3010 for fault in run.faults] == [True]


@pytest.mark.parametrize("length", [100, 2000])
def test_the_good_parts_that_end_a_shift_close_it_and_do_not_alarm(length):
    line = Line(0)
    line.run(1000, 0)
    line.run(length, 20)
    assert (line.run(15, 0), line.states) == ([], ["closed"])


def test_a_different_shift_is_told_while_the_first_is_open():
    line = Line(0)
    for level in (0, 20, 45):
        line.run(600, level)
    assert line.states == ["open", "open"]


def test_a_shift_that_keeps_coming_and_going_is_not_told_each_time():
    line = Line(0)
    line.run(500, 0)
    for _ in range(8):
        line.run(15, 12)
        line.run(25, 0)
    assert line.states == ["closed", "open"]
    line.run(110, 0)
    line.run(15, 12)
    assert line.states == ["closed", "closed", "open"]


def test_slow_wear_is_a_shift_once_it_adds_up():
    line = Line(0)
    line.run(1000, 0)
    for level in np.arange(0, 9, 0.1):
        line.run(50, level)
        assert level > 5 or line.faults == []
    assert "crept" in line.service.faults[0].evidence


def test_ordinary_lot_changes_open_nothing():
    for seed in range(5):
        assert wander.shifts_told(cases.lots(1)(np.random.default_rng(seed), 10_000)) == []


def test_a_real_bearing_has_a_fault_as_it_starts_to_fail(shared_data):
    assert 500 <= wander.first_bearing_fault() <= 600


@pytest.mark.parametrize("limit", [10.5, np.nan])
def test_undoing_a_step_that_was_too_small_to_tell_is_seldom_a_fault(limit):
    faults = 0
    for seed in range(20):
        line = Line(seed)
        line.run(500, 0, lower=-limit, upper=limit)
        line.run(200, 4.8)
        before = len(line.faults)
        line.run(40, 0)
        faults += len(line.faults) - before
    assert faults <= 1
