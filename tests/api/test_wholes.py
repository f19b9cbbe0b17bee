"""Incidents of the whole part and of the yield, and incidents that merge."""

import json

import pytest

import tailwatch
from tests.lots import broken_relation, send_run, spreading, unmeasured_rejects
from tests.receivers import http_receiver
from tests.servers import eventually


def text_of(source, incident_id, route):
    answer = source.client.get(f"/v1/incidents/{incident_id}/{route}")
    assert answer.status_code == 200, answer.text
    return answer.text


def test_a_broken_relation_has_its_evidence_and_its_plots_and_ends_when_accepted(source):
    run = broken_relation()
    (incident,) = send_run(source, run, stop=18)
    path = f"/v1/incidents/{incident['id']}"
    assert (incident["change"], sorted(incident["tests"])) == ("joint", ["T0", "T1"])
    window = source.get(f"/v1/faults/{incident['faults'][0]}/evidence")["window"]
    assert (window["stream"], window["position"], window["is_relation"]) == ("", "1", True)
    assert max(window["values"][-10:]) > 3

    before, during = source.get(f"{path}/relation", x="T0", y="T1")["items"]
    assert before["correlation"] > 0.9 > 0.4 > during["correlation"]
    assert during["points"][-1] == run.values[899, 0, :2].tolist()
    assert source.get(f"{path}/relation", x="T0", y="none")["items"] == []
    assert source.client.get(f"{path}/relation?x=T0&y=T0").status_code == 422
    report = text_of(source, incident["id"], "report")
    assert "The relation that broke" in report
    assert all(f"<h3>{test}, position 1</h3>" in report for test in incident["tests"])

    assert source.call("POST", f"{path}/acknowledge", json={"accept": True})["state"] == "closed"
    assert [one["state"] for one in send_run(source, run, start=18)] == ["closed"]


def test_rejects_that_log_no_value_open_one_incident_with_the_yield(service, source):
    with tailwatch.Client(service.url, source.name) as client:
        assert client.send(unmeasured_rejects()).warnings == []
    (incident,) = source.incidents()
    assert (incident["change"], incident["severity"]) == ("rejects", "critical")
    assert incident["tests"] == []
    assert 100 < incident["parts"]["affected"] < 140
    window = source.get(f"/v1/faults/{incident['faults'][0]}/evidence")["window"]
    assert window["yields"]["before"] > 97 > 85 > window["yields"]["after"]
    assert source.get(f"/v1/incidents/{incident['id']}/course")["items"] == []
    assert f"{window['yields']['before']:.1f}% before" in text_of(source, incident["id"], "report")
    assert (
        text_of(source, incident["id"], "parts.csv").count(",fail,") == incident["parts"]["failed"]
    )
    assert service.metrics()["tailwatch_open_incidents", source.name, "critical"] == 1


def test_a_merged_incident_is_listed_nowhere_and_its_id_leads_on(service, source):
    run = spreading()
    older, newer = sorted(send_run(source, run, stop=13), key=lambda one: one["tests"])
    (home,) = send_run(source, run, start=13, stop=17)
    assert (home["id"], home["tests"][:2]) == (older["id"], ["T0", "T1"])
    merged = source.get(f"/v1/incidents/{newer['id']}")
    assert (merged["id"], merged["merged_into"]) == (newer["id"], home["id"])

    assert source.incidents(state="closed") == []
    assert source.incidents(search="T1") == [home]
    assert source.get("/parts/700")["incidents"] == [home["id"]]
    placed = source.get("/values/incidents", test="T1", position="1")["items"]
    assert [one["incident"]["id"] for one in placed] == [home["id"]]
    assert source.get()["open_incidents"] == 1
    assert service.metrics()["tailwatch_open_incidents", source.name, home["severity"]] == 1

    for route in ("parts", "parts.csv", "report", "course"):
        assert text_of(source, newer["id"], route) == text_of(source, home["id"], route)
    assert {one["id"] for one in source.faults(incident=newer["id"])} == set(home["faults"])
    seen = source.call("POST", f"/v1/incidents/{newer['id']}/acknowledge")
    assert (seen["id"], seen["state"]) == (home["id"], "acknowledged")


@pytest.mark.slow
def test_a_merge_tells_nobody_again_and_its_end_is_told_once(servers):
    with http_receiver(200) as chat:
        service = servers.service(notify_urls=f"json://127.0.0.1:{chat.server_port}/")
        source, run = service.source("ict"), spreading()
        send_run(source, run, stop=13)
        eventually(lambda: len(chat.calls) == 2)
        (home,) = send_run(source, run, start=13)
        eventually(lambda: b"Closed" in chat.calls[-1][2])
    titles = [json.loads(body)["title"] for _, _, body in chat.calls]
    assert titles[2:] == [f"Closed on ict: {home['title']}"]
