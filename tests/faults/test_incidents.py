import numpy as np
import pytest

from benchmarks import cases, real
from tests.faults.lines import LIMITS, Line


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_rail_that_moves_many_tests_is_one_incident_of_the_equipment(rng):
    (incident,) = cases.rail(rng, tests=30).replay().incidents
    assert (incident.cause, incident.severity, len(incident.tests)) == ("equipment", "critical", 30)
    assert "supply rail" in incident.advice


def test_dead_boards_are_bad_parts_and_no_fault(rng):
    assert cases.dead_boards(rng, tests=30).replay().faults == []


def test_two_problems_four_panels_apart_are_mostly_told_apart_by_their_positions():
    right = [("batch", ["T7"], ["1", "2"]), ("equipment", ["T0", "T1", "T2"], ["1"])]
    runs = (cases.probe_and_reel(np.random.default_rng(seed)).replay() for seed in range(8))
    found = [sorted((i.cause, sorted(i.tests), i.positions) for i in run.incidents) for run in runs]
    assert found.count(right) >= 7


def test_tests_that_are_incapable_from_the_start_make_one_notice(rng):
    (notice,) = cases.capable(rng, 1.05, 500, tests=8).replay().incidents
    assert (notice.severity, len(notice.tests)) == ("notice", 8)


def test_a_notice_whose_test_starts_to_fail_parts_is_the_same_incident():
    line = Line(0)
    line.run(200, 6, **LIMITS)
    (notice,) = line.service.incidents
    assert notice.severity == "notice"
    line.run(20, 12)
    assert [(one.id, one.severity) for one in line.service.incidents] == [(notice.id, "critical")]


def test_an_undetermined_cause_still_says_what_to_do():
    line = Line(0)
    line.run(400, 0)
    line.run(20, 20)
    (incident,) = line.service.incidents
    assert (incident.cause, incident.severity) == ("undetermined", "warning")
    assert "known good board" in incident.advice


def test_failures_that_pass_their_retest_blame_the_contact(rng):
    boards = np.sort(np.r_[np.arange(520), 400:520:6])
    values = cases.noise(rng, len(boards))
    values[np.flatnonzero(np.diff(boards) == 0)] += 30
    (incident,) = cases.Run(values, -9, 9, boards=boards).replay().incidents
    assert incident.cause == "equipment"
    assert "passed when tested again" in incident.evidence


def test_one_reel_on_two_testers_is_linked():
    line = Line(0)
    for size, level in [(400, 0)] + [(5, 7)] * 10:
        for source in "ab":
            line.run(size, level, level, source=source, lot="L1", **LIMITS)
    one, other = line.service.incidents
    assert (one.related, other.related) == ([other.id], [one.id])


def test_a_muted_test_alarms_and_opens_nothing():
    line = Line(0, overrides=[{"pattern": "R*", "muted": True}])
    line.run(400, 0, **LIMITS)
    assert len(line.run(50, 20)) == 50
    assert line.service.incidents == line.faults == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a595.stdf.gz", "wafer-lot2.stdf.gz"])
def test_a_real_lot_has_few_incidents(shared_data, name):
    assert 1 <= len(real.replay(name).incidents) <= 8
