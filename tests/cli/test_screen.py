import csv
import json

import tailwatch
from tests.cli.commands import run
from tests.lots import csv_of, lot_columns, lot_values, wafer_file


def test_the_text_the_json_and_the_library_agree(tmp_path):
    (path := tmp_path / "lot.csv").write_text(csv_of(lot_columns()))
    text = run("screen", path, "--lot", "L1", "--top", 3, columns=120).stdout
    assert text.startswith("Lot L1 has 200 parts, of which 1 failed. Among the 199 that were")
    outliers, misses = text.split("Nearest misses")
    assert (outliers.count("[score"), misses.count("[score")) == (2, 1)
    found = json.loads(run("screen", path, "--json", "--report", tmp_path / "lot.html").stdout)
    assert found["items"] == tailwatch.screen(path)
    assert json.loads(run("screen", path, "--json", "--part-risk", 0.1).stdout)["part_risk"] == 0.1


def test_names_stay_text_in_the_page_the_spreadsheet_and_the_terminal(tmp_path):
    name, page, sheet = "=<b>\x1b[2J", tmp_path / "lot.html", tmp_path / "out.csv"
    tests = [name + test for test in "ABCDE"] * 200
    (path := tmp_path / "lot.csv").write_text(csv_of(lot_columns(prefix=name, test=tests)))
    result = run("screen", path, "--lot", name, "--report", page, "--csv", sheet)
    assert (result.exit_code, "\x1b" in result.output) == (0, False)
    html = page.read_text()
    assert (html.count("<svg"), "<b>" in html, "&lt;b&gt;" in html) == (8, False, True)
    rows = list(csv.DictReader(sheet.read_text("utf-8-sig").splitlines()))
    assert [row["result"] for row in rows] == ["outlier"] * 2 + ["pass"] * 6
    assert {rows[0][column][:2] for column in ("serial", "lot", "tests", "reason")} == {"'="}


def test_a_wafers_page_has_its_map(tmp_path):
    (path := tmp_path / "wafer.stdf").write_bytes(wafer_file())
    text = run("screen", path, "--report", tmp_path / "wafer.html", columns=120).stdout
    assert "220 parts, of which 2 failed and 19 passed with no value" in text
    assert "die (17, 2), wafer W7" in text
    html = (tmp_path / "wafer.html").read_text()
    assert "2 of 220 dies failed, and 2 stood out" in html
    assert html.count('class="ring"') == 2


def test_a_lot_that_is_too_small_and_a_page_that_cannot_be_written_are_errors(tmp_path):
    (path := tmp_path / "lot.csv").write_text(csv_of(lot_columns(lot_values()[:12])))
    result = run("screen", path)
    assert (result.exit_code > 0, result.stdout) == (True, "")
    assert "the lot has 12 parts that passed" in result.stderr
    path.write_text(csv_of(lot_columns()))
    result = run("screen", path, "--csv", tmp_path / "no" / "out.csv")
    assert result.exit_code > 0
    assert "out.csv: No such file" in result.stderr
