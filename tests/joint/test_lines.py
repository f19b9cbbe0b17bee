import numpy as np
import pytest

from benchmarks import cases, parts, wholes
from benchmarks.cases import Run, noise
from benchmarks.wholes import ONSET
from tailwatch.formats.report import PartVerdict
from tailwatch.offline.replay import OfflineService
from tailwatch.source import pages
from tailwatch.source.entries import Acceptance, NewSettings
from tailwatch.source.parts import FAIL


def rng(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.parametrize("name", wholes.TOLD)
def test_each_known_case_is_told_once_and_soon(name):
    assert all(wholes.is_told_once(name, seed) for seed in (0, 2))


def test_a_broken_relation_names_its_two_tests():
    (incident,) = wholes.broken_relation(rng()).replay().incidents
    assert ({*incident.tests}, incident.severity) == ({"T0", "T1"}, "warning")
    assert incident.title.endswith("no longer vary as they did")


@pytest.mark.uncompiled
def test_a_joint_change_closes_when_it_is_over():
    values = noise(rng(), 420, tests=3)
    is_tied = ~np.isin(np.arange(420), range(330, 370))
    values[is_tied, :, 1] = values[is_tied, :, 0] + 0.05 * values[is_tied, :, 1]
    (incident,) = Run(values).replay().incidents
    assert (incident.change, incident.state) == ("joint", "closed")


def test_a_small_move_names_the_tests_that_moved_and_few_others():
    (incident,) = wholes.small_move(rng(), tests=60).replay().incidents
    moved = {f"T{test}" for test in range(30)}
    assert len(moved & {*incident.tests}) >= 27
    assert len({*incident.tests} - moved) <= 3


def test_a_small_move_that_comes_with_a_new_lot_is_no_change():
    run = wholes.small_move(rng())
    run.lot_starts = (ONSET,)
    assert run.replay().incidents == []


def test_a_fall_in_yield_gives_both_yields_and_its_position():
    run = wholes.yield_drop(rng(), positions=4).replay()
    (incident,), (fault,) = run.incidents, run.faults
    assert (incident.severity, incident.cause, incident.state) == (
        "critical",
        "equipment",
        "closed",
    )
    assert (incident.positions, incident.tests) == (["4"], [])
    assert (fault.level.before, fault.level.after) == pytest.approx((99, 72), abs=9)
    assert "logs no value" in incident.evidence
    assert 190 <= incident.parts.affected <= 260


def test_rejects_on_many_tests_list_those_tests():
    run = wholes.scattered_rejects(rng()).replay()
    failing = {f"T{test}" for test in np.flatnonzero((run.values > 8).any(axis=(0, 1)))}
    (incident,) = run.incidents
    assert len(failing) / 2 < len(incident.tests)
    assert {*incident.tests} <= failing


@pytest.mark.parametrize("rate", [0.03, 0.2])
def test_a_steady_rate_of_rejects_is_never_critical(rate):
    for seed in range(4):
        found = wholes.chronic_rejects(rng(seed), rate).replay().incidents
        assert "critical" not in [one.severity for one in found]


def test_rejects_that_rise_above_their_steady_rate_are_critical():
    run = wholes.chronic_rejects(rng())
    run.values[1200:, 0, 0] = 8.8 * rng().binomial(1, 0.4, 300)
    assert "critical" in [one.severity for one in run.replay().incidents]


@pytest.mark.parametrize("logs_a_value", [False, True])
def test_a_product_that_fails_nearly_every_part_from_its_first_is_critical(logs_a_value):
    values, failed = noise(rng(), 60, tests=3), rng().random((60, 1)) < 0.95
    values[:, :, 0] += 20 * failed * logs_a_value
    (incident,) = Run(values, -8, 8, failed=failed).replay().incidents
    assert incident.severity == "critical"


def spreading():
    """T5 steps, then T3, and then many related tests move a little; T9 steps long after."""
    values = noise(rng(), 1300, tests=40)
    values[ONSET:, :, 5] += 10
    values[ONSET + 30 :, :, 3] += 10
    values[ONSET + 50 :, :, 10:] += 1.3
    values[ONSET + 200 :, :, 9] += 10
    return Run(values)


def test_incidents_that_share_a_cause_merge_into_the_older_and_nobody_is_told_twice():
    run = spreading().replay()
    (incident,), (gone,) = run.incidents, [i for i in run.service.every_incident if i.merged_into]
    assert (gone.merged_into, gone.state, run.panel_of(incident)) == (incident.id, "closed", 804)
    assert (incident.tests[:2], incident.tests[-1]) == (["T5", "T3"], "T9")
    assert {fault.incident for fault in run.faults} == {incident.id}
    news = run.service._ledgers["line"].news
    notices = [one.event for one in news if one.is_notice and not one.about.merged_into]
    assert notices == ["incident.opened"] * 2


def test_two_steps_on_unrelated_tests_stay_two_incidents():
    values = noise(rng(), 1000, tests=6)
    values[500:, :, 0] += 6
    values[560:, :, 1] += 6
    assert sorted(one.tests for one in Run(values).replay().incidents) == [["T0"], ["T1"]]


@pytest.mark.parametrize(
    "entry", [Acceptance("", ["(whole part)"], False), NewSettings({"change_risk": 0.0})]
)
def test_a_joint_change_ends_when_it_is_accepted_or_the_watcher_is_turned_off(entry):
    run, service = wholes.small_move(rng()), OfflineService()
    for number, report in enumerate(run.reports()):
        service.take("a", report)
        if number == 17:
            service.diagnose("a", service.states["a"].apply(entry))
    assert [(one.change, one.state) for one in service.incidents] == [("joint", "closed")]


def test_how_parts_are_batched_changes_nothing():
    def outcome(panels):
        run = spreading()
        run.panels_per_report = panels
        state = run.replay().service.states["line"]
        told = [(run.panel_of(fault), fault.test, fault.tests) for fault in run.faults]
        return told, state.parts.records["score"].tolist(), state.wholes[""].rows.tobytes()

    assert outcome(7) == outcome(400)


def test_the_joint_state_is_whole_in_its_page():
    run = spreading().replay()
    state = run.service.states["line"]
    (name,) = (name for name in pages.part_pages(state) if name.startswith("whole"))
    before = state.wholes[""]
    pages.add_page(state, pages.pack_part_page(state, name))
    after = state.wholes[""]
    assert after is not before
    for ours, theirs in zip(
        (*before.tracker[:4], *before.model), (*after.tracker[:4], *after.model), strict=True
    ):
        assert ours.tobytes() == theirs.tobytes()


@pytest.mark.parametrize("tests", [2, 20, 1650])
def test_a_part_that_is_odd_only_in_a_combination_is_an_outlier(tests):
    """With many tests, its values disagree about a factor that they all share."""
    values = rng().normal(size=(520, 1)) + 0.15 * rng(1).normal(size=(520, tests))
    values[480] = 1.5 * (-1) ** np.arange(tests)
    assert 480 in np.flatnonzero(parts.outliers(values))[-3:]


def test_an_odd_combination_is_found_after_a_new_lot_and_beside_missing_and_constant_tests():
    values, planted = parts.odd_in_combination(rng(), count=2400)
    values[1000:, :8] += 9
    values[:, 8], values[:, 9:][rng(1).random((2400, 11)) < 0.1] = 1.0, np.nan
    run = cases.Run(values[:, None, :], lot_starts=(1000,)).replay()
    found = run.service.states["line"].parts.records["result"] == parts.OUTLIER
    assert found[1500:][planted[1500:]].all()
    assert found[~planted].sum() <= 12


def test_frequent_odd_parts_do_not_teach_the_score():
    values, _ = parts.odd_in_combination(rng())
    values[500::25, :2] = 2, -2
    assert parts.outliers(values)[500::25].mean() > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("shape", parts.SHAPES)
def test_healthy_parts_of_any_shape_are_outliers_at_about_the_risk(shape):
    assert 0.3 <= parts.shaped_ratio(shape) <= 2


@pytest.mark.slow
def test_each_fault_of_the_plant_is_one_or_two_incidents(shared_data):
    for name in ("fault_1", "fault_5", "fault_13"):
        rows, incidents, false = wholes.plant_fault(name)
        assert (rows[0] < 60, 1 <= incidents <= 2, false <= 1) == (True, True, True)


def test_what_a_third_of_the_parts_do_makes_few_of_them_outliers():
    values = rng().normal(size=(2000, 200))
    often = 320 + np.flatnonzero(rng(1).random(1680) < 1 / 3)
    values[often, rng().integers(200, size=len(often))] = rng().uniform(10, 60, len(often))
    assert parts.outliers(values)[1000:].mean() < 0.12


@pytest.mark.parametrize("with_passes", [False, True])
def test_rejects_that_log_no_value_are_no_run_for_coming_in_one_backfill(with_passes):
    (report,) = Run(noise(rng(), 2000, tests=2), panels_per_report=2000).reports()
    for number in range(2000):
        report.results.extend([PartVerdict("1", f"P{number}/1", True)] * with_passes)
        report.results.extend([PartVerdict("1", f"X{number}", False)] * (number % 100 == 50))
    service = OfflineService()
    service.take("a", report)
    failed = np.flatnonzero(service.states["a"].parts.records["result"] == FAIL)
    assert (service.incidents, len(failed), np.diff(failed).min() > 90) == ([], 20, True)


def test_the_tests_of_a_rail_come_back_into_the_score_with_no_change():
    values = noise(rng(1), 700, 2, 220)
    values[400:430, :, :200] += 4
    assert [one.change for one in Run(values, -6, 6).replay().incidents] == ["level"]
