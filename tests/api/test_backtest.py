import itertools

import pytest

from tailwatch.formats.body import encode_report
from tailwatch.simulation.line import Line
from tests.archive.lines import QUICK, written
from tests.service.traffic import SETTINGS, panel_bodies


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
def test_a_line_with_peers_and_changes_of_settings_comes_out_the_same(servers):
    service = servers.service(**QUICK)
    names, panels = ("ict-1", "ict-2"), 1500
    line = Line(sources=names, tests=30, panels=None, faults=8, cycle_panels=panels)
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
    for source in map(service.source, names):
        assert written(source)["files"]
        found = backtest(source)
        assert {"batch", "equipment"} <= {one["cause"] for one in found["actual"]}
        assert found["incidents"] == found["actual"]
        assert found["alarms"] == found["actual_alarms"]
