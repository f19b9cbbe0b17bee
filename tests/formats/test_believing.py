"""Placeholders, doubted limits and failures that no value shows, from the file to the incidents."""

import io

import pytest

import tailwatch
from tests.formats.files import CASES, read


def replay(number):
    return tailwatch.replay(next(CASES.glob(f"{number}-*")))


def table(values, limits, results):
    rows = (
        f"S{n},V,{v},{limits},{r}\n" for n, (v, r) in enumerate(zip(values, results, strict=True))
    )
    return "serial,test,value,lower,upper,result\n" + "".join(rows)


@pytest.mark.parametrize("serial", ["NONE", "n/a", "<not specified>", "UNKNOWN_DUT_ID", "-"])
def test_a_placeholder_is_no_serial(serial):
    rows = f"{serial},V,1,PASS\n{serial},V,2,FAIL\nNONE-7,V,3,PASS\n"
    result = read("serial,test,value,result\n" + rows)
    assert result.rows("serial", "test") == [("", "V"), ("", "V"), ("NONE-7", "V")]
    assert result.verdicts == [("", True), ("", False), ("NONE-7", True)]
    assert repr(serial) in result.warnings


@pytest.mark.parametrize(
    ("number", "parts", "failed"),
    [("33", 4, 1), ("34", 4, 0), ("40b", 2, 1), ("48", 3, 1), ("50", 2, 1)],
)
def test_a_case_has_its_right_parts(number, parts, failed, source):
    source.call("POST", "/measurements", content=next(CASES.glob(f"{number}-*")).read_bytes())
    results = [part["result"] for part in source.items("/parts")]
    assert (len(results), results.count("fail")) == (parts, failed)


@pytest.mark.parametrize("number", ["31", "35", "52"])
def test_parts_that_all_passed_open_no_incident(number):
    assert replay(number).incidents == []


@pytest.mark.parametrize(
    ("limits", "results"),
    [
        ("0,0", [""] * 60),
        ("0,0", ["PASS", "FAIL"] * 30),
        ("1,5.02", ["PASS"] * 60),
        ("1,2", ["PASS", "FAIL"] * 30),
    ],
)
def test_doubted_limits_are_reported_and_blame_no_test(limits, results):
    text = table([5 + n * 7 % 10 / 100 for n in range(60)], limits, results)
    assert "doubted: 'V'" in read(text).warnings
    incidents = tailwatch.replay(io.BytesIO(text.encode())).incidents
    assert [
        one["title"] for one in incidents if "V" in one["tests"] and one["severity"] == "critical"
    ] == []


def test_one_part_that_is_waved_through_does_not_hide_later_rejects():
    values = [5 + n * 7 % 10 / 100 for n in range(40)] + [5.6, 5.0] + [5.9] * 6
    text = table(values, "4.5,5.5", ["PASS"] * 42 + ["FAIL"] * 6)
    (incident,) = tailwatch.replay(io.BytesIO(text.encode())).incidents
    assert (incident["severity"], incident["tests"]) == ("critical", ["V"])


def test_equal_limits_that_the_tester_goes_by_are_believed():
    result = read(table([1, 1, 0], "1,1", ["PASS", "PASS", "FAIL"]))
    assert (result.rows("lower"), result.warnings) == ([1, 1, 1], "")


def test_a_report_is_warned_of_its_doubted_limits(source):
    row = {"test": "V", "value": 5, "lower": 0, "upper": 1, "serial": "A"}
    receipt = source.post({"measurements": [row], "results": [{"serial": "A", "result": "pass"}]})
    assert "doubted" in receipt["warnings"][0]
    assert source.streams()[0]["cpk"] is None


def test_a_functional_test_that_fails_is_named_with_its_parts():
    found = replay("55")
    assert [(one["positions"], one["tests"]) for one in found.incidents] == [(["2"], ["2 scan"])]
    failed = [part for part in found.parts if part["result"] == "fail"]
    assert [(part["position"], part["tests"]) for part in failed] == [("2", ["2 scan"])] * 25
