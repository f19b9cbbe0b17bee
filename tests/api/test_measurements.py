import gzip
import json
import socket

import numpy as np
import pytest

import tailwatch


def healthy(size, seed=0):
    return np.random.default_rng(seed).normal(100, 1, size)


def test_a_stream_shows_its_calibration_and_then_alarms_with_a_frozen_window(source):
    values = healthy(300)
    source.send(values[:120], position=1, unit="ohm")
    (stream,) = source.streams()
    assert (stream["state"], stream["calibration"]) == (
        "calibrating",
        {"collected": 120, "needed": 300},
    )
    assert stream["thresholds"] == {"lower": None, "upper": None}

    source.send(values[120:], position="1")
    (stream,) = source.streams(state="monitoring")
    spike = {"test": "R1", "position": 1, "value": 120.0, "serial": "A17"}
    answer = source.post(
        {
            "lot": "L19",
            "time": "2026-03-04T22:52:32Z",
            "measurements": [{"test": "other", "value": 0}, spike],
        }
    )
    (alarm,) = answer["alarms"]
    assert (answer["accepted"], answer["duplicate"]) == (2, False)
    assert (
        alarm.items()
        >= {
            "index": 1,
            "test": "R1",
            "position": "1",
            "side": "upper",
            "serial": "A17",
            "unit": "ohm",
            "lot": "L19",
            "time": "2026-03-04T22:52:32Z",
            "stream": stream["id"],
        }.items()
    )
    assert alarm["threshold"] == stream["thresholds"]["upper"]
    assert 0 < alarm["probability"] < 1e-3

    source.send(healthy(50, seed=1), position=1)
    assert source.get(f"/v1/alarms/{alarm['id']}") == alarm
    assert source.get(f"/v1/alarms/{alarm['id']}/window")["values"] == [*values[-99:], 120.0]


@pytest.mark.parametrize("settings", [{}, {"drift_window": 50, "sides": "upper", "risk": 0.003}])
def test_the_service_gives_the_librarys_verdicts(source, settings):
    values, spot = healthy(6000), tailwatch.Spot(**settings)
    source.configure(**settings)
    alarms = source.send(values)["alarms"]
    assert [alarm["index"] for alarm in alarms] == np.flatnonzero(spot.run(values)).tolist() != []
    assert source.streams()[0]["thresholds"]["upper"] == spot.thresholds.upper


def test_a_repeated_id_gets_the_first_answer_and_adds_nothing(source):
    first = source.send([*healthy(300), 150], head={"id": "panel-1"})
    source.send(healthy(10))
    again = source.send([*healthy(300), 150], head={"id": "panel-1"})
    assert again.items() >= {"accepted": 0, "duplicate": True, "alarms": first["alarms"]}.items()
    assert len(first["alarms"]) == 1
    assert source.streams()[0]["count"] == source.get()["values"] == 311


def test_a_sources_totals_include_the_report_just_acknowledged(source):
    for reports in range(1, 5):
        source.send(range(60))
        assert source.get()["calibration_progress"] == pytest.approx(reports * 60 / 300)


def test_limits_and_unit_are_remembered_until_new_ones_arrive(source):
    def limits_after(**columns):
        source.send([5], **columns)
        (stream,) = source.streams()
        return (*stream["limits"].values(), stream["unit"])

    assert limits_after(lower=0, upper=10, unit="V") == (0, 10, "V")
    assert limits_after() == (0, 10, "V")
    assert limits_after(upper=8, unit="mV") == (0, 8, "mV")
    assert limits_after(lower=0, upper=10, unit="V") == (0, 10, "V")
    assert limits_after(lower=20) == (20, None, "V")


@pytest.mark.parametrize("bad", ["NaN", "Infinity", '"7"', '1, "lower": 2, "upper": 1', "1}"])
def test_a_bad_report_is_refused_by_name_and_changes_nothing(source, bad):
    source.send([1])
    before = source.everything()
    rows = f'{{"test": "R1", "value": 2}}, {{"test": "new", "value": {bad}}}'
    body = f'{{"id": "x", "measurements": [{rows}]}}'
    response = source.client.post(f"{source.path}/measurements", content=body)
    assert (response.status_code, response.headers["content-type"]) == (
        422,
        "application/problem+json",
    )
    assert response.json()["field"].startswith("body" if bad == "1}" else "measurements[1].")
    assert source.everything() == before
    assert source.send([1], head={"id": "x"})["accepted"] == 1


def test_a_bad_first_report_makes_no_source(source):
    source.client.post(f"{source.path}/measurements", json={"measurements": [{"test": "a"}]})
    assert source.client.get(f"{source.path}/streams").status_code == 404
    assert source.name not in [found["name"] for found in source.items("/v1/sources")]


@pytest.mark.slow
def test_extreme_values_never_put_nan_in_a_reply(source):
    values = np.random.default_rng(0).choice([1.7e308, -1.7e308, 5e-324, 0, 1], 900)
    source.send(values, lower=-1.7e308, upper=1e308)
    json.dumps(source.everything(), allow_nan=False)
    assert source.streams()[0]["count"] == 900


def request_head(source, length):
    line = f"POST {source.path}/measurements HTTP/1.1"
    return f"{line}\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n".encode()


def test_an_oversized_body_is_refused_before_it_is_sent(service):
    with socket.create_connection(("127.0.0.1", service.port)) as connection:
        connection.sendall(request_head(service.source("a"), 999_999_999))
        assert b" 413 " in connection.recv(100)


def test_a_client_that_hangs_up_in_mid_body_leaves_nothing(service, source):
    with socket.create_connection(("127.0.0.1", service.port)) as connection:
        connection.sendall(request_head(source, 500) + b"test,value\nR1,1\n")
    assert source.send([1])["accepted"] == source.get()["values"] == 1
    assert '"error"' not in service.log


CSV = b"Serial;Test;MeasResult\nA;R1;4,7k\nA;R2;9.9e37\nB;R1;4,8k\n"
LINES = b"".join(b'{"measurements": [{"test": "R1", "value": %d}]}\n' % n for n in (4700, 4800))


@pytest.mark.parametrize("body", [CSV, gzip.compress(CSV), LINES], ids=["csv", "gzip", "lines"])
def test_a_raw_file_is_taken_once(source, body):
    first = source.call("POST", "/measurements", content=body, params={"product": "ecu-7"})
    again = source.call("POST", "/measurements", content=body, params={"product": "ecu-7"})
    assert (first["accepted"], first["file"]["taken"], again["accepted"], again["duplicate"]) == (
        2,
        2,
        0,
        True,
    )
    (stream,) = source.streams(product="ecu-7")
    assert source.get(f"/streams/{stream['id']}")["recent"]["values"] == [4700, 4800]


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b'test,value\nR1,"1,234"\n', 422, "decimal"),
        (bytes(range(256)), 422, "CSV"),
        (b"", 422, "empty"),
    ],
    ids=["ambiguous", "unknown", "empty"],
)
def test_a_file_that_cannot_be_read_says_why(source, body, status, words):
    response = source.client.post(f"{source.path}/measurements", content=body)
    assert (response.status_code, words in response.json()["detail"]) == (status, True)
    assert source.client.get(source.path).status_code == 404
