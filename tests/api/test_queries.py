import csv
import io

import numpy as np
import pytest

HOSTILE = '=A1 "%/ü\\\n<img onerror=x> {a}'


def noise(size, mean=0, seed=0):
    return np.random.default_rng([size, seed]).normal(mean, 1, size)


def test_settings_merge_reset_and_reach_tests_by_pattern(source):
    source.configure(calibration_size=50)
    settings = source.configure(
        risk=0.002, overrides=[{"pattern": "C*", "calibration_size": 30, "sides": "upper"}]
    )
    assert (settings["calibration_size"], settings["risk"], settings["cpk_target"]) == (
        50,
        0.002,
        1.3,
    )
    assert source.configure(**settings) == source.get("/settings") == settings
    source.send(noise(40), test="C7")
    source.send(noise(40), test="R7")
    capacitor, resistor = source.streams()
    assert (capacitor["state"], capacitor["thresholds"]["lower"]) == ("monitoring", None)
    assert resistor["calibration"] == {"collected": 40, "needed": 50}
    assert source.configure(risk=None)["risk"] == 0.001


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"risk": 0}, "risk"),
        ({"risk": 0.05, "level": 0.98}, "risk"),
        ({"risk": "low"}, "risk"),
        ({"rsik": 0.001}, "rsik"),
        ({"sides": "left"}, "sides"),
        ({"window_size": 10**30}, "window_size"),
        (
            {"max_peaks": 100, "overrides": [{"pattern": "a"}, {"pattern": "b", "risk": 2}]},
            "overrides[1].risk",
        ),
    ],
)
def test_a_bad_setting_is_named_and_changes_nothing(source, change, field):
    before = source.configure()
    response = source.client.put(f"{source.path}/settings", json=change)
    assert (response.status_code, response.json()["field"]) == (422, field)
    assert source.get("/settings") == before


def test_streams_are_filtered_paged_ranked_and_recalibrated(source):
    for number in range(5):
        source.send(
            noise(300, mean=number), test=f"R{number}", position=number % 2, lower=-20, upper=20
        )

    def tests(**query):
        return "".join(stream["test"][1] for stream in source.streams(**query))

    assert (tests(limit=2), tests(position=1), tests(search="r3"), tests(sort="cpk", limit=3)) == (
        "01234",
        "13",
        "3",
        "43210",
    )
    assert source.call("POST", "/recalibrate", json={"position": 1}) == {"recalibrated": 2}
    assert source.call("POST", "/recalibrate", params={"test": "R0"}) == {"recalibrated": 1}
    assert source.client.post(f"{source.path}/recalibrate?tset=R2").json()["field"] == "tset"
    assert tests(state="monitoring") == "24"
    source.send(noise(300, mean=10), test="R0", position=0)
    assert source.streams(test="R0")[0]["thresholds"]["lower"] > 5


def test_alarms_are_filtered_by_stream_and_time_and_paged(source):
    for test in "ab":
        source.send(noise(300), test=test)
    for day in "123":
        source.post(
            {"time": f"2026-03-0{day}T12:00:00Z", "columns": {"test": ["a", "b"], "value": [9, -9]}}
        )

    def found(**query):
        return " ".join(alarm["test"] + alarm["time"][9] for alarm in source.alarms(**query))

    assert found(limit=4, order="newest") == "b3 a3 b2 a2 b1 a1"
    assert found(stream=source.streams(test="b")[0]["id"], limit=1) == "b1 b2 b3"
    assert found(test="a", since="2026-03-02T13:00:00+01:00", until="2026-03-03") == "a2"
    for query in ("limit=1001", "cursor=x", "since=soon"):
        assert (
            source.client.get(f"{source.path}/alarms?{query}").json()["field"]
            == query.split("=")[0]
        )


def test_a_hostile_name_stays_text_in_json_metrics_and_csv(service):
    source = service.source('"100%" ü {x}')  # Only the first 100 by name have these metrics.
    source.send(
        [*noise(300), 50], test=HOSTILE, serial="SN-77", head={"lot": "LOT-88"}, lower=-60, upper=60
    )
    (stream,) = source.streams(test=HOSTILE)
    window = noise(300)[-99:]
    cpk = (60 - abs(window.mean())) / (3 * window.std(ddof=1))
    scraped = service.metrics()
    assert (
        scraped["tailwatch_stream_threshold", source.name, "", HOSTILE, "", "upper"]
        == stream["thresholds"]["upper"]
    )
    assert scraped["tailwatch_stream_cpk", source.name, "", HOSTILE, ""] == pytest.approx(
        cpk, rel=1e-3
    )
    assert (
        scraped["tailwatch_values_total", source.name],
        scraped["tailwatch_alarms_total", source.name],
    ) == (301, 1)
    assert not any(label in ("SN-77", "LOT-88") for key in scraped for label in key)
    text = source.client.get(f"{source.path}/streams.csv").content.decode("utf-8-sig")
    (row,) = csv.DictReader(io.StringIO(text))
    assert (row["test"], row["lower_limit"]) == ("'" + HOSTILE, "-60.0")


@pytest.mark.slow
def test_per_stream_series_stop_at_the_cap(servers):
    service = servers.service(metrics_streams=3)
    for name in "ab":
        for test in "xy":
            service.source(name).send(noise(300), test=test)
    scraped = service.metrics()
    assert sum(key[0] == "tailwatch_stream_threshold" for key in scraped) == 6
    assert scraped["tailwatch_streams_omitted",] == 1
