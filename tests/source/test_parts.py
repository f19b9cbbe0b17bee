import dataclasses
from datetime import timedelta

import numpy as np
import pytest

from benchmarks import cases, parts
from tailwatch.offline.replay import OfflineService
from tailwatch.source import part_views
from tailwatch.source.part_views import PartFilter
from tailwatch.source.settings import Settings
from tests.formats.files import Stdf, read
from tests.reports import TIME, panels, part


def listed(service, source="a", **wanted):
    own = service.states[source].parts
    return part_views.described(own, part_views.select(own, PartFilter(**wanted)))


def measure(service, serial, value, test="R1", **head):
    report = panels([value], test=test, lower=0, upper=9)
    outcome = service.take("a", dataclasses.replace(report, serials=[serial], **head))
    return [part.result for part in outcome.parts]


def test_a_part_keeps_its_first_and_last_result_and_the_tests_that_failed():
    service = OfflineService()
    assert [measure(service, "A1", value) for value in (10, 11, 5)] == [
        ["fail"],
        ["fail"],
        ["pass"],
    ]
    (one,) = listed(service)
    assert (one.tries, one.first_result, one.result, one.tests) == (3, "fail", "pass", ["R1"])


def test_a_part_that_comes_in_pieces_is_one_try():
    service = OfflineService()
    for test, value in (("R1", 5), ("R2", 10), ("R3", 5)):
        measure(service, "A1", value, test)
    assert [(part.tries, part.result, part.tests) for part in listed(service)] == [
        (1, "fail", ["R2"])
    ]


def test_a_backfill_gives_the_parts_that_its_rows_would_give_one_by_one():
    report = panels([5, 5, 10, 5, 10], lower=0, upper=9)
    report.uppers[2:] = np.nan
    report = dataclasses.replace(
        report, tests=list("ABBBB"), serials=["S0", "S0", "S1", "S1", "S2"]
    )
    for cuts in ([], range(1, 5)):
        service = OfflineService()
        for rows in np.split(np.arange(5), cuts):
            service.take("a", part(report, rows))
        assert [(one.tries, one.result) for one in listed(service)] == [
            (1, "pass"),
            (2, "pass"),
            (1, "fail"),
        ]


def test_a_board_of_a_panel_with_one_serial_can_be_tried_again_alone():
    service, panel = OfflineService(), panels([10], [5], lower=0, upper=9)
    service.take("a", dataclasses.replace(panel, serials=["panel-1"] * 2))
    measure(service, "panel-1", 5)
    assert [(one.tries, one.result) for one in listed(service)] == [(2, "pass"), (1, "pass")]


def test_neither_an_old_try_nor_a_missing_reading_overturns_a_result():
    service = OfflineService()
    for serial, value in (("A1", 5), ("A2", 10), ("A2", np.nan)):
        measure(service, serial, value)
    measure(service, "A1", 10, time=TIME - timedelta(days=2))
    assert [(one.first_result, one.result) for one in listed(service)] == [
        ("fail", "pass"),
        ("fail", "fail"),
    ]


def test_a_counter_starts_over_with_each_lot_and_a_real_serial_does_not():
    service = OfflineService()
    for lot in "LM":
        for serial in ("7", "SN0007"):
            measure(service, serial, 5, lot=lot)
    assert [(part.serial, part.tries) for part in listed(service)] == [
        ("7", 1),
        ("SN0007", 2),
        ("7", 1),
    ]


def test_a_die_is_known_by_its_coordinates_and_judged_by_its_tester():
    s, service, failed = Stdf(), OfflineService(), 0x08
    dies = [
        s.part("1", s.ptr(7, 1.5, "V", (1, 2)), at=(3, 4), flags=failed),
        s.part("2", at=(3, 5), flags=failed),
        s.part("3", s.ptr(7, 1.5), at=(3, 4)),
    ]
    for report in read(s.file(*dies)).reports:
        service.take("a", report)
    found = [(part.serial, part.tries, part.first_result, part.result) for part in listed(service)]
    assert found == [("1", 2, "fail", "pass"), ("2", 1, "fail", "fail")]


@pytest.mark.parametrize("seed", range(3))
def test_an_incident_lists_every_part_that_it_touched_and_few_others(seed):
    run = cases.wrong_reel(np.random.default_rng(seed)).replay()
    held = run.service.file_of(*run.incidents).parts
    bad = {f"P{panel}/{position}" for panel in range(600, 800) for position in (1, 2)}
    assert held.complete
    assert bad <= {part.serial for part in held.items}
    assert held.total == run.incidents[0].parts.affected <= 1.1 * len(bad)


def test_a_list_that_retention_has_cut_says_so():
    service = OfflineService(Settings({"keep_parts": 1000}))
    for level in [0] + [20] * 5:
        service.take("a", panels(np.random.default_rng(0).normal(level, 1, 400)))
    held = service.file_of(*service.incidents).parts
    assert (held.complete, "keep_parts" in held.note) == (False, True)
    assert not part_views.yield_of(service.states["a"].parts, PartFilter(), None).complete


def test_a_maverick_is_an_outlier_though_nearly_every_board_alarms():
    run, planted = cases.mavericks(np.random.default_rng(0))
    outliers = {
        part.serial: part.tests for part in listed(run.replay().service, "line", result="outlier")
    }
    assert len(run.alarms) > 400
    assert planted.items() <= outliers.items()
    assert len(outliers) <= len(planted) + 3


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_healthy_parts_are_outliers_at_about_the_risk(correlation):
    assert 0.5 <= parts.outlier_ratio(correlation, tests=20, count=12_000, part_risk=3e-3) <= 2


def test_a_part_takes_under_200_bytes():
    assert max(parts.bytes_per_part(3000)) <= 200


@pytest.mark.uncompiled
def test_a_limit_that_a_new_one_contradicts_is_gone_for_the_rest_of_the_report():
    report = panels([1, 6, 6, 4])
    report.lowers[:], report.uppers[0] = [0, 5, np.nan, np.nan], 3
    results = [part.result for part in OfflineService().take("a", report).parts]
    assert results == ["pass", "pass", "pass", "fail"]
