import csv
import io

import pytest

import tailwatch
from tests.lots import AT_ODDS, FAR, lot_columns, lot_values, wafer_file
from tests.servers import eventually


def send(source, lot, **columns):
    source.post({"product": "pump", "lot": lot, "columns": lot_columns(**columns)})


def test_a_lot_is_screened_as_it_is_offline_and_as_the_sources_settings_say(service, source):
    send(source, "L1", prefix="=S")
    send(source, "L2", values=lot_values(seed=1), prefix="T")
    found = source.get("/screen", product="pump", lot="L1")
    assert found["items"] == tailwatch.screen(lot_columns(prefix="=S"), product="pump", lot="L1")
    counts = {"parts": 200, "failed": 1, "judged": 199, "outliers": 2}
    assert found["lots"] == [{"product": "pump", "lot": "L1", **counts}]
    assert [lot["lot"] for lot in source.get("/screen")["lots"]] == ["L1", "L2"]
    with tailwatch.Client(service.url, source.name) as client:
        assert client.screen(lot="L1", top=3) == found["items"][:3]

    sheet = service.client.get(f"{source.path}/screen.csv", params={"lot": "L1"})
    rows = list(csv.DictReader(io.StringIO(sheet.content.decode("utf-8-sig"))))
    assert [row["serial"] for row in rows] == ["'" + one["serial"] for one in found["items"]]

    source.configure(overrides=[{"pattern": "C", "muted": True}])
    items = source.get("/screen", lot="L1", top=0)["items"]
    assert [one["serial"] for one in items] == [f"=S{AT_ODDS}"]


def test_a_far_value_is_plotted_against_the_lot_and_one_at_odds_against_its_partner(source):
    send(source, "L1")
    plots = {one["number"] - 1: one["plot"] for one in source.get("/screen", plots=True)["items"]}
    far, at_odds = plots[FAR], plots[AT_ODDS]
    assert (far["x"], far["own"], len(far["others"])) == (None, [FAR + 1, 14], 197)
    assert far["y"] == {"test": "C", "unit": "V", "lower": -30, "upper": 30}
    assert {at_odds[axis]["test"] for axis in "xy"} == {"A", "B"}
    assert sorted(at_odds["own"]) == [-2.2, 2.2]


def test_a_wafers_map_has_the_dies_that_logged_no_value(source):
    source.call("POST", "/measurements", content=wafer_file())
    source.post({"lot": "another", "results": [{"serial": "X", "result": "fail"}]})
    found = source.get("/screen", lot="L19", plots=True)
    ((wafer,),) = (lot["wafers"] for lot in found["lots"])
    assert (wafer["name"], len(wafer["passed"]), found["warnings"]) == ("W7", 216, [])
    assert (wafer["failed"], wafer["outliers"]) == ([[10, 4], [0, 10]], [[0, 0], [17, 2]])
    assert source.get("/screen", lot="L19")["items"] == tailwatch.screen(io.BytesIO(wafer_file()))


@pytest.mark.parametrize(
    ("query", "status", "detail"),
    [
        ({"lot": "L9"}, 404, 'there is no lot "L9"'),
        ({"product": "fan"}, 404, 'there is no product "fan"'),
        ({"lot": "L1"}, 422, "lot 'L1' of 'pump' has 20 parts that passed"),
        ({"top": -1}, 422, "top: "),
        ({"lots": "L1"}, 422, "lots: is not a known parameter"),
    ],
)
def test_what_cannot_be_screened_is_named(source, query, status, detail):
    send(source, "L1", values=lot_values()[:20])
    for route in ("screen", "screen.csv"):
        answer = source.client.get(f"{source.path}/{route}", params=query)
        assert (answer.status_code, answer.json()["detail"][: len(detail)]) == (status, detail)


@pytest.mark.slow
def test_a_lot_past_the_limit_is_refused(source):
    source.send(range(100_001))
    answer = source.client.get(f"{source.path}/screen")
    assert answer.status_code == 413
    assert answer.json()["detail"].startswith("expected at most 100,000 parts")


@pytest.mark.slow
def test_screening_reads_the_archives_files_and_needs_them(servers):
    service = servers.service()
    source = service.source("prober")
    source.call("POST", "/measurements", content=wafer_file())
    before = source.get("/screen", plots=True)
    service.stop()
    service.start()
    eventually(lambda: source.get("/archive")["files"])
    assert source.get("/screen", plots=True) == before

    source = servers.service(archive_url="off").source("prober")
    send(source, "L1")
    answer = source.client.get(f"{source.path}/screen")
    assert (answer.status_code, answer.json()["kind"]) == (404, "archive")
