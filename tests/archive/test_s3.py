import signal
import time

import pytest

from tests.archive.buckets import SECRET, Bucket
from tests.archive.lines import QUICK, answered, boards, send, written
from tests.servers import eventually

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def bucket(program, tmp_path_factory):
    server = Bucket(program("weed"), tmp_path_factory.mktemp("s3") / "server")
    try:
        yield server.start()
    finally:
        server.kill()


def test_two_replicas_share_a_bucket_through_a_death(servers, bucket):
    variables = QUICK | {"redis_url": servers.redis().url, "archive_url": bucket.url("two")}
    replicas = [servers.service(wait=False, **variables) for _ in range(2)]
    a, b = (one.wait_until_ready().source("ict") for one in replicas)
    sent = []
    for start in range(0, 240, 20):
        sent += send((a, b)[start % 40 == 0], boards(20, start))
        written(b)
    replicas[0].kill()
    sent += send(b, boards(20, 240))
    assert answered(b) == sent
    eventually(lambda: bucket.stored("two") == sent)
    assert written(b)["files"] < 10
    b.client.delete(b.path)
    eventually(lambda: bucket.stored("two") == [])


@pytest.mark.parametrize("how", ["dead", "hung"])
def test_a_store_that_is_away_stops_no_report_and_loses_no_value(servers, bucket, how):
    service = servers.service(archive_url=bucket.url(how), snapshot_mb=0.01, **QUICK)
    source = service.source("ict")
    sent = send(source, boards(30))
    written(source)
    if how == "dead":
        bucket.stop()
    else:
        bucket.process.send_signal(signal.SIGSTOP)
    try:
        sent += send(source, boards(100, 30))
        eventually(lambda: source.get("/v1/archive")["state"] == "down", timeout_s=90)
        sent += send(source, boards(100, 130))
        refusal = source.client.get(f"{source.path}/values")
        assert (refusal.status_code, "archive is unavailable" in refusal.text) == (503, True)
        metrics = service.metrics()
        assert metrics["tailwatch_archive_up",] == 0
        assert metrics["tailwatch_archive_backlog_values", "ict"] == 400
        assert service.client.get("/readyz").is_success
        service.kill()
        time.sleep(1)
        service.start()
    finally:
        if how == "dead":
            bucket.start()
        else:
            bucket.process.send_signal(signal.SIGCONT)
    eventually(lambda: bucket.stored(how) == sent, timeout_s=90)
    assert answered(source) == sent


def test_a_wrong_key_is_told_without_the_key(servers, bucket):
    service = servers.service(archive_url=bucket.url("keys", secret=f"{SECRET}-wrong"))
    send(service.source("ict"), boards(3))
    found = eventually(lambda: service.client.get("/v1/archive").json()["problem"])
    assert "ACCESS_DENIED" in found or "SIGNATURE" in found
    assert "secret" not in found + service.log


def test_a_new_bucket_can_be_made(servers, bucket):
    url = bucket.url("a", bucket="fresh")
    source = servers.service(archive_url=f"{url}&allow_bucket_creation=true", **QUICK).source("ict")
    send(source, boards(3))
    assert written(source)["values"] == 6
