"""Parts that have the tester's verdict and no value."""

import io

import pandas
import pytest

import tailwatch
from tests.cli.commands import run
from tests.lots import unmeasured_rejects, wafer_file


def wide():
    frame = pandas.DataFrame(unmeasured_rejects())
    values = frame.dropna().pivot(index="serial", columns="test", values="value")
    return frame[["serial", "result"]].drop_duplicates().join(values, on="serial")


def melted():
    frame = wide().melt(["serial", "result"], var_name="test", ignore_index=False)
    return frame.sort_index(kind="stable")


def wide_csv():
    return io.BytesIO(wide().to_csv(index=False).encode())


@pytest.mark.parametrize(
    "table",
    [
        unmeasured_rejects,
        wide,
        melted,
        wide_csv,
        lambda: pandas.DataFrame(tailwatch.read(wide_csv())),
        lambda: pandas.DataFrame(unmeasured_rejects()).drop(columns="serial"),
    ],
    ids=["rows", "wide", "melted", "wide CSV", "read", "no serials"],
)
def test_they_count_in_their_places_whatever_the_tables_shape(table):
    failed = sum(row["result"] == "fail" for row in unmeasured_rejects())
    result = tailwatch.replay(table())
    assert (result.yields.parts, result.yields.unnamed) == (620, failed)
    (incident,) = result.incidents
    assert incident.change == "rejects"
    assert 100 < incident.parts.affected < 140


def test_a_wafer_keeps_its_dies_through_a_dataframe():
    frame = pandas.DataFrame(tailwatch.read(io.BytesIO(wafer_file())))
    assert frame["value"].isna().sum() == (frame["test"] == "").sum() == 20
    assert tailwatch.replay(frame).yields == tailwatch.replay(io.BytesIO(wafer_file())).yields


def test_a_client_sends_a_verdict_alone_but_no_value_without_a_test(service, source):
    with tailwatch.Client(service.url, source.name) as client:
        answer = client.send([], serial="S1", result="fail")
        assert [(one.serial, one.result) for one in answer.parts] == [("S1", "fail")]
        with pytest.raises(ValueError, match=r"test\[0\]: expected a name"):
            client.send([{"test": "", "value": 1.0, "result": "fail"}])


def test_the_command_tells_a_fall_in_yield_once_and_plots_it(tmp_path):
    (path := tmp_path / "line.csv").write_bytes(wide_csv().read())
    text = run("replay", path, "--report", tmp_path / "line.html").stdout
    assert text.startswith("1 incident, 1 still open.\n\n  1. The yield has fallen from")
    assert "runs before the latest" in (tmp_path / "line.html").read_text()
