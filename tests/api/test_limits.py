import re
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.servers import eventually


def post(source, tests, **head):
    body = {"columns": {"test": tests, "value": [1] * len(tests)}, **head}
    return source.client.post(f"{source.path}/measurements", json=body)


@pytest.mark.slow
def test_limits_on_streams_sources_memory_and_size_refuse_whole_requests(servers):
    service = servers.service(max_streams=3, max_sources=2, max_source_mb=1, max_body_mb=1)
    source = service.source("a")
    assert post(source, ["a", "b"]).status_code == 200
    assert "at most 3 streams" in post(source, ["a", "c", "d"]).json()["detail"]
    file = service.client.post(
        f"{source.path}/measurements", content=b"serial,test,value\n1,c,1\n2,d,1\n"
    )
    assert "at most 3 streams" in file.json()["detail"]
    assert [stream["count"] for stream in source.streams()] == [1, 1]
    greedy = service.client.put(f"{source.path}/settings", json={"calibration_size": 100_000})
    assert "1 MiB" in greedy.json()["detail"]
    chunked = service.client.post(
        f"{source.path}/measurements", content=iter([b" " * 2**20, b"{}"])
    )
    assert chunked.status_code == 413

    assert post(service.source("b"), ["a"]).status_code == 200
    assert "at most 2 sources" in post(service.source("c"), ["a"]).json()["detail"]
    service.client.delete(source.path)
    assert post(service.source("c"), ["a"]).status_code == 200


@pytest.mark.parametrize("name", ["x" * 129, "a\nb"])
def test_a_bad_source_name_is_refused(service, name):
    response = post(service.source(name), ["a"])
    assert (response.status_code, response.json()["field"]) == (422, "source")


@pytest.mark.slow
def test_old_alarms_leave_with_their_windows_and_diagnoses(servers):
    redis = servers.redis()
    source = servers.service(redis_url=redis.url, keep_alarms=10).source("a")
    source.send(np.random.default_rng(0).normal(size=300))
    raised = [alarm for _ in range(10) for alarm in source.send([50] * 5)["alarms"]]
    assert source.everything()["alarms"] == raised[-10:]
    assert source.client.get(f"/v1/alarms/{raised[0]['id']}/window").status_code == 404
    kept = {alarm["id"].split("-")[1] for alarm in raised[-10:]}
    for kind in ("windows", "diagnoses"):
        fields = redis.client.hkeys(*redis.client.keys(f"*:{kind}"))
        assert {re.match(r"\d+", field.decode())[0] for field in fields} == kept


@pytest.mark.slow
def test_overload_and_a_full_backlog_are_refused_and_not_queued(servers):
    redis = servers.redis()
    service = servers.service(redis_url=redis.url, max_queue=2, max_backlog=1000)
    source = service.source("a")
    source.configure(hold_thresholds=True)
    redis.process.send_signal(signal.SIGSTOP)
    with ThreadPoolExecutor(8) as pool:
        calls = [pool.submit(post, source, ["a"]) for _ in range(8)]
        eventually(lambda: sum(call.done() for call in calls) >= 5)
        redis.process.send_signal(signal.SIGCONT)
    answers = sorted(
        (call.result().status_code, call.result().headers.get("retry-after")) for call in calls
    )
    assert answers == [(200, None)] * 3 + [(429, "1")] * 5

    values = np.random.default_rng(0).normal(size=8000)
    values[300:] += 50
    raised = source.send(values, head={"id": "backfill"})["alarms"]
    assert post(source, ["a"]).status_code == 429
    assert service.metrics()["tailwatch_diagnosis_backlog", "a"] > 0
    assert source.send(values, head={"id": "backfill"})["alarms"] == raised
    eventually(lambda: post(source, ["a"]).is_success)
