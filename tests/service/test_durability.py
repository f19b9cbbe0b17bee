import signal
import threading

import pytest

from tests.servers import eventually, listening, tailwatch
from tests.service.traffic import SETTINGS, panel_bodies, post_until_taken, undisturbed


@pytest.mark.slow
def test_kill_9_in_mid_stream_changes_no_result(service, servers):
    bodies = panel_bodies(240)
    answers, result = undisturbed(service, "killed", bodies)
    victim = servers.service(snapshot_mb=0.05)
    source, got = victim.source("killed"), []
    source.configure(**SETTINGS)
    sender = threading.Thread(
        target=lambda: [got.append(post_until_taken(source, b)) for b in bodies]
    )
    sender.start()
    for after in (60, 135):
        eventually(lambda after=after: len(got) > after)
        victim.kill()
        victim.start()
    sender.join()
    assert [answer["alarms"] for answer in got] == answers
    assert source.everything() == result


@pytest.mark.slow
def test_sigterm_leaves_a_snapshot_and_an_empty_log(servers):
    redis = servers.redis()
    service = servers.service(redis_url=redis.url)
    source = service.source("a")
    source.configure(**SETTINGS)
    answers = [source.post(body) for body in panel_bodies(120)]
    before, scraped = source.everything(), service.metrics()
    assert service.stop() == 0
    (log,) = redis.client.keys("*:log")
    assert redis.client.xlen(log) == 0

    service.start()
    thresholds = {key: value for key, value in scraped.items() if "threshold" in key[0]}
    assert len(thresholds) == 40
    assert service.metrics().items() >= thresholds.items()
    assert source.everything() == before
    assert [source.post(body)["alarms"] for body in panel_bodies(120)] == [
        a["alarms"] for a in answers
    ]
    assert source.get()["values"] == 2400


@pytest.mark.slow
def test_the_embedded_server_is_private_exclusive_and_dies_with_the_service(servers, tmp_path):
    service = servers.service(data_dir=tmp_path / "d")
    path = service.data_dir / "valkey.sock"
    assert (listening(path), path.stat().st_mode & 0o077) == (True, 0)
    second = tailwatch("serve", "--port", 0, "--data-dir", service.data_dir)
    assert (second.returncode, "already using the data folder" in second.stderr) == (1, True)
    assert service.source("a").send([1])["accepted"] == 1
    service.kill()
    eventually(lambda: not listening(path), timeout_s=5)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["killed", "frozen"])
def test_redis_away_is_a_quick_503_and_needs_no_restart(servers, how):
    redis = servers.redis()
    service = servers.service(redis_url=redis.url)
    source = service.source("a")
    source.send([1, 2])
    redis.kill() if how == "killed" else redis.process.send_signal(signal.SIGSTOP)
    body = {"id": "x", "columns": {"test": "R1", "value": [3]}}
    response = service.client.post(f"{source.path}/measurements", json=body, timeout=10)
    assert (response.status_code, response.headers["retry-after"]) == (503, "1")
    assert service.client.get("/healthz").status_code == 200
    if how == "killed":
        assert service.client.get("/readyz").status_code == 503
        assert service.metrics()["tailwatch_redis_up",] == 0
        # Any other status would close a browser's EventSource for good.
        feed = service.client.get("/v1/events")
        assert (feed.status_code, feed.text.startswith("retry:")) == (200, True)

    redis.start() if how == "killed" else redis.process.send_signal(signal.SIGCONT)
    post_until_taken(source, body)
    assert source.streams()[0]["count"] == 3


@pytest.mark.slow
def test_an_idle_source_leaves_memory_and_loses_nothing(servers):
    service = servers.service(idle_s=0.3)
    source = service.source("a")
    source.send(range(350))
    before = source.streams()
    eventually(lambda: service.metrics()["tailwatch_sources_in_memory",] == 0)
    assert ("tailwatch_stream_threshold", "a", "", "R1", "", "upper") in service.metrics()
    assert source.streams() == before
