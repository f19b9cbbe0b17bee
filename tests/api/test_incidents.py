import csv
import io

import numpy as np
import pytest

HOSTILE = "=1+<script>alert(1)</script>"


def run(source, first, size, level, tests=("R1", "R2"), serial="S"):
    values = np.random.default_rng(first).normal(level, 1, (size, len(tests)))
    serials = [f"{serial}{n}" for n in range(first, first + size) for _ in tests]
    return source.send(values.ravel(), [*tests] * size, serial=serials, lower=-50, upper=50)


def acknowledge(source, incident, **body):
    return source.call("POST", f"/v1/incidents/{incident['id']}/acknowledge", json=body)


@pytest.fixture
def incident(source):
    run(source, 0, 400, 0)
    run(source, 400, 30, 20)
    (found,) = source.incidents()
    return found


def test_an_acknowledgement_covers_the_faults_until_it_gets_worse(service, source, incident):
    assert (incident["severity"], incident["tests"]) == ("warning", ["R1", "R2"])
    assert [fault["incident"] for fault in source.faults()] == [incident["id"]] * 2
    assert service.metrics()["tailwatch_open_incidents", source.name, "warning"] == 1
    assert acknowledge(source, incident, by="night shift")["state"] == "acknowledged"
    assert [fault["state"] for fault in source.faults()] == ["acknowledged"] * 2
    assert service.metrics()["tailwatch_open_incidents", source.name, "warning"] == 0
    run(source, 430, 30, 60)
    assert source.incidents(state="open", severity="critical")


def test_accepting_a_level_makes_it_normal_with_no_blind_spell(source, incident):
    assert acknowledge(source, incident, accept=True)["state"] == "closed"
    assert len(run(source, 430, 20, 20)["alarms"]) <= 1
    assert len(run(source, 450, 1, 27)["alarms"]) == 2
    assert source.incidents(state="open") == []


def test_a_change_that_was_acknowledged_is_told_each_time_that_it_returns(source, incident):
    acknowledge(source, incident, by="night shift")
    for first in range(430, 700, 90):
        run(source, first, 60, 0)
        run(source, first + 60, 30, 20)
    assert [found["change"] for found in source.incidents()] == ["level"] * 4


def test_muting_a_test_closes_its_incident(source, incident):
    source.configure(overrides=[{"pattern": "R*", "muted": True}])
    assert [found["state"] for found in source.incidents()] == ["closed"]


def test_the_parts_to_hold_come_as_json_and_csv_and_in_the_evidence(source, incident):
    run(source, 430, 30, 0)
    assert source.incidents()[0]["parts"] == {"affected": 30, "failed": 0}
    path, wanted = f"/v1/incidents/{incident['id']}/parts", [f"S{n}" for n in range(400, 430)]
    assert [part["serial"] for part in source.items(path, limit=7)] == wanted
    text = source.client.get(path + ".csv").content.decode("utf-8-sig")
    assert [row["serial"] for row in csv.DictReader(io.StringIO(text))] == wanted
    window = source.get(f"/v1/faults/{incident['faults'][0]}/evidence")["window"]
    assert len(window["serials"]) == len(window["times"]) == len(window["values"])
    assert "S400" in window["serials"]


def test_names_stay_text_in_the_report_and_the_spreadsheet(source):
    run(source, 0, 400, 0, [HOSTILE])
    run(source, 400, 30, 20, [HOSTILE], HOSTILE)
    path = f"/v1/incidents/{source.incidents()[0]['id']}"
    page = source.client.get(path + "/report").text
    assert "<svg" in page
    assert "&lt;script&gt;" in page
    assert not any(outside in page for outside in ("<script", "src=", "<link"))
    assert source.client.get(path + "/parts.csv").text.splitlines()[1].startswith("'=1+")


@pytest.mark.parametrize("path", ["", "/parts", "/parts.csv", "/report"])
def test_an_unknown_incident_is_not_found(service, path):
    assert service.client.get(f"/v1/incidents/nothing{path}").status_code == 404
