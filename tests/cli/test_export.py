import io
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import tailwatch
from tests.cli.commands import run

EXAMPLE = Path(__file__).parents[2] / "examples" / "worn-probe.csv"


@pytest.fixture(scope="module")
def client(service):
    with tailwatch.Client(service.url, "exported") as own:
        own.send(tailwatch.read(EXAMPLE), time="2026-03-04T10:00:00Z", result="pass")
        yield own


def export(service, *arguments):
    return run("export", "--url", service.url, "--source", "exported", *arguments)


@pytest.mark.parametrize("name", ["all.parquet", "all.csv"])
def test_an_export_reads_and_replays_as_what_was_sent(service, client, tmp_path, name):
    assert export(service, tmp_path / name).exit_code == 0
    np.testing.assert_equal(dict(tailwatch.read(tmp_path / name)), client.values())
    assert client.values()["value"].tolist() == tailwatch.read(EXAMPLE)["value"].tolist()
    assert "R101 is failing parts at position 2" in run("replay", tmp_path / name).stdout


def test_the_library_filters_and_gives_names_back_as_they_were(service, source, client):
    assert set(client.values(test="R101", position=2)["position"]) == {"2"}
    assert len(client.values(since=datetime(2030, 1, 1, tzinfo=UTC))["value"]) == 0
    names = ["=1", "'=1", 'a"\r\n,b', " "]
    source.send([0.1, 1e-300, -0.0, 5e22], names, serial=names)
    with tailwatch.Client(service.url, source.name) as own:
        found = own.values()
    assert (found["test"], found["serial"]) == (names, names)
    assert found["value"].tolist() == [0.1, 1e-300, -0.0, 5e22]
    with pytest.raises(TypeError, match="tset is not one of"):
        client.values(tset="R101")
    with pytest.raises(ValueError, match="since: expected"):
        client.values(since="soon")


def test_an_export_can_be_sent_to_another_source(service, source, client):
    data = service.client.get("/v1/sources/exported/values.parquet").content
    assert source.call("POST", "/measurements", content=data)["accepted"] == 720
    assert tailwatch.read(io.BytesIO(data), lot="other")["lot"][0] == "other"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["out.xlsx"], "ends in .parquet or .csv"),
        (["out.csv", "--since", "soon"], "since: expected an ISO 8601 time"),
        (["out.csv", "--source", "nobody"], "there is no source"),
        (["nowhere/out.csv"], "No such file"),
    ],
)
def test_a_refusal_leaves_no_file(service, client, tmp_path, monkeypatch, arguments, complaint):
    monkeypatch.chdir(tmp_path)
    result = export(service, *arguments)
    assert (result.exit_code, list(tmp_path.iterdir())) == (1, [])
    assert complaint in result.stderr
