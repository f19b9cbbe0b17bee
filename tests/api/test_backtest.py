import itertools

import numpy as np
import pytest

from tailwatch.formats.body import encode_report
from tailwatch.simulation.line import Line
from tests.archive.lines import CHANGES_OF_A_TEST, QUICK, send_change, written
from tests.service.traffic import SETTINGS, panel_bodies
from tests.store.released_format import restored


def backtest(source, **body):
    return source.call("POST", "/backtest", json=body, params={"wait": 50})


def worn(source):
    source.configure(**SETTINGS)
    for body in panel_bodies(130):
        source.post(body)
    assert source.incidents()
    return source


def test_unchanged_settings_give_the_same_incidents_and_nothing_changes(source):
    before = worn(source).get(), source.incidents(), source.get("/settings")
    found = backtest(source)
    assert (found["state"], found["progress"], found["values"]) == ("done", 1, 2600)
    assert found["incidents"] == found["actual"] == source.incidents()
    assert found["alarms"] == found["actual_alarms"] == source.get()["alarms"]
    assert (source.get(), source.incidents(), source.get("/settings")) == before
    assert source.get(f"/backtest/{found['id']}") == found


def test_one_runs_at_a_time_and_can_be_cancelled(source):
    source.send([1, 2, 3])
    first, second = (source.client.post(f"{source.path}/backtest?wait=0") for _ in range(2))
    assert (first.status_code, first.json()["state"], second.status_code) == (202, "running", 429)
    path = f"/backtest/{first.json()['id']}"
    assert source.call("POST", f"{path}/cancel")["state"] == "cancelled"
    assert source.get(path)["state"] == "cancelled"
    assert source.client.get(f"{source.path}/backtest/none").json()["kind"] == "backtest"


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"settings": {"risk": 2}}, "risk"),
        ({"since": "soon"}, "since"),
        ({"since": "2026-02-01", "until": "2026-01-01"}, "until"),
    ],
)
def test_a_wrong_request_starts_nothing(source, body, field):
    source.send([1])
    response = source.client.post(f"{source.path}/backtest", json=body)
    assert (response.status_code, response.json()["field"]) == (422, field)


@pytest.mark.slow
def test_other_settings_and_periods_give_other_incidents(source):
    worn(source)
    muted = backtest(source, settings={"overrides": [{"pattern": "T0", "muted": True}]})
    assert [one for one in muted["incidents"] if "T0" in one["tests"]] == []
    assert muted["actual"] == source.incidents()
    early = backtest(source, until="2026-03-04T00:01:00Z")
    assert (early["incidents"], early["actual"], early["values"]) == ([], [], 1200)
    late = backtest(source, since="2026-03-04T00:01:00Z")
    assert late["incidents"] == late["actual"] == source.incidents()
    assert late["alarms"] == late["actual_alarms"] == source.get()["alarms"] - early["alarms"]
    source.configure(muted=True)
    (during,) = backtest(source, until="2026-03-04T00:01:25Z")["incidents"]
    assert during["state"] == "open"


@pytest.mark.slow
def test_every_kind_of_change_comes_out_the_same(source):
    for change in CHANGES_OF_A_TEST:
        send_change(source, change)
    assert {one["change"] for one in source.incidents()} == set(CHANGES_OF_A_TEST)
    found = backtest(source)
    assert found["incidents"] == found["actual"] == source.incidents()
    assert backtest(source, settings={"change_risk": 0})["incidents"] == []


@pytest.mark.slow
def test_a_change_that_a_person_has_seen_to_is_told_again_in_a_backtest_too(source):
    rng = np.random.default_rng(0)
    source.send(rng.normal(size=500))
    for turn in range(5):
        source.send(rng.normal(12, size=15))
        if not turn:
            source.call("POST", f"/v1/incidents/{source.incidents()[0]['id']}/acknowledge")
        source.send(rng.normal(size=200))
    assert len(source.incidents()) == 5
    found = backtest(source)
    assert found["incidents"] == [one | {"acknowledged": None} for one in found["actual"]]


@pytest.mark.slow
def test_an_upgraded_source_is_replayed_with_the_settings_that_it_kept(servers, tmp_path):
    source = restored(servers, "2.backup", tmp_path / "data").source("line é")
    source.send(np.random.default_rng(0).normal(np.repeat([0, 3.5], 400)), "new")
    found = backtest(source)
    assert [one for one in found["actual"] if "new" in one["tests"]] == found["incidents"] == []
    (incident,) = backtest(source, settings={"shift_sigmas": 3})["incidents"]
    assert (incident["tests"], incident["change"]) == (["new"], "level")


@pytest.mark.slow
def test_a_line_with_peers_and_changes_of_settings_comes_out_the_same(servers):
    service = servers.service(**QUICK)
    names, panels = ("ict-1", "ict-2"), 1500
    line = iter(Line(sources=names, tests=30, panels=None, faults=8, cycle_panels=panels))
    for turn in range(panels // 100):
        reports = list(itertools.islice(line, 200))
        # One at a time, because a diagnosis sees its peers as they are when it runs.
        for source in map(service.source, names):
            for report in (report for name, report in reports if name == source.name):
                source.call("POST", "/measurements", content=encode_report(report))
            source.faults()
        if turn == 4:
            source.configure(risk=5e-4, window_size=80)
        if turn == 5:
            source.call("POST", "/recalibrate", json={"test": report.tests[0]})
    causes = set()
    for source in map(service.source, names):
        assert written(source)["files"]
        found = backtest(source)
        causes |= {one["cause"] for one in found["actual"]}
        assert found["incidents"] == found["actual"]
        assert found["alarms"] == found["actual_alarms"]
    assert {"batch", "equipment"} <= causes


@pytest.mark.slow
def test_changes_of_the_whole_are_plotted_and_come_out_the_same(source):
    rng, tests = np.random.default_rng(0), [f"T{n}" for n in range(40)]
    for change in ("joint", "rejects"):
        values, fails = rng.normal(size=(900, len(tests))), rng.random(900) < 0.3
        values[600:, :20] += 1.2 * (change == "joint")
        fails &= (np.arange(900) >= 600) & (change == "rejects")
        for parts in np.split(np.arange(900), 18):
            said = [{"serial": f"S{n}", "result": "fail" if fails[n] else "pass"} for n in parts]
            serials = [f"S{n}" for n in parts for _ in tests]
            head = {"product": f"{source.name} {change}", "results": said}
            source.send(values[parts].ravel(), tests * len(parts), head, serial=serials)
    incidents = {one["change"]: f"/v1/incidents/{one['id']}" for one in source.incidents()}
    assert source.get(f"{incidents['rejects']}/course")["items"] == []
    assert "Before and after" in source.client.get(f"{incidents['joint']}/report").text
    assert source.client.get(f"{incidents['rejects']}/report").status_code == 200
    found = backtest(source)
    assert found["incidents"] == found["actual"]
