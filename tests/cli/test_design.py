import json
from html.parser import HTMLParser

import numpy as np
import pytest

from tailwatch.tails.design import design_thresholds
from tests.cli.commands import run

VALUES = np.random.default_rng(0).gamma(3, 5, 2000)


def run_design(*arguments):
    return run("design", *arguments)


@pytest.fixture
def column(tmp_path):
    np.savetxt(tmp_path / "values.txt", VALUES)
    return tmp_path / "values.txt"


@pytest.fixture
def table(tmp_path):
    rows = ["test,position,value,unit"]
    for index, value in enumerate(VALUES[:400]):
        rows.append(f"10 <script>R1</script>,{index % 2},{value},<b>")
        rows.append(f"20 clock,1,{1e7 + value / 1000},Hz")
    (tmp_path / "lot.csv").write_text("\n".join(rows) + "\n")
    return tmp_path / "lot.csv"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
@pytest.mark.parametrize("method", ["pot", "parzen", "gumbel", "weibull", "frechet", "normal"])
def test_json_is_the_librarys_design_of_a_bare_column(column, method):
    result = run_design(column, "--risk", 1e-2, "--method", method, "--json")
    expected = design_thresholds(VALUES, 1e-2, method=method).to_dict()
    assert json.loads(result.stdout).items() >= expected.items()


def test_a_warning_goes_to_standard_error_and_into_the_json(column):
    result = run_design(column, "--risk", 1e-9, "--json")
    assert result.exit_code == 0
    assert "warning: 2,000 values cannot support a risk of 1e-9" in result.stderr
    assert len(json.loads(result.stdout)["warnings"]) == 1


def test_the_flags_reach_the_design(column):
    flags = "--sides", "upper", "--learning-threshold", 25, "--confidence", 0.8
    found = json.loads(
        run_design(column, "--risk", 1e-3, *flags, "--validation", column, "--json").stdout
    )
    assert (found["lower"], found["confidence"], found["checked_by"]) == (None, 0.8, "validation")
    assert found["tails"]["upper"]["peaks"] == (VALUES > 25).sum()


@pytest.mark.parametrize("choice", [(), ("--test", "R2")])
def test_several_tests_need_a_choice_and_are_listed(table, choice):
    result = run_design(table, "--risk", 1e-2, *choice)
    assert result.exit_code == 1
    assert "--test: expected one of the 2 tests" in result.stderr
    assert "'20 clock'" in result.stderr


def test_positions_are_pooled_with_a_note_unless_one_is_chosen(table):
    arguments = table, "--risk", 1e-2, "--test", 10, "--json"
    pooled, alone = run_design(*arguments), run_design(*arguments, "--position", 1)
    assert "2 positions or products are pooled" in pooled.stderr
    assert json.loads(alone.stdout)["upper"] == design_thresholds(VALUES[1:400:2], 1e-2).upper
    assert "--position: expected one of the 2" in run_design(*arguments, "--position", 7).stderr


def test_a_threshold_far_from_zero_is_printed_with_the_digits_that_matter(table):
    result = run_design(table, "--risk", 1e-2, "--test", "20 clock")
    printed = result.stdout.split("upper threshold: ")[1].split()
    expected = design_thresholds(VALUES[:400], 1e-2).upper
    assert (1000 * (float(printed[0]) - 1e7), printed[1]) == (pytest.approx(expected, 1e-3), "Hz")


def test_a_test_in_two_units_is_refused(table):
    with table.open("a") as file:
        file.write("20 clock,1,5,V\n")
    assert (
        "expected one unit, got 'Hz' and 'V'"
        in run_design(table, "--risk", 0.01, "--test", 20).stderr
    )


def test_the_report_stands_alone_and_keeps_names_as_text(table, tmp_path):
    run_design(table, "--risk", 1e-6, "--test", 10, "--report", tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert page.tags.count("svg") == 7
    assert not {"script", "b", "link"} & set(page.tags)
    assert not {"src", "href"} & page.attributes
    for words in "10 <script>R1</script>", "Mean excess", "Q-Q", "cannot support":
        assert words in page.text


def test_the_limits_are_shown_and_held_against_the_values_and_thresholds(tmp_path):
    rows = [f"R1,{value},2,300" for value in VALUES]
    (tmp_path / "lot.csv").write_text("\n".join(["test,value,lower,upper", *rows]))
    result = run_design(tmp_path / "lot.csv", "--risk", 1e-3, "--report", tmp_path / "r.html")
    assert "upper limit: 300" in result.stdout
    assert f"largest value: {VALUES.max():.5g}" in result.stdout
    assert f"{(VALUES < 2).sum()} of the values are beyond the lower limit, 2." in result.stderr
    html = (tmp_path / "r.html").read_text()
    assert (html.count('class="limit"'), "Closer, without the limits" in html) == (2, True)


def test_the_real_wafers_standby_current_gets_a_threshold_near_its_values(shared_data):
    flags = "--test", 1240, "--risk", 1e-3, "--json"
    found = json.loads(run_design(shared_data / "wafer-lot2.csv.gz", *flags).stdout)
    # Its largest value is 165 uA.
    assert 160e-6 < found["upper"] < 175e-6
    assert found["limits"]["upper"] == pytest.approx(280e-6)
    assert "17 values form a group of their own" in " ".join(found["warnings"])


def test_the_report_never_replaces_an_input(column):
    before = column.read_bytes()
    assert run_design(column, "--risk", 1e-2, "--report", column).exit_code == 1
    assert column.read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--risk", 2), "error: risk: expected"),
        (("--risk", 1e-2, "--method", "gauss"), "error: method: expected one of pot"),
        (("--risk", 1e-2, "--validation", "absent.txt"), "error: absent.txt"),
        (("--risk", 1e-2, "--report", "absent/report.html"), "error: absent"),
    ],
)
def test_a_mistake_ends_with_a_message_and_no_result(column, flags, message, monkeypatch):
    monkeypatch.chdir(column.parent)
    result = run_design(column, *flags)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr
