"""Short rows are sent in batches, in which each keeps its own time."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tailwatch.formats.body import encode_report, parse_report
from tailwatch.formats.json_body import BodyError
from tailwatch.offline.findings import Findings
from tailwatch.source import part_views
from tailwatch.source.settings import Settings
from tailwatch.streams import history_views
from tests.cli.commands import run
from tests.formats.files import read

START, ROWS, STEP_AT = datetime(2026, 3, 4, tzinfo=UTC), 2600, 2506


def at(row):
    return (START + timedelta(minutes=5 * row)).isoformat().replace("+00:00", "Z")


def table(rows=range(ROWS), shape="wide"):
    """Two tests, of which the first steps down in the middle of a batch."""
    values = np.random.default_rng(0).normal(size=(ROWS, 2)).round(3)
    values[STEP_AT:, 0] -= 17
    head, line = {
        "wide": ("time,V1,V2\n", "{time},{0},{1}\n"),
        "serials": ("time,serial,V1,V2\n", "{time},SN{n},{0},{1}\n"),
        "long": ("time,test,value\n", "{time},V1,{0}\n{time},V2,{1}\n"),
        "json": (
            "",
            '{{"time": "{time}", "columns": {{"test": ["V1", "V2"], "value": [{0}, {1}]}}}}\n',
        ),
    }[shape]
    return head + "".join(line.format(*values[n], time=at(row), n=n) for n, row in enumerate(rows))


@pytest.mark.parametrize("shape", ["wide", "serials", "long", "json"])
def test_a_batch_has_each_rows_time_also_as_a_body_and_as_a_file_of_bodies(shape):
    batched = read(table(shape=shape))
    assert len(batched.reports) < ROWS - 500
    assert batched.rows("time") == [at(row) for row in range(ROWS) for _ in "12"]
    assert not batched.warnings
    bodies = list(map(encode_report, batched.reports))
    assert parse_report(bodies[-2]).times == batched.reports[-2].times
    assert read(b"\n".join(bodies)).csv == batched.csv


def test_a_batch_has_the_id_that_it_had_under_the_time_of_its_first_row():
    assert read(table()).ids[-2:] == [
        "content:a700f46145dc34cf2b30424ba7aa20a3-1",
        "content:d81fd31ae7046362a28f4c1ae7adb1eb-1",
    ]


def test_a_rows_time_is_in_the_files_zone_and_one_out_of_range_is_its_neighbours():
    text = table().replace(at(2503), "9999-12-31T00:00:00Z").replace("Z,", ",")
    times = read(text, timezone="Europe/Paris").rows("time")[::2]
    assert times[2502:2505] == [at(row).replace("Z", "+01:00") for row in (2502, 2502, 2504)]


def outcome(reports):
    """All that a replay finds, but for what names a report."""
    findings = Findings("a", reports, Settings())
    state = findings._service.states["a"]
    return {
        "alarms": [(one.test, one.value, one.time) for one in findings.alarms],
        "incidents": [(one.began, one.opened, one.updated) for one in findings.incidents],
        "parts": part_views.described(state.parts, np.arange(len(state.parts))),
        "late": state.parts.records["late"].tolist(),
        "streams": findings.streams,
        "history": history_views.buckets(state.table, 0, "hour", state.lots),
        "clocks": state.clocks,
    }


ORDERS = {
    "in order": range(ROWS),
    "one old row": [*range(2300), 2200, *range(2301, ROWS)],
    "an old day": [*range(2204), *range(-100, 0), *range(2304, ROWS)],
}


@pytest.mark.parametrize("rows", ORDERS.values(), ids=ORDERS)
def test_a_replay_finds_the_same_in_batches_as_row_by_row(rows):
    text = table(rows, "serials")
    batched = outcome(read(text).reports)
    assert batched == outcome(read(text, batch=False).reports)
    ((began, opened, _),) = batched["incidents"]
    assert at(STEP_AT) == began <= opened <= at(STEP_AT + 10)


@pytest.mark.parametrize("how", ["post", pytest.param("send", marks=pytest.mark.slow)])
def test_the_service_gives_alarms_windows_parts_and_history_their_rows_time(
    service, source, tmp_path, how
):
    if how == "post":
        source.call("POST", "/measurements", content=table())
    else:
        for rows in STEP_AT - 1, ROWS:
            (tmp_path / "a.csv").write_text(table(range(rows)))
            run("send", tmp_path / "a.csv", "--source", source.name, "--url", service.url)
    (incident,) = source.incidents()
    assert at(STEP_AT) == incident["began"] <= incident["opened"] <= at(STEP_AT + 10)
    alarms = source.alarms(test="V1", since=at(STEP_AT))
    assert [alarm["time"] for alarm in alarms] == list(map(at, range(STEP_AT, ROWS)))
    window = source.get(f"/v1/alarms/{alarms[30]['id']}/window")
    assert window["times"] == list(map(at, range(STEP_AT - 69, STEP_AT + 31)))
    parts = source.items("/parts", limit=1000)
    assert [part["time"] for part in reversed(parts)] == list(map(at, range(ROWS)))
    hours = source.items(f"/streams/{alarms[0]['stream']}/history", by="hour")
    assert sorted(hour["count"] for hour in hours) == [ROWS % 12] + [12] * 23


@pytest.mark.parametrize(
    ("time", "field"),
    [
        ([at(0)], "columns.time"),
        ([at(0), "noon"], "columns.time[1]"),
        ([at(0), ""], "columns.time[1]"),
    ],
)
def test_a_column_of_times_needs_a_time_for_each_value(time, field):
    body = {"columns": {"test": "R1", "value": [1, 2], "time": time}}
    with pytest.raises(BodyError) as refusal:
        parse_report(json.dumps(body).encode())
    assert refusal.value.field == field
