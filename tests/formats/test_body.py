import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailwatch.formats.body import MAX_VALUES, encode_report, parse_report
from tailwatch.formats.json_body import BodyError, OversizeError

GOOD = '{"test": "R1", "value": 1}'


def rows(bad):
    return f'{{"measurements": [{GOOD}, {bad}]}}'


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            rows('{"test": "a", "value": NaN}'),
            "measurements[1].value: expected a finite number, got NaN",
        ),
        (
            rows('{"test": "a", "value": -Infinity}'),
            "[1].value: expected a finite number, got -Inf",
        ),
        (rows('{"test": "a", "value": 1e999}'), "[1].value: expected a finite number"),
        (rows('{"test": "a", "value": 1' + "0" * 400 + "}"), "[1].value: expected a finite number"),
        (rows('{"test": "a", "value": "12"}'), '[1].value: expected a finite number, got "12"'),
        (rows('{"test": "a", "value": true}'), "[1].value: expected a finite number, got true"),
        (rows('{"test": "a", "value": null}'), "[1].value: expected a finite number, got null"),
        (rows('{"test": "a", "value": 1, "upper": NaN}'), "[1].upper: expected a finite number"),
        (rows('{"test": "a"}'), "measurements[1].value: is required"),
        (rows('{"test": "", "value": 1}'), '[1].test: expected a name, got ""'),
        (rows('{"test": "' + "x" * 513 + '", "value": 1}'), "[1].test: expected at most 512"),
        (rows('{"test": "a", "value": 1, "uper": 2}'), "[1].uper: is not a known field"),
        (rows('{"test": "a", "value": 1, "lower": 3, "upper": 2}'), "[1].lower: expected at most"),
        (rows('{"test": "\\ud800", "value": 1}'), "body: expected JSON in UTF-8"),
        ('{"measurements": [', "body: expected JSON, but at line 1"),
        ("[" * 100_000, "body: expected JSON"),
        ("[]", "body: expected an object"),
        ("{}", "measurements: is required"),
        ('{"measurements": []}', "measurements: expected at least one value"),
        ('{"time": "today", "measurements": [' + GOOD + "]}", "time: expected an ISO 8601 time"),
        ('{"columns": {"test": ["a"], "value": [1, 2]}}', "columns.test: expected 2 items"),
        ('{"columns": {"test": "a", "value": [1, NaN]}}', "columns.value[1]: expected a finite"),
    ],
    ids=lambda text: text[-40:],
)
def test_a_bad_body_is_refused_with_the_item_named(body, message):
    with pytest.raises(BodyError) as refusal:
        parse_report(body.encode())
    assert message in str(refusal.value)


def test_too_many_values_are_refused():
    with pytest.raises(OversizeError, match="at most 250,000"):
        parse_report(
            json.dumps({"columns": {"test": "a", "value": [0] * (MAX_VALUES + 1)}}).encode()
        )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_position_is_the_same_as_number_or_text_in_any_unicode_encoding(encoding):
    items = [{"test": "Ω", "value": 1, "position": p} for p in (1, 1.0, "1", None)]
    report = parse_report(json.dumps({"measurements": items}, ensure_ascii=False).encode(encoding))
    assert (report.tests[0], report.positions) == ("Ω", ["1", "1", "1", ""])


numbers = st.floats(allow_nan=False, allow_infinity=False)
measurement = st.fixed_dictionaries(
    {"test": st.text(min_size=1), "value": numbers},
    optional={"position": st.text(), "lower": numbers | st.none(), "unit": st.text()},
)


@given(st.lists(measurement, min_size=1))
def test_rows_and_columns_carry_the_same_report(items):
    body = {"measurements": items, "time": "2026-03-04T23:52:32+01:00", "id": 7}
    report = parse_report(encode_report(parse_report(json.dumps(body).encode())))
    assert (report.id, report.time.isoformat()) == ("7", "2026-03-04T22:52:32+00:00")
    assert report.tests == [item["test"] for item in items]
    assert report.positions == [item.get("position", "") for item in items]
    assert report.values.tolist() == [item["value"] for item in items]
    lowers = [math.nan if item.get("lower") is None else item["lower"] for item in items]
    np.testing.assert_array_equal(report.lowers, lowers)
