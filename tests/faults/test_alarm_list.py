"""Alarms that have no case of their own still have their windows, and a verdict that fits them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailwatch.faults.alarm_list import AlarmList
from tailwatch.faults.examination import examine
from tailwatch.faults.stage_two import NO_FAULT, worked_out
from tailwatch.offline.replay import OfflineService
from tailwatch.source.settings import Settings
from tailwatch.store import parcels
from tailwatch.streams.notes import IN_CASE
from tailwatch.streams.triggers import Trigger
from tests.reports import panels


def replayed(*positions, risk=0.01, **limits):
    service = OfflineService(Settings({"risk": risk, "calibration_size": 100}))
    outcome = service.detect("a", panels(*positions, **limits))
    return service, outcome, service.diagnose("a", outcome)


@pytest.mark.uncompiled
def test_each_alarms_windows_are_the_values_before_it_also_after_storing():
    values = np.random.default_rng(0).normal(size=(3, 400))
    values[1, 250:300] += 9
    _, outcome, _ = replayed(*values)
    alarms, windows = outcome.listed.pack()
    stored = AlarmList.unpack(alarms)
    stored.add_windows(windows)
    assert len(stored) > 50
    assert stored == outcome.alarms
    for alarm in stored:
        panel, own = divmod(alarm.index, 3)
        case = stored.case(stored.place_of(alarm.index))
        for position, window in enumerate(case.windows.values()):
            end = panel + (position <= own)
            assert window.tolist() == values[position, end - 100 : end].tolist()


def test_a_plainly_capable_window_has_no_fault_when_it_is_worked_out():
    rng, cleared = np.random.default_rng(0), 0
    for limit in (5, 6, 8):
        _, outcome, decisions = replayed(*rng.standard_t(20, (2, 4000)), lower=-limit, upper=limit)
        for alarm, _, finding, _ in decisions:
            if finding is NO_FAULT:
                case, cleared = (
                    outcome.listed.case(outcome.listed.place_of(alarm.index)),
                    cleared + 1,
                )
                assert worked_out(finding, case) == examine(case).published()
    assert cleared > 200


@pytest.mark.uncompiled
def test_an_alarm_within_a_fault_takes_its_verdict_and_counts_towards_it():
    values = np.random.default_rng(0).normal(size=(2, 330))
    values[0, 200:] += 9
    service, outcome, decisions = replayed(*values, risk=1e-4, lower=-9, upper=9)
    (fault,) = service.faults
    alarm, _, brief, _ = [one for one in decisions if one.alarm and not one.case][-1]
    whole = worked_out(brief, outcome.listed.case(outcome.listed.place_of(alarm.index)))
    assert (brief.labels, whole.fault, whole.cause) == ({}, True, "equipment")
    assert [cluster["position"] for cluster in whole.clusters if cluster["faulty"]] == ["1"]
    assert 120 < fault.alarms <= 130
    assert len(outcome.cases) < 30


@pytest.fixture(scope="module")
def eventful():
    values = np.random.default_rng(0).normal(size=(2, 900))
    values[0, 200:500] += 9
    return replayed(*values, lower=-9, upper=9)[1]


@given(st.integers(1, 20_000))
def test_parcels_hold_each_case_and_each_alarm_once_and_in_order(eventful, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parcels, "_PARCEL_BYTES", size)
        found = list(parcels.parcels_of(eventful.cases, eventful.listed))
    notes, places = eventful.listed.notes, []
    assert [case for one in found for case in one.cases] == [c.pack() for c in eventful.cases]
    for one in found:
        own = [at for at in range(one.start, one.stop) if notes["route"][at] != IN_CASE]
        assert one.count == len(own) + len(one.cases)
        assert all(one.first <= notes["cases"][at] <= one.first + len(one.cases) for at in own)
        places += own
    assert places == np.flatnonzero(notes["route"] != IN_CASE).tolist()


@pytest.mark.slow
def test_a_flood_still_opens_every_fault_as_critical_and_in_one_incident():
    service, rng = OfflineService(Settings({"calibration_size": 50})), np.random.default_rng(0)
    values = rng.normal(size=(100, 700))
    values[70:] += 50
    report = panels(values.ravel(), lower=-9, upper=9)
    report.tests[:] = [f"T{number}" for number in range(700)] * 100
    outcome = service.take("a", report)
    assert sum(alarm.index >= 70 * 700 for alarm in outcome.alarms) == 30 * 700
    late_reviews = [
        case
        for case in outcome.cases[3000:]
        if case.subject.triggers & Trigger.SHIFT_REVIEW and not case.subject.whole
    ]
    assert (len(outcome.cases) > 3000, late_reviews) == (True, [])
    assert [fault.severity for fault in service.faults if fault.test[0] == "T"] == [
        "critical"
    ] * 700
    assert len(service.incidents) == 1
