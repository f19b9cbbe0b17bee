import gzip

import pytest

from tests.cli.commands import run
from tests.servers import free_port


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in "HOME", "XDG_CONFIG_HOME":
        monkeypatch.setenv(name, str(tmp_path / "home"))


def send(service, source, *arguments, **variables):
    return run("send", *arguments, "--source", source.name, "--url", service.url, **variables)


def counts(source):
    return {stream["test"]: stream["count"] for stream in source.streams()}


@pytest.mark.slow
def test_sending_again_adds_only_what_is_new(service, source, tmp_path):
    table = "test,value\n" + "R1,5\nR2,6\n" * 3
    (tmp_path / "a.csv").write_text(table)
    (tmp_path / "b.gz").write_bytes(gzip.compress(f"{table}R1,5\nR2,6\n".encode()))
    assert "6 values accepted, 0 already" in send(service, source, tmp_path / "a.csv").stdout
    assert "2 values accepted, 6 already" in send(service, source, tmp_path / "b.gz").stdout
    assert counts(source) == {"R1": 4, "R2": 4}


def test_a_board_that_was_half_written_when_sent_is_not_doubled(service, source, tmp_path):
    rows = ["serial,test,value\n", "A,R1,1\n", "A,R2,2\n", "A,R3,3\n", "B,R1,4\n"]
    for count in 2, 3, 5:
        (tmp_path / "a").write_text("".join(rows[:count]))
        send(service, source, tmp_path / "a")
    assert counts(source) == {"R1": 2, "R2": 1, "R3": 1}
    source.client.delete(source.path).raise_for_status()
    assert "4 values accepted" in send(service, source, tmp_path / "a").stdout


def test_a_file_with_a_fault_sends_nothing_and_holds_up_no_other(service, source, tmp_path):
    (tmp_path / "a").write_text("test;value\n" + "R1;5\n" * 300 + "R1;1,234\n")
    (tmp_path / "b").write_text("test;value\nR2;5\n")
    result = send(service, source, tmp_path / "a", tmp_path / "b")
    assert result.exit_code == 1
    assert "line 302" in result.stderr
    assert counts(source) == {"R2": 1}


@pytest.mark.parametrize("name", ["bay 3 %41?#é", "[bold]a.b"])
def test_a_source_may_have_any_name(service, name, tmp_path):
    (tmp_path / "a").write_text("5\n")
    assert name in send(service, service.source(name), tmp_path / "a").stdout
    assert counts(service.source(name)) == {"value": 1}


def test_a_service_that_stays_away_is_reported(tmp_path):
    (tmp_path / "a").write_text("5\n")
    url = f"http://127.0.0.1:{free_port()}"
    result = run("send", tmp_path / "a", "--source", "s", "--retry-s", 0.2, TAILWATCH_URL=url)
    assert result.exit_code == 1
    assert f"error: cannot reach {url}" in result.stderr


@pytest.mark.slow
def test_a_service_that_starts_late_is_waited_for_and_given_its_key(servers, tmp_path):
    (tmp_path / "a").write_text("5\n")
    key = "k" * 32
    service = servers.service(wait=False, api_keys=f"write:{key}")
    arguments = service, service.source("s"), tmp_path / "a", "--retry-s", 180
    result = send(*arguments, TAILWATCH_API_KEY=key)
    assert "trying again" in result.stderr
    assert "1 value accepted" in result.stdout
    assert "--api-key" in send(*arguments).stderr


@pytest.mark.slow
def test_a_real_wafer_becomes_74_streams_once(service, source, shared_data):
    wafer = shared_data / "wafer-lot2.csv.gz"
    assert "52,388 values accepted" in send(service, source, wafer).stdout
    assert "0 values accepted, 52,388 already there" in send(service, source, wafer).stdout
    assert (len(counts(source)), sum(counts(source).values())) == (74, 52_388)
