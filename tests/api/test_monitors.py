import io

import numpy as np
import pytest

from tailwatch.simulation.machine import SAMPLE_RATE, vibration
from tailwatch.simulation.plate import Plate
from tailwatch.source.mistakes import Mistake

MASK = {"method": "spectral_mask", "sample_rate": SAMPLE_RATE, "baseline_size": 25}


def npy(array, **options):
    file = io.BytesIO()
    np.save(file, array, **options)
    return file.getvalue()


def capture(source, samples, **query):
    return source.call("POST", "/monitors/m/captures", content=npy(samples), params=query)


@pytest.mark.slow
def test_a_monitor_learns_alarms_opens_a_fault_and_survives_kills(servers):
    service, rng = servers.service(), np.random.default_rng(0)
    source = service.source("spindle")
    assert source.call("PUT", "/monitors/m", json=MASK)["risk"] == 1e-3
    for number in range(25):
        assert capture(source, vibration(rng))["state"] == "calibrating"
        if number == 10:
            service.kill()
            service.start()
    healthy = source.call("POST", "/monitors/m/captures", json={"samples": vibration(rng).tolist()})
    assert (healthy["state"], healthy["alarm"]) == ("monitoring", False)

    worn = [capture(source, vibration(rng, wear=1), id=f"w{number}") for number in range(40)]
    assert {(found["alarm"], found["threshold"]) for found in worn} == {
        (True, healthy["threshold"])
    }
    again = capture(source, vibration(rng), id="w3")
    assert again == worn[3] | {"duplicate": True, "warnings": [Mistake.REUSED_IDS.value]}
    assert [alarm["id"] for alarm in source.alarms()] == [found["alarm_id"] for found in worn]
    (fault,) = source.faults()
    assert (fault["kind"], fault["test"], fault["state"]) == ("damage", "m", "open")
    assert (
        service.metrics()["tailwatch_stream_threshold", "spindle", "", "m", "", "monitor", "upper"]
        == healthy["threshold"]
    )

    before = source.everything()
    service.stop()
    service.start()
    assert source.call("PUT", "/monitors/m", json=MASK)["state"] == "monitoring"
    assert source.everything() == before
    source.call("POST", "/recalibrate", json={"test": "m"})
    assert capture(source, vibration(rng))["state"] == "calibrating"


@pytest.mark.slow
def test_a_scan_ranks_the_paths_and_is_taken_whole_or_not_at_all(source):
    plate, rng = Plate(transducers=4), np.random.default_rng(0)
    source.call(
        "PUT",
        "/monitors/m",
        json={"method": "lamb_wave", "sample_rate": 1e6, "baseline_size": 20, "risk": 1e-6},
    )

    def scan():
        return {"paths": {path: found.tolist() for path, found in plate.scan(rng).items()}}

    for _ in range(20):
        source.call("POST", "/monitors/m/scans", json=scan())
    short = scan()
    short["paths"]["4-3"].pop()
    assert (
        '(path "4-3")'
        in source.client.post(f"{source.path}/monitors/m/scans", json=short).json()["detail"]
    )
    assert {stream["count"] for stream in source.streams()} == {20}
    damaged = plate.scan(rng, damage=plate.midpoint("1-4"))
    body, query = npy(np.stack(list(damaged.values()))), {"paths": ",".join(damaged)}
    result = source.call("POST", "/monitors/m/scans", content=body, params=query)
    assert (result["alarm"], len(result["paths"])) == (True, 12)
    assert result["paths"][0]["path"] in ("1-4", "4-1")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hankel", "ar_arx"])
def test_a_monitor_of_several_channels_needs_no_more_than_its_rate(source, method):
    from scipy.signal import lfilter

    rng = np.random.default_rng(0)
    size = source.call("PUT", "/monitors/m", json={"method": method, "sample_rate": 50})[
        "baseline_size"
    ]
    found = [
        capture(source, lfilter([1], [1, -1.5, 0.9], rng.normal(size=(4000, 2)), axis=0))
        for _ in range(size + 1)
    ]
    changed = capture(source, lfilter([1], [1, -0.5, 0.9], rng.normal(size=(4000, 2)), axis=0))
    assert (found[-1]["state"], found[-1]["alarm"], changed["alarm"]) == ("monitoring", False, True)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (npy(np.arange(100.0)), "length of 4096"),
        (npy(np.zeros(4096)), "dead"),
        (npy(np.ones((4096, 2))), "channel"),
        (npy(np.r_[np.arange(4095.0), np.nan]), "samples[4095]"),
        (npy(np.array([{}]), allow_pickle=True), "pickled"),
        (b'{"samples": [1, NaN]}', "samples[1]"),
        (b'{"samples": [[1, 2], [3]]}', "same number of channels"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_a_bad_capture_gets_a_clear_error_and_is_not_counted(source, body, words):
    source.call("PUT", "/monitors/m", json=MASK)
    capture(source, vibration(np.random.default_rng(0)))
    response = source.client.post(f"{source.path}/monitors/m/captures", content=body)
    assert (response.status_code, words in response.json()["detail"]) == (422, True)
    assert source.streams()[0]["count"] == 1


@pytest.mark.parametrize(
    ("change", "field"),
    [({"method": "fft"}, "method"), ({"rsik": 1}, "rsik"), ({"risk": 2}, "risk")],
)
def test_bad_parameters_make_no_monitor(source, change, field):
    assert (
        source.client.put(f"{source.path}/monitors/m", json=MASK | change).json()["field"] == field
    )
    assert (
        source.client.post(
            f"{source.path}/monitors/m/captures", json={"samples": [1, 2]}
        ).status_code
        == 404
    )


def post_scan(source, captures):
    body, query = npy(np.stack(list(captures.values()))), {"paths": ",".join(captures)}
    return source.call("POST", "/monitors/m/scans", content=body, params=query)


def incidents(source, **query):
    source.faults()
    return source.client.get("/v1/incidents", params={"source": source.name, **query}).json()[
        "items"
    ]


@pytest.mark.slow
def test_damage_a_dead_transducer_and_heat_are_each_one_incident_of_their_own(source):
    plate, rng = Plate(transducers=4), np.random.default_rng(1)
    waves = {"method": "lamb_wave", "sample_rate": 1e6, "baseline_size": 12, "risk": 1e-5}
    source.call("PUT", "/monitors/m", json=waves)
    for _ in range(12):
        post_scan(source, plate.scan(rng))
    placed = source.call("PUT", "/monitors/m", json=waves | {"positions": plate.positions.tolist()})
    assert (placed["state"], placed["warnings"], placed["location"]) == ("monitoring", [], None)
    assert 1 < placed["smallest_change"]["size"] < 10

    for _ in range(3):
        cut = {path: one * ("3" not in path) for path, one in plate.scan(rng).items()}
        answer = post_scan(source, cut)
    failed = {path["path"] for path in answer["paths"] if path["status"] == "sensor"}
    assert (answer["alarm"], failed) == (False, {path for path in plate.paths if "3" in path})
    assert "dead or debonded" in source.call("GET", "/monitors/m")["warnings"][0]
    (lost,) = incidents(source)
    assert (lost["title"], lost["severity"]) == ("m has lost transducer 3", "warning")

    for _ in range(5):
        answer = post_scan(source, plate.scan(rng, degrees=20))
    assert {path["status"] for path in answer["paths"]} == {"conditions"}
    for _ in range(5):
        post_scan(source, plate.scan(rng))
    damage = plate.midpoint("1-4")
    for _ in range(3):
        answer = post_scan(source, plate.scan(rng, damage))
    place, worst = answer["location"], answer["paths"][0]["path"]
    (found,) = incidents(source, state="open")
    assert (place["x"], place["y"]) == pytest.approx(damage, abs=0.05)
    assert source.call("GET", "/monitors/m")["location"] == place
    assert found["title"] == f"m shows damage on {len(found['positions'])} paths, worst on {worst}"
    assert f"on path {worst} " in found["evidence"]
    assert f"near x = {place['x']:.3g}, y = {place['y']:.3g}" in found["evidence"]
    assert {incident["title"] for incident in incidents(source, state="closed")} == {
        "m has lost transducer 3",
        "m is outside the conditions of its baseline",
    }
    for _ in range(4):
        post_scan(source, plate.scan(rng, damage))
    assert [incident["id"] for incident in incidents(source, state="open")] == [found["id"]]


def test_conditions_learn_apart_and_a_chosen_threshold_keeps_their_baselines(source):
    rng, mask = np.random.default_rng(2), MASK | {"baseline_size": 6}
    source.call("PUT", "/monitors/m", json=mask)
    for _ in range(6):
        capture(source, vibration(rng, 1024), condition="idle", speed=2000)
        capture(source, 9 * vibration(rng, 1024), condition="loaded")
    loud = 9 * vibration(rng, 1024, speed=1.2)
    body = {"samples": (loud / 9).tolist(), "condition": "idle", "speed": 2400}
    faster = source.call("POST", "/monitors/m/captures", json=body)
    assert (faster["path"], faster["alarm"], faster["details"]["speed_ratio"]) == (
        "@idle",
        False,
        1.2,
    )
    assert capture(source, loud, condition="idle", speed=2400)["alarm"]
    refused = source.client.post(f"{source.path}/monitors/m/captures", json=body | {"speed": 40})
    assert (refused.status_code, refused.json()["field"]) == (422, "speed")

    source.call("PUT", "/monitors/m", json=mask | {"threshold": 30})
    again = source.call("PUT", "/monitors/m", json=mask)
    assert (again["state"], again["threshold"]) == ("monitoring", 30)
    answer = capture(source, loud, condition="idle", speed=2400)
    assert (answer["alarm"], answer["threshold"]) == (False, 30)
    assert "insensitive" in answer["warnings"][0]
    assert source.call("PUT", "/monitors/m", json=mask | {"risk": 0.01})["threshold"] is None


def test_a_file_is_cut_into_captures_and_taken_whole_once_or_not_at_all(source):
    rng, address = np.random.default_rng(3), f"{source.path}/monitors/m/files"
    source.call("PUT", "/monitors/m", json=MASK | {"baseline_size": 4})
    record = np.concatenate([vibration(rng, 512, wear) for wear in (0, 0, 0, 0, 0, 2)])
    spoiled = np.append(record, np.zeros(512))
    refused = source.client.post(address, content=npy(spoiled), params={"split": 512})
    assert (refused.status_code, "dead" in refused.text, source.streams()) == (422, True, [])
    first, second = (
        source.client.post(address, content=npy(spoiled[:-500]), params={"split": 512}).json()
        for _ in range(2)
    )
    assert [score["alarm"] for score in first["items"]] == [False] * 5 + [True]
    assert first["left_over"] == 12
    assert {score["duplicate"] for score in second["items"]} == {True}
