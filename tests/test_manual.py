import csv
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import tailwatch
from tailwatch.service.config import Config
from tailwatch.source.settings import Settings
from tests.cli.commands import run
from tests.servers import clean_environment

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text()
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def block(language, holding, page=README):
    (found,) = (
        text for text in re.findall(rf"```{language}\n(.*?)```", page, re.S) if holding in text
    )
    return found


def shell(script, service, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = clean_environment(url=service.url) | {"PATH": path, "no_proxy": "127.0.0.1"}
    script = script.replace("http://127.0.0.1:8000", service.url)
    result = subprocess.run(
        ["sh", "-ec", script],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_readme_gets_to_an_incident_and_its_boards(servers, program):
    program("curl")
    answer, *boards = shell(block("sh", "curl"), servers.service(), ROOT).splitlines()
    (incident,) = json.loads(answer)["items"]
    assert incident.items() >= json.loads(block("json", "severity")).items()
    results = [row["result"] for row in csv.DictReader(boards)]
    assert f"the {len(results)} boards" in README
    assert f"of which {results.count('fail')} failed" in README


@pytest.mark.slow
def test_the_readmes_commands_take_a_file(service, tmp_path):
    # The format is found from the content, whatever the name.
    rows = "".join(f"R1,{1 + n / 100},0,2\n" for n in range(40))
    (tmp_path / "lot19.stdf.gz").write_text(f"test,value,lower,upper\n{rows}")
    lines = [line for line in block("sh", "tailwatch send").splitlines() if "--watch" not in line]
    assert "40 values accepted" in shell("\n".join(lines), service, tmp_path)


def test_the_readmes_library_example_runs(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(block("python", "replay"), {})
    assert capsys.readouterr().out == "R101 is failing parts at position 2 20\n"


def test_the_librarys_examples_run(service, source, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "logs")
    monkeypatch.chdir(tmp_path)
    for text in re.findall(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.S):
        if "openhtf" not in text:  # tests/library has that one.
            exec(
                text.replace("http://127.0.0.1:8000", service.url).replace("ict-1", source.name), {}
            )
    assert "critical R101 is failing" in capsys.readouterr().out
    assert source.get()["values"] == 1


@pytest.mark.slow
def test_the_archives_examples_run(servers, program, tmp_path, monkeypatch):
    program("curl")
    page, service = (ROOT / "docs/archive.md").read_text(), servers.service()
    sent = tailwatch.read(ROOT / "examples/worn-probe.csv", lot="W19")
    with tailwatch.Client(service.url, "ict-1") as client:
        alarms = client.send(sent)["alarms"]
    _, answer = shell(block("sh", "export", page), service, tmp_path).splitlines()
    assert [one["serial"] for one in json.loads(answer)["items"]] == ["SN000007"]
    assert len(tailwatch.read(tmp_path / "lot.parquet")["value"]) == 720
    assert json.loads(shell(block("sh", "backtest", page), service, tmp_path))["incidents"]
    service.stop()
    monkeypatch.chdir(service.data_dir)
    mean, sigma = map(pytest.approx, (sent["value"].mean(), sent["value"].std(ddof=1)))
    found = duckdb.sql(block("sql", "read_parquet", page)).fetchall()
    assert found == [("W19", 720, mean, sigma, len(alarms))]


def test_the_version_is_one_number_everywhere(service):
    assert run("--version").stdout == f"tailwatch {tailwatch.__version__}\n"
    assert service.client.get("/openapi.json").json()["info"]["version"] == tailwatch.__version__


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_library_names_lead_somewhere(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        content = (page.parent / (target or page.name)).read_text(errors="replace")
        headings = re.findall(r"(?m)^#+ (.*)", content.lower())
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings
        ]
    for name in re.findall(r"tailwatch\.([A-Za-z_]+)\(", text):
        assert name in tailwatch.__all__
        assert callable(getattr(tailwatch, name))


def test_every_setting_is_in_the_manual():
    operating, settings = (
        (ROOT / "docs" / name).read_text() for name in ("operating.md", "settings.md")
    )
    assert [name for name in Config.model_fields if f"`{name.upper()}`" not in operating] == []
    assert [name for name in Settings().document if f"`{name}`" not in settings] == []
