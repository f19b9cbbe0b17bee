import io
import json
import logging
from datetime import UTC, datetime

import numpy as np
import pandas
import pytest

import tailwatch
from tailwatch.formats.body import encode_report
from tailwatch.simulation.line import Line
from tests.cli.commands import run

CSV = b"time,serial,test,value,lower,upper\n2026-03-04T10:00:00Z,A1,R1,1.5,1,2\n"
SHORT = {"calibration_size": 50, "window_size": 30}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    line = Line(tests=6, panels=250, faults=3, first_fault_panel=70, sources=("a",), seed=2)
    path = tmp_path_factory.mktemp("logs") / "line.jsonl"
    path.write_bytes(b"\n".join(encode_report(report) for _, report in line))
    return path


def test_read_gives_columns_for_a_dataframe_and_logs_what_it_leaves_out(tmp_path, caplog):
    (tmp_path / "a.csv").write_bytes(CSV + b"2026-03-04T10:00:00Z,A1,R2,NaN,,\n")
    (tmp_path / "b.csv").write_bytes(CSV.replace(b"A1", b"A2").replace(b"T10", b"T09"))
    (tmp_path / "photo.png").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(50))
    with caplog.at_level(logging.WARNING):
        frame = pandas.DataFrame(tailwatch.read(tmp_path, product="ecu"))
    assert frame[["serial", "product", "value", "upper"]].values.tolist() == [
        ["A2", "ecu", 1.5, 2],
        ["A1", "ecu", 1.5, 2],
    ]
    assert frame["time"][1] == datetime(2026, 3, 4, 10, tzinfo=UTC)
    assert "1 left out" in caplog.text
    assert "photo.png" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"path": "absent.csv"}, FileNotFoundError, "absent.csv"),
        ({"path": io.StringIO("a")}, TypeError, "binary mode"),
        ({"path": 7}, TypeError, "expected a path"),
        ({"path": io.BytesIO(b"hello")}, ValueError, "no measurements"),
        ({"path": io.BytesIO(CSV), "zone": "UTC"}, TypeError, "zone is not one of"),
    ],
)
def test_read_names_what_is_wrong(arguments, error, message):
    with pytest.raises(error, match=message):
        tailwatch.read(**arguments)


@pytest.mark.slow
def test_replay_finds_what_the_command_finds_in_a_file_its_columns_or_a_dataframe(log, tmp_path):
    printed = run("replay", log, "--json", "--calibration-size", 50, "--window-size", 30).stdout
    result, expected = tailwatch.replay(log, **SHORT), json.loads(printed)
    for name in ("incidents", "faults", "alarms", "streams", "parts"):
        assert getattr(result, name) == expected[name] != []
    assert result.yields == expected["yield"]
    assert result.incidents[0].title == result.incidents[0]["title"]
    assert len(pandas.DataFrame(result.alarms)) == len(result.alarms)
    result.write_report(tmp_path / "page.html")
    assert result.incidents[0].tests[0] in (tmp_path / "page.html").read_text()

    def gist(found):
        alarms = [(alarm.test, alarm.serial, alarm.value) for alarm in found.alarms]
        return alarms, [(one.title, one.began, one.parts) for one in found.incidents], found.yields

    columns = tailwatch.read(log)
    frame = pandas.DataFrame(columns)
    indexed = frame.set_index("time").rename_axis(None), frame.set_index(["lot", "serial"])
    for table in (columns, frame, frame.convert_dtypes(), *indexed):
        assert gist(tailwatch.replay(table, **SHORT)) == gist(result)


@pytest.mark.slow
def test_polars_frames_work_as_pandas_frames_do(log):
    import polars

    frame = polars.DataFrame(tailwatch.read(log))
    expected = [one.title for one in tailwatch.replay(log, **SHORT).incidents]
    assert [one.title for one in tailwatch.replay(frame, **SHORT).incidents] == expected
    assert tailwatch.Spot(skip_nan=True).run(frame["lower"]).size == len(frame)


def test_a_dataframe_may_have_a_column_for_each_test_or_position():
    values = np.random.default_rng(0).normal(size=(500, 2))
    values[400:, 1] += 12
    frame = pandas.DataFrame(values, columns=["Vout", "Idd"])
    assert tailwatch.diagnose(frame, -13, 13).faulty_positions == ("Idd",)
    assert tailwatch.Spot().run(frame[["Idd"]])[400:].all()
    frame["serial"] = [f"SN{number:06}" for number in range(500)]
    frame.loc[7, "Vout"] = None
    result = tailwatch.replay(frame, risk=np.float64(1e-4))
    assert [(one.test, one.count) for one in result.streams] == [("Vout", 499), ("Idd", 500)]
    assert [(one.test, one.first_part) for one in result.faults] == [("Idd", "SN000400")]


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        ({"test": "R1", "value": [1, "x"]}, {}, r"value\[1\]: expected a number"),
        ({"test": ["R1"], "value": [1, 2]}, {}, "test: expected 2 items"),
        ({"test": [None], "value": [1]}, {}, r"test\[0\]: expected a name"),
        ({"test": "R1", "value": [1], "lower": 2, "upper": 1}, {}, r"lower\[0\]"),
        ({"test": "R1", "value": [1], "time": 5}, {}, r"time\[0\]"),
        ({"test": "R1", "value": [None]}, {}, "no usable values"),
        ({"test": "R1", "value": [1]}, {"risk": 2}, "risk"),
        ({"test": "R1", "value": [1]}, {"rsik": 0.1}, "rsik is not a setting"),
    ],
)
def test_replay_names_what_is_wrong(table, settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tailwatch.replay(table, **settings)


@pytest.mark.slow
def test_the_real_wafers_incidents_survive_the_way_through_columns(shared_data):
    path = shared_data / "wafer-lot2.stdf.gz"
    columns = tailwatch.read(path)
    direct, through = (tailwatch.replay(one) for one in (path, columns))
    assert (len(columns["test"]), columns["test"].count("")) == (52_388 + 785, 785)
    # They all have the wafer's one time, so their order says nothing.
    ours, theirs = (sorted(one.tests for one in found.incidents) for found in (through, direct))
    assert ours == theirs
    assert (through.yields, len(through.alarms)) == (direct.yields, len(direct.alarms))
