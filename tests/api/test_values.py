import csv
import io

import numpy as np
import pyarrow.parquet as pq
import pytest

from tests.archive.lines import QUICK, answered, boards, send, written
from tests.servers import Servers


@pytest.fixture(scope="module")
def filed(tmp_path_factory):
    with Servers(tmp_path_factory.mktemp("filed")) as servers:
        yield servers.service(**QUICK)


@pytest.fixture(scope="module", params=["in the log", "in files"])
def line(request, service):
    """120 boards, and their values."""
    own = service if request.param == "in the log" else request.getfixturevalue("filed")
    source = own.source("values-line")
    values = np.reshape(send(source, boards(120)), (-1, 2))
    if request.param == "in files":
        assert written(source)["values"] == 240
    return source, values


def test_values_come_in_pages_in_the_order_taken_with_the_limits_that_held(line):
    source, values = line
    found = source.items("/values", limit=70)
    assert [one["value"] for one in found] == values.ravel().tolist()
    assert found[-1] == {
        **{"id": "120-1", "time": "2026-03-04T00:01:59Z", "product": "ecu", "lot": "L2"},
        **{"serial": "SN000119", "position": "1", "test": "B", "value": values[-1, 1]},
        **{"unit": "V", "lower": -9, "upper": 9, "alarm": False, "threshold": None},
        **{"result": "", "part": ""},
    }


def test_each_filter_narrows_them(line):
    source, values = line
    a = values[:, 0].tolist()
    assert answered(source, test="A", lot="L1", position="1") == a[51:100:2]
    assert answered(source, serial="SN000007") == values[7].tolist()
    period = {"since": "2026-03-04T00:00:10Z", "until": "2026-03-04T01:00:20+01:00"}
    assert answered(source, test="A", **period) == a[10:20]
    assert answered(source, first="3-1", last="5-0") == values.ravel()[5:9].tolist()
    assert answered(source, product="") == answered(source, test="a") == []


def test_points_keep_the_extremes_of_each_span(line):
    source, values = line
    page = source.get("/values", test="A", points=20)
    spans = values[:, 0].reshape(10, 12)
    assert page["total"] == 120
    assert {one["value"] for one in page["items"]} == {*spans.min(1), *spans.max(1)}
    assert all(values[one["number"], 0] == one["value"] for one in page["items"])
    assert len(source.get("/values", test="A", points=120)["items"]) == 120
    assert source.get("/values", test="none", points=20)["items"] == []


def test_lots_and_histograms_count_every_value(line):
    source, values = line
    lots = source.items("/values/lots", test="B")
    assert [(one["lot"], one["number"], one["count"], one["first"]) for one in lots] == [
        ("L0", 0, 50, "1-1"),
        ("L1", 50, 50, "51-1"),
        ("L2", 100, 20, "101-1"),
    ]
    assert lots[1]["mean"] == pytest.approx(values[50:100, 1].mean())
    found = source.get("/values/histogram", test="B", by="position", bins=7)
    assert (found["lower"], found["upper"], found["unit"]) == (-9, 9, "V")
    for at, bars in enumerate(found["items"]):
        assert bars["counts"] == np.histogram(values[at::2, 1], found["edges"])[0].tolist()
        assert (bars["name"], sum(bars["counts"])) == (str(at), 60)
    (own,) = source.get("/v1/tests/histogram", test="B", product="ecu", low=0, high=9)["items"]
    assert (own["name"], own["below"]) == (source.name, (values[:, 1] < 0).sum())


def test_pairs_join_two_tests_by_part(line):
    source, values = line
    found = source.get("/values/pairs", x="B", y="A")
    assert [[one["y"], one["x"]] for one in found["items"]] == values.tolist()
    few = source.get("/values/pairs", x="B", y="A", points=10)
    assert (len(few["items"]), few["total"]) == (10, 120)
    assert max(one["x"] for one in few["items"]) == values[:, 1].max()
    assert few["correlation"] == pytest.approx(np.corrcoef(values.T)[0, 1])


def test_both_exports_hold_the_same_values(line):
    source, values = line
    table = pq.read_table(io.BytesIO(source.client.get(f"{source.path}/values.parquet").content))
    assert table["value"].to_pylist() == values.ravel().tolist()
    assert table["source"][0].as_py() == source.name
    text = source.client.get(f"{source.path}/values.csv", params={"test": "B"}).content
    rows = list(csv.DictReader(io.StringIO(text.decode("utf-8-sig"))))
    assert [float(row["value"]) for row in rows] == values[:, 1].tolist()
    assert rows[3]["time"] == "2026-03-04T00:00:03Z"
    empty = source.client.get(f"{source.path}/values.parquet", params={"test": "none"})
    assert len(pq.read_table(io.BytesIO(empty.content))) == 0


def test_a_serial_has_its_tries_and_one_in_pieces_is_one_try(source):
    source.send([1], "A", serial="S1")
    source.send([2], "B", serial="S1", head={"results": [{"serial": "S1", "result": "fail"}]})
    source.send([9], "A", serial="S2")
    source.send([3], "B", serial="S1", head={"results": [{"serial": "S1", "result": "pass"}]})
    tries = source.items("/values/tries", serial="S1")
    assert [(t["number"], t["result"], [v["value"] for v in t["values"]]) for t in tries] == [
        (1, "fail", [1, 2]),
        (2, "pass", [3]),
    ]


def test_alarms_are_marked_even_if_they_are_trimmed_before_they_are_archived(servers):
    source = servers.service(keep_alarms=1).source("noisy")
    source.configure(calibration_size=100, risk=0.02)
    noise = np.random.default_rng(0).normal(size=(8, 300))
    alarms = [alarm for row in noise for alarm in source.send(row)["alarms"]]
    source.faults()
    assert len(source.alarms()) < len(alarms)
    marked = [one for one in source.items("/values", limit=1000) if one["alarm"]]
    assert [(one["id"], one["threshold"]) for one in marked] == [
        (one["id"].partition("-")[2], one["threshold"]) for one in alarms
    ]


def test_names_are_never_paths_or_formulas(filed):
    source, names = filed.source("..\\..=x%2F"), ["=1+1", "../../x", 'a"b,\n', "\0é", "'=x"]
    source.send(range(5), names, serial=names, unit="@SUM(1)", head={"lot": "-1", "product": "+"})
    written(source)
    assert [one["test"] for one in source.items("/values")] == names
    assert answered(source, test=names[3]) == [3]
    paths = [str(path.relative_to(filed.data_dir)) for path in filed.data_dir.glob("archive/**/*")]
    assert not any(".." in path or "x" in path for path in paths)
    text = source.client.get(f"{source.path}/values.csv").content.decode("utf-8-sig")
    row = next(csv.DictReader(io.StringIO(text)))
    assert [row[name] for name in ("test", "unit", "lot")] == ["'=1+1", "'@SUM(1)", "'-1"]


@pytest.mark.parametrize(
    ("path", "field"),
    [
        ("values?since=yesterday", "since"),
        ("values?points=1", "points"),
        ("values?cursor=x", "cursor"),
        ("values?first=1", "first"),
        ("values.csv?tset=A", "tset"),
        ("values/histogram?test=A&low=2&high=1", "high"),
        ("values/pairs?x=A&y=A", "y"),
        ("values/tries", "serial"),
    ],
)
def test_a_wrong_query_is_refused_by_name(source, path, field):
    source.send([1])
    response = source.client.get(f"{source.path}/{path}")
    assert (response.status_code, response.json()["field"]) == (422, field)
