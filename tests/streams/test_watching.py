import re

import numpy as np
import pytest

from benchmarks import cases, series, wander
from benchmarks.change_cases import CHANGES, HABITS
from tailwatch.source.entries import Acceptance, Attention, NewSettings, Recalibration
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


def come_and_go(line, times, level=12):
    for _ in range(times):
        line.run(15, level)
        line.run(60, 0)


def answer(line, entry):
    line.service.diagnose("a", line.service.states["a"].apply(entry))


def test_a_step_that_keeps_coming_and_going_is_told_twice():
    line = Line(0)
    line.run(500, 0)
    come_and_go(line, 8)
    assert line.states == ["closed", "closed"]
    come_and_go(line, 1, level=40)
    assert len(line.states) == 3


def test_a_change_that_a_person_has_seen_to_is_told_each_time_that_it_returns():
    line = Line(0)
    line.run(500, 0)
    come_and_go(line, 1)
    answer(line, Attention("", ["R1"]))
    come_and_go(line, 4)
    assert line.states == ["closed"] * 5


def test_a_change_that_a_person_has_accepted_is_a_habit_at_once():
    line = Line(0)
    line.run(500, 0)
    line.run(100, 12)
    answer(line, Acceptance("", ["R1"], False))
    line.run(100, 0)
    come_and_go(line, 2)
    assert line.states == ["closed"]


def test_a_habit_never_hides_parts_that_fail():
    line = Line(0)
    line.run(500, 0, lower=-16.5, upper=16.5)
    come_and_go(line, 4, level=10)
    told = len(line.faults)
    line.run(30, 15.5)
    assert [fault.severity for fault in line.service.faults[told:]] == ["critical"]


def test_a_change_inside_the_limits_is_a_warning_until_parts_fail():
    line = Line(0)
    line.run(500, 0, lower=-20, upper=20)
    line.run(200, (0, 3))
    assert [(one.change, one.severity) for one in line.service.incidents] == [
        ("scatter", "warning")
    ]
    line.run(60, (0, 15))
    assert {one.severity for one in line.service.incidents} == {"critical"}


def test_a_change_that_began_while_muted_is_told_on_unmuting():
    line = Line(0, muted=True)
    line.run(500, 0)
    line.run(400, 12)
    assert line.faults == []
    answer(line, NewSettings({"muted": False}))
    line.run(1, 12)
    assert [(fault.change, fault.state) for fault in line.service.faults] == [("level", "open")]


def test_recalibrating_ends_an_open_change():
    line = Line(0)
    line.run(500, 0)
    line.run(50, 12)
    answer(line, Recalibration({}))
    assert line.states == ["closed"]
    line.run(950, 12)
    assert line.states == ["closed"]


def test_a_change_risk_of_zero_turns_the_watcher_off():
    line = Line(0)
    line.run(500, 0)
    line.run(50, 12)
    answer(line, NewSettings({"change_risk": 0.0}))
    line.run(500, 40)
    assert line.states == ["closed"]


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("3 times the scatter", "T0 scatters 3 times as much"),
        ("a reading that freezes", "T0 is frozen at "),
        ("a reading that comes alive", "T0 has come alive"),
        ("a second population", "T0 has a second population"),
    ],
)
def test_an_incident_says_what_changed_and_the_thresholds_settle_again(name, title):
    run = CHANGES[name].draw(np.random.default_rng(1)).replay()
    (incident,) = run.incidents
    assert incident.title.startswith(title)
    assert re.search(r"since part P\d+/1 at \d\d:\d\d UTC", incident.evidence)
    late = [a for a in run.alarms if a.test == "T0" and run.panel_of(a) >= len(run.values) - 300]
    assert len(late) <= 4


@pytest.mark.parametrize("name", CHANGES | HABITS)
def test_each_known_case_has_the_right_incidents(name):
    case = (CHANGES | HABITS)[name]
    assert (
        sum(bool(case.holds(case.draw(np.random.default_rng(s)).replay())) for s in (1, 2, 3)) >= 2
    )


@pytest.mark.uncompiled
@pytest.mark.parametrize(
    ("kind", "draw"),
    [
        ("level", lambda rng: rng.normal(8, 1, 30)),
        ("drift", lambda rng: rng.normal(np.linspace(0, 12, 250))),
        ("scatter", lambda rng: rng.normal(0, 4, 60)),
        ("population", lambda rng: rng.normal(np.tile([0, 0, 0, 0, 0, 12], 14))),
        ("stuck", lambda rng: np.full(40, 0.5)),
    ],
)
def test_each_kind_of_change_opens_one_fault_that_closes_when_it_is_over(kind, draw):
    rng = np.random.default_rng(0)
    values = np.r_[rng.normal(size=200), draw(rng), rng.normal(size=250)]
    run = cases.Run(values[:, None, None]).replay()
    assert [(fault.change, fault.state) for fault in run.faults] == [(kind, "closed")]


def test_slow_wear_is_one_drift_once_it_adds_up():
    line = Line(0)
    line.run(1000, 0)
    for level in np.arange(0, 20, 0.1):
        line.run(50, level)
        assert level > 2.5 or line.faults == []
    assert ["crept" in fault.evidence for fault in line.service.faults] == [True]


def test_ordinary_lot_changes_are_no_change_of_level():
    for seed in range(20):
        found = series.told(cases.lots(1)(np.random.default_rng(seed), 10_000))
        assert {one.kind for one in found} <= {"scatter"}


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
