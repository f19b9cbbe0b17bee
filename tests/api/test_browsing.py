"""Finding, sorting and following a part or a test, as the dashboard does."""

import numpy as np
import pytest


@pytest.fixture(scope="module")
def boards(service):
    """Twelve boards of three tests. B10 fails R10, B3 passes its retest, and B4 has a verdict."""
    source = service.source("browsing")
    for number, r10 in [*((n, 20 if n in (3, 10) else 5 + n / 10) for n in range(1, 13)), (3, 5)]:
        head = {"lot": f"L{number // 7}", "time": f"2026-03-04T10:{number:02}:00Z"}
        if number == 4:
            head["results"] = [{"serial": "Brd-B4", "result": "fail"}]
        values, tests = [r10, 5 + number / 100, number], ["Brd-R10", "Brd-R9", "brd-c1"]
        source.send(values, tests, head, serial=f"Brd-B{number}", lower=0, upper=[15, 15, 11.5])
    return source


def numbers(parts):
    return [int(part["serial"].removeprefix("Brd-B")) for part in parts]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({"sort": "serial"}, list(range(1, 13))),
        ({"sort": "result", "order": "descending", "last": 10}, [12, 10, 4, 3, 11, 9, 8, 7, 6, 5]),
        ({"search": "R10"}, [10, 3]),
        ({"search": "-b1", "sort": "time"}, [1, 10, 11, 12]),
        ({"search": "l1", "result": "pass"}, [11, 9, 8, 7]),
    ],
)
def test_parts_are_searched_and_sorted_across_pages(boards, query, expected):
    assert numbers(boards.items("/parts", limit=3, **query)) == expected


def test_a_part_gives_its_first_values_and_its_failed_tests(boards):
    part = boards.get("/parts/3")
    assert (part["serial"], part["result"], part["failed_tests"]) == ("Brd-B3", "pass", ["Brd-R10"])
    assert [reading["value"] for reading in part["readings"]] == [20, 5.03, 3]
    assert part["readings"][2]["limits"] == {"lower": 0, "upper": 11.5}


def test_streams_are_sorted_by_name_as_people_read_it(boards):
    assert [one["test"] for one in boards.streams(sort="test")] == ["brd-c1", "Brd-R9", "Brd-R10"]
    assert boards.streams(sort="cpk", order="descending")[0]["test"] == "Brd-R9"


def test_a_stream_whose_last_value_failed_is_the_worst_but_an_open_that_passes_is_not(source):
    lower, upper = [0, 1000, 0], [9, None, 9]
    source.send([5, -5e6, 10], ["R1", "JP1", "R2"], lower=lower, upper=upper)
    page = source.get("/streams", sort="worst")
    assert [stream["test"] for stream in page["items"]] == ["R2", "R1", "JP1"]
    assert page["failing"] == [page["items"][0]["id"]]


def test_a_streams_values_name_their_parts(boards):
    recent = boards.get(f"/streams/{boards.streams()[0]['id']}")["recent"]
    whose = list(zip(*map(recent.get, ("values", "serials", "lots", "times")), strict=True))
    assert (len(whose), whose[9]) == (12, (20, "Brd-B10", "L1", "2026-03-04T10:10:00Z"))


def test_the_traced_level_is_the_one_that_the_stream_had(source):
    rng = np.random.default_rng(0)
    values = rng.normal(size=1100) + 4 * np.sin(np.arange(1100) / 90)
    source.send(values[:1000])
    (then,) = source.streams()
    source.send(values[1000:])
    now = source.get(f"/streams/{then['id']}")
    assert abs(now["level"] - then["level"]) > 2
    assert now["recent"]["levels"][-100] == pytest.approx(then["level"], abs=0.4)


def test_a_search_covers_serials_and_tests_with_whole_names_first(boards):
    found = boards.get("/v1/search", text="brd-b1")
    assert numbers(found["parts"]) == [1, 12, 11, 10]
    assert {part["source"] for part in found["parts"]} == {boards.name}
    assert [one["test"] for one in boards.get("/v1/search", text="brd-r9")["streams"]] == ["Brd-R9"]


def test_yield_comes_in_runs_and_counts_failures_that_name_no_test(boards, source):
    source.send([1] * 100 + [9] * 29, upper=5)
    runs = [(run["parts"], run["first_pass"]) for run in source.get("/yield", by="run")["items"]]
    assert runs == [*[(20, 20)] * 5, (29, 0)]
    assert source.get("/yield", last=30)["first_pass"] == 1
    assert source.get("/yield", by="run", lot="none")["items"] == []
    assert boards.get("/yield")["unnamed"] == 1


def test_yield_and_failing_tests_are_metrics(service, boards):
    metrics = service.metrics()
    assert metrics["tailwatch_yield_ratio", boards.name, "first"] == 8 / 12
    assert metrics["tailwatch_yield_ratio", boards.name, "last"] == 9 / 12
    assert metrics["tailwatch_failing_test_parts", boards.name, "Brd-R10"] == 2


@pytest.mark.parametrize(
    ("path", "kind", "advice"),
    [
        ("/v1/sources/Browsing", "source", "GET /v1/sources lists the names"),
        ("/v1/sources/browsing/streams/R1", "stream", "streams?test=NAME"),
        ("/v1/sources/browsing/monitors/m", "monitor", "sets one up"),
        ("/v1/sources/browsing/parts/Brd-B1", "part", "parts?serial=SERIAL"),
        ("/v1/sources/browsing/parts/13", "part", "keep_parts"),
        ("/v1/incidents/1", "incident", "GET /v1/incidents"),
        ("/v1/faults/1", "fault", "GET /v1/faults"),
        ("/v1/alarms/1", "alarm", "Only the latest alarms"),
        (
            "/v1/sources/browsing/measurement",
            "route",
            "POST /v1/sources/browsing/measurements?",
        ),
        ("/v1/source/browsing/yield/", "route", "mean GET /v1/sources/browsing/yield?"),
        ("/incidents", "route", "mean GET /v1/incidents?"),
        ("/zzz", "route", '"/zzz". The dashboard is at /'),
    ],
)
def test_a_404_says_what_to_do_next(boards, path, kind, advice):
    response = boards.client.get(path)
    assert (response.status_code, response.json()["kind"]) == (404, kind)
    assert advice in response.json()["detail"]
