import numpy as np
import pytest

from tailwatch.diagnosis.evidence import cpk_text
from tailwatch.offline.replay import OfflineService
from tests.faults.lines import LIMITS, Line
from tests.reports import panels, part


@pytest.fixture(params=range(2))
def seed(request):
    return request.param


def test_a_capable_line_has_alarms_and_no_fault(seed):
    line = Line(seed)
    assert len(line.run(10_000, 0, 0, lower=-6, upper=6)) > 15
    assert line.faults == []


def test_the_first_values_of_many_sound_streams_open_no_fault():
    line = Line(0)
    for test in range(100):
        line.run(60, *[0] * 10, test=str(test), lower=-5, upper=5)
    assert line.faults == []


def test_a_few_dead_boards_during_calibration_do_not_restart_it():
    line = Line(0)
    for size in (100, 10, 10):
        line.run(size, 0, **LIMITS)
        line.run(1, 60)
    line.run(190, 0)
    assert (line.stream.state, line.faults) == ("monitoring", [])
    assert line.stream.thresholds.upper < 5.5


def test_a_worn_probe_is_one_equipment_fault_that_closes_after_the_repair(seed):
    line = Line(seed)
    line.run(500, 0, 0, **LIMITS)
    assert len(line.run(300, 7, 0)) > 250
    assert line.faults == [("capability", "equipment", "open", ["1"])]
    assert line.service.faults[0].alarms > 250
    line.run(130, 0, 0)
    assert line.faults == [("capability", "equipment", "closed", ["1"])]


def test_a_bad_reel_is_one_batch_fault_for_all_positions(seed):
    line = Line(seed)
    line.run(500, 0, 0, 0, **LIMITS)
    line.run(100, 7, 7, 7)
    assert line.faults == [("capability", "batch", "open", ["1", "2", "3"])]


@pytest.mark.parametrize(("lot", "cause"), [("L1", "equipment"), ("L2", "batch")])
def test_another_source_clears_the_batch_only_if_it_runs_the_same_lot(lot, cause):
    line = Line(0)
    line.run(500, 0, 0, source="b", lot=lot, **LIMITS)
    line.run(500, 0, 0, lot="L1", **LIMITS)
    line.run(100, 7, 7, lot="L1")
    assert line.faults == [("capability", cause, "open", ["1", "2"])]


def test_a_backfill_sorted_by_position_still_finds_the_sound_position():
    rng, service = np.random.default_rng(0), OfflineService()
    report = panels(
        np.r_[rng.normal(0, 1, 400), rng.normal(7, 1, 100)], rng.normal(0, 1, 500), **LIMITS
    )
    service.take("a", part(report, np.argsort(report.positions, kind="stable")))
    assert [fault.cause for fault in service.faults] == ["equipment"]


def test_a_permanently_incapable_test_is_one_open_fault_from_the_start(seed):
    line = Line(seed)
    line.run(300, -6.3, -6.3, **LIMITS)
    assert line.faults == [("capability", "batch", "open", ["1", "2"])]
    assert len(line.run(20_000, -6.3, -6.3)) < 2 * 80
    assert line.faults == [("capability", "batch", "open", ["1", "2"])]


def test_a_permanent_fault_that_gets_worse_goes_on_alarming(seed):
    line = Line(seed)
    line.run(1000, 6.5, **LIMITS)
    line.run(3000, 13)
    assert len(line.run(200, 13)) > 190
    assert [state for _, _, state, _ in line.faults] == ["open"]


@pytest.mark.slow
@pytest.mark.parametrize("drift_window", [0, 50])
@pytest.mark.parametrize("level", [6.2, 12])
def test_a_faulty_level_is_never_learned_as_normal(seed, drift_window, level):
    line = Line(seed, drift_window=drift_window)
    line.run(2000, 0, **LIMITS)
    before = line.stream.thresholds.upper
    line.run(4000, level)
    assert len(line.run(200, level)) > 170
    assert line.stream.thresholds.upper == pytest.approx(before, abs=0.8)
    line.run(200, 0)
    assert len(line.run(1000, 0)) < 15
    assert [state for _, _, state, _ in line.faults] == ["closed"]


def test_a_sound_new_level_is_told_and_then_learned(seed):
    line = Line(seed)
    line.run(1000, -10, lower=-20, upper=20)
    line.run(2000, 10)
    assert len(line.run(1000, 10)) < 15
    assert (line.faults, line.stream.shifts) == ([("shift", "undetermined", "open", ["1"])], 1)


def test_the_peaks_of_a_faulty_window_leave_the_tail_fit(seed):
    line = Line(seed)
    line.run(3000, 0, lower=-4.8, upper=4.8)
    before = line.stream.thresholds.upper
    for _ in range(5):
        line.run(60, (0, 2.2))
        line.run(120, 0)
    assert line.stream.thresholds.upper == pytest.approx(before, abs=0.15)


def test_thresholds_from_a_faulty_calibration_are_learned_again_after_the_repair(seed):
    line = Line(seed)
    line.run(1000, (0, 5), **LIMITS)
    assert line.stream.thresholds.upper > 11
    line.run(450, 0)
    assert line.stream.thresholds.upper < 4.5
    assert [state for _, _, state, _ in line.faults] == ["closed"]


@pytest.mark.parametrize(("hold", "still_alarms"), [(False, False), (True, True)])
def test_a_lasting_shift_with_no_limits_stays_open(seed, hold, still_alarms):
    line = Line(seed, hold_thresholds=hold)
    line.run(1000, 0)
    line.run(2000, 8)
    assert (len(line.run(200, 8)) > 190) == still_alarms
    assert line.faults == [("shift", "undetermined", "open", ["1"])]


def test_slow_drift_toward_a_limit_is_caught_under_dspot(seed):
    line = Line(seed, drift_window=50)
    line.run(500, 0, **LIMITS)
    for mean in np.arange(0, 6.2, 0.1):
        line.run(50, mean)
        assert mean > 3 or line.faults == []
    assert line.faults == [("capability", "undetermined", "open", ["1"])]


def test_scattered_rejects_are_yield_and_a_run_of_them_is_a_fault():
    line = Line(0)
    line.run(500, 0, 0, **LIMITS)
    for gap in (5, 250, 30, 330, 120, 200):
        assert len(line.run(1, 30, 0)) == 1
        line.run(gap, 0, 0)
    assert line.faults == []
    line.run(4, 30, 0)
    assert [state for _, _, state, _ in line.faults] == ["open"]


def test_new_limits_apply_from_then_on(seed):
    line = Line(seed)
    line.run(500, 0, **LIMITS)
    line.run(300, 100, lower=91, upper=109)
    assert line.faults == []
    line.run(150, 100, lower=97.5, upper=109)
    assert [state for _, _, state, _ in line.faults] == ["open"]
    line.run(220, 100, lower=91, upper=109)
    assert [state for _, _, state, _ in line.faults] == ["closed"]


def test_a_test_that_fails_now_and_then_is_one_fault_until_it_stops(seed):
    line = Line(seed)
    line.run(400, 0, **LIMITS)
    for gap in (5, 9, 3, 8, 12, 6, 80, 40, 70, 60):
        line.run(1, 30)
        line.run(gap, 0)
    assert [state for _, _, state, _ in line.faults] == ["open"]
    line.run(600, 0)
    assert [state for _, _, state, _ in line.faults] == ["closed"]


def test_such_a_fault_closes_on_a_test_that_never_alarms():
    line = Line(0)
    line.run(400, (0, 0), **LIMITS)
    line.run(5, (30, 0))
    line.run(50, (0, 0))
    assert [state for _, _, state, _ in line.faults] == ["open"]
    line.run(570, (0, 0))
    assert [state for _, _, state, _ in line.faults] == ["closed"]


def test_a_closed_fault_keeps_the_evidence_of_its_height_and_not_of_its_remains(seed):
    line = Line(seed)
    line.run(500, 0, 0, **LIMITS)
    line.run(200, 30, 0)
    line.run(300, 0, 0)
    (fault,) = line.service.faults
    assert fault.state == "closed"
    assert fault.cpk == pytest.approx((9 - 30) / 3, rel=0.2)
    assert f"Cpk {cpk_text(fault.cpk)} (target 1.3)" in fault.evidence


@pytest.mark.uncompiled
@pytest.mark.parametrize(("limit", "kind"), [(9, "capability"), (50, "shift")])
def test_a_short_line_with_small_windows_opens_and_closes_a_fault(limit, kind):
    line = Line(0, calibration_size=40, window_size=20)
    line.run(50, 0, 0, lower=-limit, upper=limit)
    line.run(12, 12, 0)
    line.run(45, 0, 0)
    assert line.faults == [(kind, "equipment", "closed", ["1"])]
    assert "position 1" in line.service.incidents[0].title
