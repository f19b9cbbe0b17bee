"""The preview of a file, a source's saved choices, and a file that is sent again."""

import gzip
import io
import re
from pathlib import Path

import openpyxl
import pytest

import tailwatch
from tailwatch.formats import advice
from tests.cli.commands import run
from tests.formats.files import CASES
from tests.servers import free_port

TABLE = "Kennung,Test,Value,Unten,Oben,Date\n" + "".join(
    f"A{n},R1,{5 + n / 10},4,5.25,03/04/2026\n" for n in range(4)
)
CHOICES = {"column": ["serial=Kennung", "lower=Unten", "upper=Oben"], "date_order": "dmy"}


def post(source, data, route="/measurements", **query):
    return source.call("POST", route, content=data, params=query)


def test_a_preview_says_what_was_read_and_stores_nothing(source):
    found = post(source, TABLE + "A9,R1,broken,4,6,03/04/2026\n", "/preview", **CHOICES)
    test = {"name": "R1", "values": 4, "least": 5, "most": 5.3, "lower": 4, "upper": 5.25}
    assert found["tests"] == [test | {"unit": "", "outside": 1}]
    assert found["serials"] == {"count": 4, "first": ["A0", "A1", "A2", "A3"]}
    assert (found["first_time"], found["was_taken"]) == ("2026-04-03T00:00:00Z", False)
    assert found["left_out"] == [{"reason": "not a number", "count": 1, "lines": [6]}]
    roles = [column["role"] for column in found["columns"]]
    assert roles == ["serial", "test", "value", "lower", "upper", "date"]
    assert source.client.get(source.path).status_code == 404


def test_the_preview_of_a_refused_table_has_its_columns_to_correct(source):
    found = post(source, "Was,Wieviel\nR1,1.5\nR2,2.5\n", "/preview")
    assert "choose the roles Test and Value" in found["problem"]
    assert [column["examples"] for column in found["columns"]] == [["R1", "R2"], ["1.5", "2.5"]]


@pytest.mark.parametrize(
    "data",
    [
        "Test,Min,Max,Foo\nR1,1,2,1.5\n",
        "Test,A,B\nR1,1.5,2.5\nR2,1,2\n",
        "Ref,Got,Unit\n1.5,1.6,V\n",
        "Bin,Count,Percent\n1,90,90\n2,10,10\n",
        "test;value\nR1;1,234\n",
        "1,5\n2,5\n",
        "test,name,value\nR,a,1\nR,b,2\n",
        "Time (CST),V\n2026-03-04 10:00,1\n",
        "Date,03/04/2026\ntest,value,x\nR,1,y\n",
        "test,value\nR\xb5,1\n".encode("cp1252"),
        "test,valueR1,4R2,5",
        b"RIFF\0\1\0\0WAVEfmt ",
    ],
)
def test_a_preview_words_its_advice_with_no_flag(source, data):
    found = post(source, data, "/preview")
    said = " ".join([found["problem"] or "", *found["warnings"]])
    assert said.strip()
    assert not re.search("--[a-z]|HEADER", said)


def test_each_flag_that_a_reader_names_has_a_wording_for_the_page():
    sources = (path.read_text("utf-8") for path in Path(advice.__file__).parent.rglob("*.py"))
    named = {flag for text in sources for flag in re.findall("--[a-z][a-z-]+", text)}
    wordings = Path(advice.__file__).read_text("utf-8")
    # These two are of `tailwatch design`, and of curl.
    left = named - {"--test", "--position", "--data-binary"}
    assert [
        flag for flag in left if flag not in wordings and "--" in advice.without_flags(flag)
    ] == []


@pytest.mark.parametrize("way", ["post", "send", "library"])
def test_saved_choices_hold_however_a_file_is_sent(way, service, source, tmp_path):
    assert source.call("PUT", "/reading", json=CHOICES) == source.get("/reading") == CHOICES
    (path := tmp_path / "lot.csv").write_text(TABLE)
    if way == "post":
        post(source, TABLE)
    elif way == "send":
        sent = run("send", path, "--source", source.name, "--url", service.url)
        assert "--column serial=Kennung" in sent.stderr
    else:
        with tailwatch.Client(service.url, source.name) as client:
            client.send_file(path)
    (failed,) = source.items("/parts", result="fail")
    assert (failed["serial"], failed["time"][:10]) == ("A3", "2026-04-03")
    again = post(source, TABLE)
    assert (again["duplicate"], again["warnings"]) == (True, [])


def test_a_spool_reads_by_the_last_choices_while_the_service_is_away(service, source, tmp_path):
    source.call("PUT", "/reading", json=CHOICES)
    with tailwatch.Client(service.url, source.name, spool=tmp_path) as client:
        client.send_file(io.BytesIO(TABLE.encode()))
    with tailwatch.Client(f"http://127.0.0.1:{free_port()}", source.name, spool=tmp_path) as client:
        assert client.send_file(io.BytesIO(TABLE.replace("A", "B").encode())).spooled == 4


def test_a_parameter_overrules_a_saved_choice_and_an_empty_one_sets_it_aside(source):
    source.call("PUT", "/reading", json=CHOICES)
    found = post(source, TABLE, "/preview", date_order="mdy", column="")
    assert (found["first_time"][:10], found["serials"]["count"]) == ("2026-03-04", 0)


def test_a_table_that_lacks_the_saved_columns_is_read_with_a_warning(source):
    source.call("PUT", "/reading", json=CHOICES)
    receipt = post(source, "serial,test,value\nA,R1,1\n")
    assert receipt["accepted"] == 1
    assert "this table lacks: 'Kennung'" in receipt["file"]["warnings"][0]


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({"column": ["colour=A"]}, "FIELD=HEADER"),
        ({"timezone": "local"}, "differs by machine"),
        ({"lot": "L1"}, "lot: is not a known field"),
    ],
)
def test_choices_that_cannot_hold_are_refused_and_make_no_source(source, choices, cause):
    response = source.client.put(f"{source.path}/reading", json=choices)
    assert (response.status_code, cause in response.json()["detail"]) == (422, True)
    assert source.client.get(source.path).status_code == 404


@pytest.mark.parametrize(
    "correction",
    [{"column": "serial=Kennung"}, {"column": "upper=Oben"}, {"date_order": "mdy"}, {"lot": "L2"}],
)
def test_the_same_bytes_count_once_however_they_are_read(correction, service, source, tmp_path):
    post(source, TABLE, date_order="dmy")
    query = {"date_order": "dmy"} | correction
    assert post(source, TABLE, "/preview", **query)["was_taken"]
    again = post(source, gzip.compress(TABLE.encode()), **query)
    assert (again["accepted"], again["duplicate"], again["alarms"]) == (0, True, [])
    assert "taken before" in again["warnings"][0]
    (path := tmp_path / "renamed.csv").write_text(TABLE)
    flags = [part for name, one in query.items() for part in (f"--{name.replace('_', '-')}", one)]
    sent = run("send", path, "--source", source.name, "--url", service.url, *flags)
    assert "send it to a new source" in sent.stdout
    assert source.get()["values"] == 4


def test_a_deleted_source_takes_the_corrected_reading(source):
    post(source, TABLE, date_order="dmy")
    source.client.delete(source.path).raise_for_status()
    assert post(source, TABLE, **CHOICES)["accepted"] == 4


def test_each_sheet_of_a_workbook_counts_once(source):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for value, sheet in enumerate([book.active, book.create_sheet("Second")]):
        sheet.append(["test", "value"])
        sheet.append(["R1", value])
    book.save(out)
    sheets = [{}, {"sheet": "2"}, {"sheet": "Second"}, {"sheet": "1", "lot": "L2"}]
    assert [post(source, out.getvalue(), **one)["accepted"] for one in sheets] == [1, 1, 0, 0]


def test_a_lone_json_report_counts_once_as_a_file(source):
    report = '{"measurements": [{"test": "R1", "value": 1}]}'
    assert [post(source, report, as_file="true")["accepted"] for _ in range(2)] == [1, 0]


@pytest.mark.slow
def test_the_wafer_lots_failures_are_counted_by_die(source, shared_data):
    data = (shared_data / "wafer-lot2.stdf.gz").read_bytes()
    account = post(source, data)["file"]
    assert (account["failed_at_first"], account["failed_parts"]) == (113, 67)
    assert post(source, data)["file"]["failed_parts"] == 67


def test_tests_that_only_the_tester_failed_are_named_in_the_yield(source):
    post(source, next(CASES.glob("54-*")).read_bytes())
    assert source.get("/yield")["failures"] == [{"test": "1 vref", "parts": 2}]
