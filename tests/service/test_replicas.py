import random
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.servers import DURABLE, eventually, free_port, tailwatch
from tests.service.traffic import SETTINGS, panel_bodies, post_until_taken, undisturbed

BODIES = panel_bodies(160)


@pytest.fixture(scope="module")
def expected(service):
    return undisturbed(service, "line", BODIES)


def replicas(servers, count, **variables):
    started = [servers.service(wait=False, **variables) for _ in range(count)]
    return [replica.wait_until_ready() for replica in started]


def run_line(services, expected):
    """Every request goes to a replica chosen by chance."""
    rng, (answers, result) = random.Random(0), expected
    views = [service.source("line") for service in services]
    rng.choice(views).configure(**SETTINGS)
    assert [rng.choice(views).post(body)["alarms"] for body in BODIES] == answers
    assert [view.everything() for view in views] == [result] * len(views)


@pytest.mark.slow
def test_replicas_on_redis_7_give_one_processs_results_and_their_metrics_add_up(
    servers, expected, program
):
    redis = servers.redis(binary=program("redis-server"))
    services = replicas(servers, 3, redis_url=redis.url, snapshot_mb=0.1)
    run_line(services, expected)
    scraped = [service.metrics() for service in services]
    assert sum(found["tailwatch_values_total", "line"] for found in scraped) == 160 * 20
    assert sum(found["tailwatch_alarms_total", "line"] for found in scraped) == len(
        expected[1]["alarms"]
    )
    assert sum(found["tailwatch_snapshots_total",] for found in scraped) > 0
    assert {found["tailwatch_streams", "line", "monitoring"] for found in scraped} == {20}


@pytest.mark.slow
def test_racing_senders_lose_and_double_nothing_and_a_deletion_reaches_every_replica(servers):
    views = [
        service.source("a")
        for service in replicas(servers, 2, redis_url=servers.redis().url, snapshot_mb=0.05)
    ]
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda n: views[n % 2].post(BODIES[n // 2]), range(320)))
    assert all(
        a["duplicate"] != b["duplicate"] for a, b in zip(answers[::2], answers[1::2], strict=True)
    )
    assert views[0].everything() == views[1].everything()
    assert {stream["count"] for stream in views[0].streams()} == {160}

    assert views[0].client.delete(views[0].path).status_code == 204
    assert views[1].send([1], head={"id": "panel-0"})["accepted"] == 1
    assert [stream["count"] for stream in views[0].streams()] == [1]
    assert [found["name"] for found in views[0].items("/v1/sources")] == ["a"]


@pytest.mark.slow
def test_a_cluster_shards_by_source(servers, expected):
    nodes = servers.cluster(options=["requirepass p@ss"], client={"password": "p@ss"})
    hosts = ",".join(f"127.0.0.1:{node.port}" for node in nodes)
    services = [
        servers.service(redis_url=f"redis+cluster://:p%40ss@{hosts}"),
        servers.service(redis_url=f"redis://:p%40ss@127.0.0.1:{nodes[0].port}"),
    ]
    run_line(services, expected)
    for number in range(20):
        services[0].source(f"{{s}}{number}").send([1])
    assert all(node.client.keys("*:meta") for node in nodes)
    assert len(services[1].source("line").items("/v1/sources", limit=7)) == 21


@pytest.mark.slow
def test_sentinel_failover_loses_nothing_when_replies_wait_for_a_replica(servers, expected):
    secret = {"client": {"password": "pw"}}
    options = [*DURABLE, "requirepass pw", "masterauth pw", "repl-diskless-sync-delay 0"]
    primary = servers.redis(options, **secret)
    standby = servers.redis([*options, f"replicaof 127.0.0.1 {primary.port}"], **secret)
    eventually(lambda: standby.client.info()["master_link_status"] == "up")
    sentinel = servers.redis(
        [
            f"sentinel monitor main 127.0.0.1 {primary.port} 1",
            "sentinel auth-pass main pw",
            "sentinel down-after-milliseconds main 1000",
            "sentinel failover-timeout main 2000",
        ]
    )
    url = f"redis+sentinel://:pw@127.0.0.1:{free_port()},127.0.0.1:{sentinel.port}/main"
    source = servers.service(redis_url=url, wait_replicas=1).source("line")
    source.configure(**SETTINGS)
    answers = [post_until_taken(source, body) for body in BODIES[:90]]

    eventually(lambda: sentinel.client.sentinel_slaves("main"))
    primary.kill()
    eventually(lambda: standby.client.info()["role"] == "master")
    alone = source.client.post(f"{source.path}/measurements", json=BODIES[90])
    assert alone.status_code == 503
    primary.command += ["--replicaof", "127.0.0.1", str(standby.port)]
    primary.start()
    answers += [post_until_taken(source, body) for body in BODIES[90:]]
    assert ([answer["alarms"] for answer in answers], source.everything()) == expected


@pytest.mark.slow
@pytest.mark.parametrize("overtaken", [False, True])
def test_a_process_that_is_ahead_of_the_log_reloads(servers, overtaken):
    redis = servers.redis(["appendonly no"])
    ahead, other = (service.source("a") for service in replicas(servers, 2, redis_url=redis.url))
    ahead.send([1])
    redis.client.save()
    ahead.send([2])
    ahead.send([3])
    redis.kill()
    redis.start()
    later = [7, 8, 9] if overtaken else []
    for value in later:
        other.send([value])
    ahead.send([4])
    (stream,) = ahead.streams()
    assert ahead.get(f"/streams/{stream['id']}")["recent"]["values"] == [1, *later, 4]
    assert ahead.everything() == other.everything()


@pytest.mark.slow
def test_tls_and_a_password(servers, program, tmp_path):
    key, certificate, port = tmp_path / "key.pem", tmp_path / "certificate.pem", free_port()
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [program("openssl"), *request.split(), "-keyout", key, "-out", certificate],
        check=True,
        capture_output=True,
    )
    options = [
        f"tls-port {port}",
        f"tls-cert-file {certificate}",
        f"tls-key-file {key}",
        "tls-auth-clients no",
        "requirepass hunter2",
    ]
    servers.redis(
        [*DURABLE, *options], binary=program("redis-server"), client={"password": "hunter2"}
    )
    url = f"rediss://:hunter2@127.0.0.1:{port}?ssl_ca_certs={certificate}"
    assert servers.service(redis_url=url).source("a").send([1])["accepted"] == 1

    wrong = tailwatch("serve", "--port", 0, "--redis-url", url.replace("hunter2", "hunter3"))
    assert (wrong.returncode, "password" in wrong.stderr, "hunter" in wrong.stderr) == (
        1,
        True,
        False,
    )


@pytest.mark.slow
def test_a_risky_redis_is_warned_of_and_a_flushed_or_full_one_is_survived(servers):
    redis = servers.redis(["appendonly no", "maxmemory-policy allkeys-lru"])
    service = servers.service(redis_url=redis.url)
    assert "may evict keys" in service.log
    assert "no append-only file" in service.log
    source, spare = service.source("a"), service.source("b")
    source.send([1])
    spare.send([1])
    redis.client.script_flush()
    source.send([2])

    redis.client.config_set("maxmemory-policy", "noeviction", "maxmemory", 1)
    full = service.client.post(f"{source.path}/measurements", json=BODIES[0])
    assert (full.status_code, "full" in full.json()["detail"]) == (503, True)
    assert [stream["count"] for stream in source.streams()] == [2]
    assert service.client.delete(spare.path).status_code == 204
    redis.client.config_set("maxmemory", 0)
    assert source.post(BODIES[0])["accepted"] == 20
