import json

import pytest

from tests.cli.commands import run, write

SMALL = "--tests", 20, "--panels", 700, "--risks", "0.003"


@pytest.mark.slow
def test_the_simulator_is_the_default_and_is_said_to_be():
    text = run("evaluate", *SMALL).stdout
    assert text.startswith("Simulated data")
    assert "ground truth" in text
    assert max(map(len, text.splitlines())) <= 80
    result = json.loads(run("evaluate", *SMALL, "--json").stdout)
    assert result["simulated"]
    assert result["truth"]["found"] == result["truth"]["injected"] == 4
    assert [score["risk"] for score in result["scores"]] == [0.001, 0.003, 0.001, 0.003, None]


@pytest.mark.slow
def test_files_have_no_ground_truth(tmp_path):
    result = json.loads(run("evaluate", write(tmp_path / "a.csv"), "--step", 100, "--json").stdout)
    assert (result["simulated"], result["truth"]) == (False, None)
    assert (result["streams"], result["windows"], result["faulty_windows"]) == (4, 16, 1)
    assert result["mrf"] == [{"product": "", "test": "R1", "mrf": 1 / 8}]


def test_a_file_too_short_for_a_window_is_refused(tmp_path):
    result = run("evaluate", write(tmp_path / "a.csv", panels=399))
    assert result.exit_code == 1
    assert "at least 400 values" in result.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--risks", "0.001,x"], "--risks: expected"),
        (["--risks", "0.5"], "risk: expected a number"),
        (["--tests", 10**6], "expected at most 20,000,000 values"),
    ],
)
def test_a_bad_flag_is_refused_before_any_work(flags, message):
    result = run("evaluate", *flags)
    assert result.exit_code == 1
    assert message in result.stderr
    assert "measuring" not in result.stderr
