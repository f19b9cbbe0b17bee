"""Line protocol over HTTP, from InfluxDB's own Python client and as Telegraf sends it."""

import gzip
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from influxdb_client import InfluxDBClient, Point
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException

START = 1_772_664_752
WRITE, READ, TIED = (f"{name}-key-0123456789abcdef" for name in ("write", "read", "tied"))


def lines(start, stop):
    return "".join(f"oven,zone=2 t={180 + n % 7} {START + n}\n" for n in range(start, stop))


def write(source, body, path="/api/v2/write", headers=None, **query):
    query = {"bucket": source.name, "db": source.name, "precision": "s"} | query
    return source.client.post(path, content=body, params=query, headers=headers)


@pytest.mark.parametrize("zipped", [False, True])
def test_the_official_client_writes_points(service, source, zipped):
    def point(n):
        tagged = Point("press").tag("serial", f"A{n}").tag("lot", "L1").tag("line", "north hall")
        fields = tagged.field("force", 10.5 + n).field("strokes", n).field("state", "ok")
        return fields.field("running", True).time((START + n) * 1000 + 250, "ms")

    with InfluxDBClient(service.url, token="any", org="any", enable_gzip=zipped) as client:
        assert client.ping()
        for _ in range(2):
            client.write_api(SYNCHRONOUS).write(source.name, record=[point(0), point(1)])
        with pytest.raises(ApiException) as refusal:
            client.write_api(SYNCHRONOUS).write(source.name, record="press force=1\npress force")
    assert (refusal.value.status, refusal.value.message[:7]) == (400, "line 2:")
    values = source.items("/values", test="press/force [line=north hall]")
    assert [(one["serial"], one["lot"], one["value"], one["time"][:23]) for one in values] == [
        ("A0", "L1", 10.5, "2026-03-04T22:52:32.250"),
        ("A1", "L1", 11.5, "2026-03-04T22:52:33.250"),
    ]
    assert (
        source.get()["values"]
        == service.metrics()["tailwatch_values_left_out_total", source.name]
        == 4
    )


def test_the_manuals_telegraf_settings_make_a_request_that_is_taken(source):
    manual = (Path(__file__).parents[2] / "docs" / "sensors.md").read_text("utf-8")
    (output,) = tomllib.loads(re.search("```toml\n(.*?)```", manual, re.S)[1])["outputs"][
        "influxdb_v2"
    ]
    assert output.keys() <= {"urls", "token", "organization", "bucket", "timeout", "tagexclude"}
    (line,) = re.findall(r"(?m)^    (oven,.*)", manual)
    headers = {
        "Content-Encoding": "gzip",
        "Authorization": "Token x",
        "Content-Type": "text/plain; charset=utf-8",
    }
    response = write(
        source,
        gzip.compress(line.encode()),
        headers=headers,
        precision="ns",
        org=output["organization"],
    )
    assert (response.status_code, response.content, response.headers["tailwatch-left-out"]) == (
        204,
        b"",
        "1",
    )
    assert all(f"`{stream['test']}`" in manual for stream in source.streams())
    assert source.get()["streams"] == 2


def test_a_batch_that_is_sent_again_adds_only_the_lines_that_it_has_gained(source):
    for stop in 10, 10, 25, 40, 25:
        assert write(source, lines(0, stop), "/write").status_code == 204
    assert source.get()["values"] == 40


def test_a_batch_that_only_begins_like_an_earlier_one_loses_nothing(source):
    write(source, lines(0, 3))
    write(source, lines(0, 1) + lines(10, 15))
    assert {one["time"][17:19] for one in source.items("/values")} >= {"42", "43", "44", "45", "46"}


def test_lines_with_no_time_are_new_readings_each_time(source):
    for _ in range(2):
        write(source, "oven t=180")
    assert source.get()["values"] == 2


def test_a_shift_in_a_sensor_opens_one_incident(source):
    noise = np.random.default_rng(0).normal(0, 0.5, 3000) + 180 + 5 * (np.arange(3000) >= 2800)
    for start in range(0, 3000, 1000):
        batch = (f"oven t={noise[n]:.3f} {START + n}" for n in range(start, start + 1000))
        write(source, "\n".join(batch)).raise_for_status()
    assert [incident["tests"] for incident in source.incidents()] == [["oven/t"]]


@pytest.mark.parametrize(
    ("request_", "status", "code", "cause"),
    [
        ({"body": lines(0, 3) + "oven t=hot"}, 400, "invalid", "line 4"),
        ({"body": b"oven,a=\xff t=1"}, 400, "invalid", "UTF-8"),
        ({"body": gzip.compress(b"oven t=1")[:-9]}, 400, "invalid", "gzip"),
        ({"bucket": ""}, 400, "invalid", "bucket"),
        ({"bucket": "db/autogen"}, 400, "invalid", "no slash"),
        ({"precision": "d"}, 400, "invalid", "precision"),
        ({"headers": {"Content-Encoding": "br"}}, 415, "unsupported media type", "br"),
        ({"body": gzip.compress(b"\n" * 2**27, 1)}, 413, "request too large", "unpacked"),
    ],
)
def test_a_refusal_is_in_influxdbs_words_and_takes_nothing(source, request_, status, code, cause):
    response = write(source, **{"body": lines(0, 3)} | request_)
    said = response.json()
    assert (response.status_code, said["code"], cause in said["message"]) == (status, code, True)
    assert said["error"] == said["message"]
    assert source.client.get(source.path).status_code == 404


def test_a_batch_with_no_numbers_is_taken_and_makes_no_source(source):
    assert [write(source, body).status_code for body in ("", 'door state="open"')] == [204, 204]
    assert source.client.get(source.path).status_code == 404


def test_a_key_is_a_token_or_a_password_and_an_outage_is_a_status_that_is_retried(servers):
    redis = servers.redis()
    keys = f"write:{WRITE},read:{READ},write:{TIED}:oven"
    source = servers.service(api_keys=keys, redis_url=redis.url).source("oven")

    def status(token, **query):
        return write(
            source, "m v=1", headers={"Authorization": f"Token {token}"}, **query
        ).status_code

    assert [status(key) for key in (WRITE, TIED, f"me:{WRITE}", READ, "wrong")] == [
        204,
        204,
        204,
        403,
        401,
    ]
    assert status(TIED, bucket="press") == status(TIED, path="/write", db="press") == 403
    assert write(source, "m v=1", "/write").json()["code"] == "unauthorized"
    assert write(source, "m v=1", "/write", u="me", p=WRITE).status_code == 204
    assert (
        source.client.post("/write?db=oven", content="m v=1", auth=("me", WRITE)).status_code == 204
    )
    redis.kill()
    response = write(source, lines(0, 2), p=WRITE)
    assert (response.status_code, response.json()["code"], response.headers["retry-after"]) == (
        503,
        "unavailable",
        "1",
    )
