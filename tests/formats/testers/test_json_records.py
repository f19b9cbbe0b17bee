import json
import subprocess
import sys

import pytest

from tailwatch.formats.reading import FormatError
from tests.formats.files import read

# In a process of its own, since importing OpenHTF takes over signals and logging.
STATION = """
import sys, time
from decimal import Decimal
paths, sys.argv = sys.argv[1:], ["station"]
import openhtf as htf
from openhtf.output.callbacks.json_factory import OutputToJSON
from openhtf.util import units

M = htf.Measurement
tries = [0.5, 1.5]

@htf.measures(
    M("v").in_range(1, 2, 1.1, 1.9).with_units(units.VOLT), M("p").within_percent(-0.1, 10),
    M("n").equals(3), M("low").in_range(minimum=-1e-6), M("high").in_range(maximum=4),
    M("sweep").with_dimensions(units.HERTZ), M("text"), M("flag"), M("nan"), M("unset"),
)
def power(test):
    m = test.measurements
    m.v, m.p, m.n, m.low, m.high = 1.5, -0.1, 3, 0, 9
    m.text, m.flag, m.nan = "1.10", True, float("nan")
    m.sweep[10], m.sweep[20] = 0.25, 0.75

@htf.measures(M("v"))
def settle(test):
    test.measurements.v = tries.pop(0)
    return htf.PhaseResult.REPEAT if tries else None

test = htf.Test(power, settle, test_name="ecu-7")
test.add_output_callbacks(OutputToJSON(paths[0]), OutputToJSON(paths[1], indent=2))
test.execute(test_start=lambda: "SN1")

@htf.measures(M("volts").in_range(3, 6))
def rail(test, volts):
    test.measurements.volts = volts

@htf.monitors("current", lambda test: 0.5, poll_interval_ms=10)
def soak(test):
    time.sleep(0.05)

test = htf.Test(rail.with_args(volts=0.4), rail.with_args(volts=Decimal("5.25")), soak)
test.add_output_callbacks(OutputToJSON(paths[2]))
test.execute(test_start=lambda: "SN2")
"""

REPORT = {"id": "p1", "lot": "L1", "measurements": [{"test": "R1", "value": 1.5, "position": 2}]}


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("openhtf")
    script, *paths = (folder / name for name in ("station.py", "compact", "indented", "rails"))
    script.write_text(STATION)
    subprocess.run([sys.executable, script, *paths], check=True, capture_output=True)
    return [path.read_text() for path in paths]


@pytest.mark.slow
def test_a_record_that_openhtf_wrote_gives_its_numbers_and_limits(records):
    for record in records[:2]:
        result = read(record)
        assert result.rows("test", "value", "lower", "upper", "unit") == [
            ("power/v", 1.5, 1, 2, "V"),
            ("power/p", -0.1, -0.11, -0.09, ""),
            ("power/n", 3, 3, 3, ""),
            ("power/low", 0, -1e-6, None, ""),
            ("power/high", 9, None, 4, ""),
            ("power/sweep [10]", 0.25, None, None, ""),
            ("power/sweep [20]", 0.75, None, None, ""),
            ("settle/v", 1.5, None, None, ""),
        ]
        assert set(result.rows("product", "serial")) == {("ecu-7", "SN1")}
        assert result.summary.left_out_count == 5
        started = json.loads(record)["start_time_millis"] / 1000
        assert result.reports[0].time.timestamp() == pytest.approx(started, abs=1e-3)


@pytest.mark.slow
def test_phases_with_arguments_decimals_and_monitors_keep_their_values(records):
    first, second, *samples = read(records[2]).rows("test", "value")
    assert (first, second) == (("rail/volts", 0.4), ("rail/volts #2", 5.25))
    assert samples == [(f"soak/current [{n}]", 0.5) for n in range(len(samples))] != []


def test_a_long_monitor_gives_its_first_samples_and_counts_the_rest():
    points = [[n + 0.3, 1] for n in range(130)]
    monitor = {"dimensions": [{"code": "C26"}], "measured_value": points}
    result = read(json.dumps({"phases": [{"measurements": {"i": monitor}}]}))
    assert (result.summary.taken, result.summary.left_out_count) == (100, 30)


def test_a_null_in_columns_costs_only_itself():
    result = read('{"columns": {"test": ["a", "b", "c"], "value": [1, null, 3]}}\n' * 2)
    assert result.rows("test", "value") == [("a", 1), ("c", 3)] * 2
    assert result.left_out == {"an over-range marker or NaN": (2, [1, 2])}


@pytest.mark.slow
@pytest.mark.parametrize("joined", ["{0}\n{0}\n", "{0}{0}", "{1}\n" * 30, "[{1},\n{1}]"])
def test_records_may_follow_one_another_or_be_in_a_list(records, joined):
    assert len(read(joined.format(*records)).reports) == joined.count("{")


@pytest.mark.slow
@pytest.mark.parametrize("which", [0, 1])
def test_a_cut_off_file_gives_its_whole_records(records, which):
    record = records[which]
    for size in range(1, len(record), 97):
        result = read(f"{record}\n{record[:size]}")
        assert len(result.reports) == 1
        assert "cut off" in result.warnings


def test_our_own_reports_keep_their_ids():
    columns = {"columns": {"test": "R2", "value": [1, 2]}}
    result = read(f"{json.dumps(REPORT)}\n\n{json.dumps(columns)}\n{json.dumps(columns)}\n")
    assert result.rows("lot", "position", "value")[:2] == [("L1", "2", 1.5), ("", "", 1)]
    assert result.ids[0] == "p1"
    assert len(set(result.ids)) == 3


def test_a_bad_line_or_value_costs_only_itself():
    marker = '{"measurements": [{"test": "a", "value": NaN}, {"test": "b", "value": 2}]}'
    invalid = '{"measurements": [{"test": "a", "value": "x"}, {"test": "b", "value": 3}]}'
    result = read("\n".join(['{"id": "brok', json.dumps(REPORT), marker, invalid, ""]))
    assert result.rows("value") == [1.5, 2]
    assert list(result.left_out.values()) == [(1, [1]), (1, [3]), (2, [4])]


@pytest.mark.parametrize("text", ['{"name": "x"}', '{"a": ' + "[" * 100_000, '{"a" 1, "b": 2}\n'])
def test_other_json_is_refused(text):
    with pytest.raises(FormatError, match="JSON"):
        read(text)
