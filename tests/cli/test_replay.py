import json

import pytest

from tests.cli.commands import run, write


def replayed(*arguments):
    result = run("replay", *arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.fixture
def table(tmp_path):
    return write(tmp_path / "line.csv")


@pytest.mark.slow
def test_the_results_are_those_of_a_service(service, source, table, tmp_path):
    settings = {"risk": 0.003, "overrides": [{"pattern": "C*", "sides": "upper"}]}
    (tmp_path / "settings").write_text(json.dumps(settings))
    source.configure(**settings, window_size=80)
    assert run("send", table, "--source", source.name, "--url", service.url).exit_code == 0
    flags = "--source", source.name, "--settings", tmp_path / "settings", "--window-size", 80
    results = replayed(table, *flags)
    assert [fault["cause"] for fault in results["faults"]] == ["equipment"]
    assert results["faults"] == source.faults()
    assert results["incidents"] == source.incidents()
    assert results["yield"] == source.get("/yield")
    assert results["alarms"] == source.alarms()
    assert results["streams"] == source.streams()
    assert results["settings"] == source.get("/settings")


def test_a_fault_is_shown_at_its_height_with_the_least_capable_test_first(table):
    text = " ".join(run("replay", table).stdout.split())
    assert "1. R1 is failing parts at position 1 [critical, closed] cause equipment;" in text
    assert "opened 2026-03-04 06:4" in text
    (fault,) = replayed(table)["faults"]
    assert fault["evidence"] in text
    assert fault["cpk"] == pytest.approx(2 / 3, abs=0.12)
    listed = run("replay", write(table, panels=500), "--top", 1).stdout.splitlines()[-1]
    assert listed.split()[:3] == ["R1,", "position", "1"]


@pytest.mark.parametrize("columns", [80, 120])
def test_any_name_stays_text_and_fits_the_terminal(tmp_path, columns):
    path = write(tmp_path / "a.csv", "[bold]\u202e" + "long" * 60, 500)
    text = run("replay", path, columns=columns).stdout
    assert "[bold]" in text
    assert "\u202e" not in text
    assert max(map(len, text.splitlines())) <= columns


def test_streams_that_never_finish_calibrating_are_said_so(tmp_path):
    path = write(tmp_path / "a.csv", panels=120)
    assert "4 of 4 streams never finished calibrating" in run("replay", path).stdout
    assert "calibrating" not in run("replay", path, "--calibration-size", 100).stdout


@pytest.mark.slow
def test_a_file_given_twice_counts_once(table):
    assert replayed(table, table) == replayed(table)


@pytest.mark.parametrize(
    ("flags", "settings", "message"),
    [
        (["--risk", "nan"], "{}", "risk: expected a number"),
        (["--sides", "left"], "{}", "sides: expected"),
        (["--source", "a/b"], "{}", "--source: expected"),
        ([], '{"rsik": 0.01}', "rsik"),
        ([], '{"overrides": [{"pattern": "*", "risk": 2}]}', "overrides[0].risk: expected"),
        ([], "risk = 1", "expected JSON"),
    ],
)
def test_a_bad_setting_is_named(table, tmp_path, flags, settings, message):
    (tmp_path / "settings").write_text(settings)
    result = run("replay", table, "--settings", tmp_path / "settings", *flags)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr


@pytest.mark.slow
def test_the_report_is_one_page_with_its_plots(table, tmp_path):
    assert run("replay", table, "--report", tmp_path / "page.html").exit_code == 0
    page = (tmp_path / "page.html").read_text()
    assert all(text in page for text in ("R1 is failing parts", "<svg", "Check the probes"))
    assert "No such file" in run("replay", table, "--report", tmp_path / "no" / "p.html").stderr


@pytest.mark.slow
def test_a_real_wafer_names_the_tests_in_trouble_and_its_yield(shared_data):
    results = replayed(shared_data / "wafer-lot2.stdf.gz")
    assert {"1170", "1190"} <= {fault["test"][:4] for fault in results["faults"]}
    assert [results["yield"][name] for name in ("parts", "first_pass")] == [1456, 1343]
