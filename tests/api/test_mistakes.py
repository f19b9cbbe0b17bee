"""What a line gets wrong on an ordinary day."""

import gzip
import json

import numpy as np
import pytest


def lot(source, name, day, size, level, limit=9):
    head = {"lot": name, "time": f"2026-03-{day:02}T08:00:00Z"}
    values = np.random.default_rng(size).normal(level, 1, size)
    return source.send(values, head=head, lower=-limit, upper=limit)


def post(source, body, label="application/json"):
    return source.client.post(
        f"{source.path}/measurements", content=body, headers={"Content-Type": label}
    )


def test_an_old_lot_changes_no_fault_and_no_limit_and_is_still_counted(service, source):
    lot(source, "new", 20, 400, 0)
    lot(source, "new", 20, 60, 7)
    before = source.faults(), source.incidents()
    answer = lot(source, "old", 4, 300, 0, limit=30)
    assert (answer["accepted"], "older" in answer["warnings"][0]) == (300, True)
    assert (source.faults(), source.incidents()) == before
    (stream,) = source.streams()
    assert (stream["limits"]["upper"], stream["count"]) == (9, 760)
    assert source.get("/yield", lot="old")["parts"] == 300
    assert service.metrics()["tailwatch_late_reports_total", source.name] == 1

    source.send([7], head={"lot": "new", "time": "2099-01-01T00:00:00Z"})
    assert lot(source, "new", 21, 200, 0)["warnings"] == []
    (fault,) = source.faults(state="closed")
    assert fault["closed"] > fault["opened"]


def test_an_id_that_comes_with_other_values_is_dropped_with_a_warning(service, source):
    answers = [source.send([value], head={"id": 1}) for value in (1, 1, 2)]
    assert [(one["duplicate"], len(one["warnings"])) for one in answers] == [
        (False, 0),
        (True, 0),
        (True, 1),
    ]
    assert service.metrics()["tailwatch_reused_ids_total", source.name] == 1


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("bad", ["null", "NaN", '"Infinity"', "9.9e37"])
@pytest.mark.parametrize(
    "shape",
    [
        '{"measurements": [{"test": "A", "value": %s}, {"test": "R1", "value": 1e6}]}',
        '{"columns": {"test": ["A", "R1"], "value": [%s, 1e6]}}',
    ],
)
def test_a_bad_value_is_refused_or_left_out_whatever_the_compression(
    service, source, pack, bad, shape
):
    source.configure(calibration_size=20)
    source.send(range(20))
    first = post(source, pack((shape % bad).encode()))
    if bad == "9.9e37":
        assert first.json()["accepted"] == 2
    else:
        assert (first.status_code, "skip_bad_values" in first.json()["detail"]) == (422, True)
    source.configure(skip_bad_values=True)
    answer = post(source, pack((shape % bad).encode())).json()
    assert (answer["accepted"], answer["left_out"]) == (1, 1)
    assert [alarm["index"] for alarm in answer["alarms"]] == [1]
    assert source.streams(test="A")[0]["count"] == (bad == "9.9e37")


@pytest.mark.parametrize("charset", ["windows-1253", "UTF-16", "shift_jis"])
@pytest.mark.parametrize(
    "text", ['{"columns": {"test": "RΩ", "value": [1]}}', "test,value\nRΩ,1\n"]
)
def test_a_declared_charset_is_honoured(source, charset, text):
    assert post(source, text.encode(charset), f"text/plain; charset={charset}").is_success
    assert [stream["test"] for stream in source.streams()] == ["RΩ"]
    assert post(source, text.encode(), "text/plain; charset=binary").is_success


@pytest.mark.slow
def test_a_large_body_is_refused_with_the_same_words_as_a_small_one(source):
    body = '{"columns": {"test": "R1", "value": [' + "1.2345678, " * 200_000 + "NaN]}}"
    assert post(source, body.encode()).json()["field"] == "columns.value[200000]"
    refusals = [post(source, gzip.compress(b"\0\1\2" * size), "").json() for size in (99, 2**20)]
    assert refusals[0] == refusals[1]
    assert refusals[0]["status"] == 422


@pytest.mark.slow
def test_a_serial_in_the_names_is_warned_of_and_its_streams_can_be_deleted(servers):
    service = servers.service(metrics_streams=100)
    sound, source = service.source("z"), service.source("a")
    sound.send(range(300))
    source.send(range(300), "kept", lower=0, upper=100)
    assert source.send([1], "R1 SN0001", serial="SN0001")["warnings"]
    names = [[f"R{n} at {minute}" for n in range(600)] for minute in range(4)]
    assert [bool(source.send([1] * 600, some)["warnings"]) for some in names] == [0, 0, 0, 1]
    assert ("tailwatch_stream_threshold", "z", "", "R1", "", "upper") in service.metrics()
    source.send(range(40), "last")
    service.stop()
    service.start()

    assert service.client.delete(f"{source.path}/streams").status_code == 422
    kept = [source.streams(test=test) for test in ("kept", "last")]
    assert source.call("DELETE", "/streams", params={"search": "R"}) == {"deleted": 2401}
    assert [source.streams(test=test) for test in ("kept", "last")] == kept
    assert len(source.faults(state="open")) == 1
    source.call("DELETE", "/streams", params={"test": "kept"})
    assert source.faults(state="open") == []
    for stop in (service.kill, service.stop):
        stop()
        service.start()
        assert source.streams() == kept[1]
    assert source.get()["streams"] == 1


def test_a_monitor_can_be_deleted_and_the_others_go_on(source):
    rng = np.random.default_rng(0)
    for name in "ab":
        source.call("PUT", f"/monitors/{name}", json={"method": "spectral_mask", "sample_rate": 1})
        source.call(
            "POST", f"/monitors/{name}/captures", json={"samples": rng.normal(size=64).tolist()}
        )
    assert [source.client.delete(f"{source.path}/monitors/a").status_code for _ in "12"] == [
        204,
        404,
    ]
    source.call(
        "POST",
        "/monitors/b/captures",
        content=json.dumps({"samples": rng.normal(size=64).tolist()}),
    )
    assert [(stream["test"], stream["count"]) for stream in source.streams()] == [("b", 2)]
