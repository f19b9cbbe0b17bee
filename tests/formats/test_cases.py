"""The small files in cases/, and what version 0.1 made of them and of the real files.

released_ids.json holds the ids that commit ebe1a83 gave each file that it accepted, or for a long
file their count and digest. It was written by that commit's own `read_reports`, and never changes.
"""

import hashlib
import io
import json

import pytest

from tailwatch.formats.identity import own_and_former
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.reading import FormatError, Summary, read_reports
from tests.cli.commands import run
from tests.formats.files import CASES, read

RELEASED = json.loads(CASES.with_name("released_ids.json").read_text())
del RELEASED["cases/07-atdf-read-as-table.atdf"]  # It is refused now, and so adds nothing.
# These take seconds each, and `benchmarks/readers.py` holds them to the same.
LONG = {"starter-motors.csv.gz", "wafer-lot2.csv.gz", "machine-temperature.csv.gz"}
LONG |= {"testers/takaya-two-blocks.atdx.gz"}

DIODE, IQ = ("DIODE_IN", -0.6102, -0.9, -0.3, "V"), ("IQ", 41.2, 10, 60, "uA")
# For each file: how many values it has, and its first rows.
RIGHT = {
    "01": (
        6,
        ("410 out_levels", 0.09288185, None, 0.4, "V"),
        ("410 out_levels #2", 3.128989, 2.9, None, "V"),
    ),
    "02": (4, ("Rail check", 1.801, 1.7, 1.9, "V"), ("Rail check #2", 3.305, 3.1, 3.5, "V")),
    "03": (6, ("soak/supply_current [0]", 0.041, None, None, "A")),
    "04": (11, ("RAIL_1V8", 1.801, 1.7, 1.9, "V"), ("SLEEP_I", 120.5, None, 250, "uA")),
    "05": (8, DIODE, IQ),
    "06": (8, DIODE, IQ),
    "08": (6, ("1 SHORTS", 51000, 100, None, "ohm"), ("2 SHORTS", 52000, 100, None, "ohm")),
    "08b": (8, ("1 SHORTS", 51000, 100, None, "ohm")),
    "09": (2, ("Rail 5V", 5.012, 4.75, 5.25, "V")),
    "10": (2, ("Vout", 5.01, 4.75, 5.25, "V"), ("Vout", 4.99, 4.75, 5.25, "V")),
    "11": (12, DIODE, IQ, ("VREF", 1.221, 1.19, 1.25, "V")),
    "12": (16, ("1.0 PIN A DIODE", -610.2, None, None, "mV")),
    "13": (1, ("power/rail", 1.25, 1, 2, "")),
    "14": (2, ("1 A", 1.5, 1, 2, "V")),
    "15": (4, ("Offset", 0.034, None, None, ""), ("Offset", -0.125, None, None, "")),
    "16": (2, ("check_rail/3v3_volts", 0.4, 3.2, 3.4, "")),
    "20": (3, ("R1 10.1", 10012, 9700, 10300, "ohm")),
    "21": (6, ("R1", 2196.8, 2090, 2310, "ohm"), ("R2", 2.15e7, 1e6, None, "ohm")),
    "22": (1, ("C1", 9.825e-7, 8e-7, 1.2e-6, "F")),
    "23": (1, ("Rail", 5.01, 4.75, 5.25, "V")),
    "24": (2, ("Rail", 5.01, 4.75, 5.25, "V"), ("Ripple", 12, None, 50, "mV")),
}
# time, product, lot, serial and position of the first value
ABOUT = {
    "04": ("2026-03-14T08:00:01Z", "Z9", "", "QX001", ""),
    "05": ("", "", "K77", "1", "1"),
    "06": ("2026-03-14T00:00:00Z", "", "K77", "1", "1"),
    "08": ("2026-03-14T08:00:01Z", "DEMO-1", "", "QX001", "1"),
    "09": ("2026-03-14T08:05:00Z", "DEMO-1", "", "QX001", ""),
    "11": ("", "", "K77", "1", "1"),
    "12": ("", "", "K77", "1", ""),
    "20": ("2026-03-14T08:00:01Z", "DEMO", "K77", "QX001", "1"),
    "23": ("2026-03-14T08:00:01Z", "", "", "QX001", ""),
    "24": ("2026-03-14T08:00:01+01:00", "DEMO-1", "K77", "QX001", "2"),
}


def case(number):
    return next(CASES.glob(f"{number}-*"))


@pytest.mark.parametrize("number", RIGHT)
def test_a_case_gives_its_right_values(number):
    count, *first = RIGHT[number]
    for path in case(number), *CASES.glob(f"{number}-*"):
        result = read(path.read_bytes())
        rows = result.rows("test", "value", "lower", "upper", "unit")
        assert (len(rows), rows[: len(first)]) == (count, first)
    if number in ABOUT:
        assert result.rows("time", "product", "lot", "serial", "position")[0] == ABOUT[number]


def test_atdf_is_refused_by_name():
    with pytest.raises(FormatError, match="ATDF"):
        read(case("07").read_bytes())


def released_ids(data, stored):
    """From the reader that `former_ids.py` uses, checked against the stored ones."""
    reports = read_reports(io.BytesIO(data), ReadOptions(), Summary(as_released=True))
    ids = [report.id for report in reports if len(report)]
    digest = hashlib.sha256("\n".join(ids).encode()).hexdigest()
    assert stored in (ids, {"reports": len(ids), "sha256": digest})
    return set(ids)


def count_unknown(data, stored):
    """How many of a file's reports a service would take, if it had the file from version 0.1."""
    known, ids = released_ids(data, stored), read(data, former_ids=True).ids
    assert len({own_and_former(one)[0] for one in ids}) == len(ids) > 0
    return sum(known.isdisjoint(own_and_former(one)[:2]) for one in ids)


@pytest.mark.parametrize("name", sorted(RELEASED.keys() - LONG))
def test_every_report_has_an_id_that_the_release_gave(name, request):
    folder = CASES.parent if name.startswith("cases/") else request.getfixturevalue("shared_data")
    assert count_unknown((folder / name).read_bytes(), RELEASED[name]) == 0


@pytest.mark.parametrize("number", ["02", "09", "15"])
def test_a_service_that_has_the_releases_reports_takes_nothing_more(number, service, source):
    url, data = f"{source.path}/measurements", case(number).read_bytes()
    for report_id in RELEASED[f"cases/{case(number).name}"]:
        report = {"id": report_id, "measurements": [{"test": "old", "value": 1}]}
        source.client.post(url, json=report).raise_for_status()
    receipt = source.client.post(url, content=data).json()
    assert (receipt["accepted"], receipt["duplicate"]) == (0, True)
    sent = run("send", case(number), "--source", source.name, "--url", service.url)
    assert f"0 values accepted, {RIGHT[number][0]} already" in sent.stdout


def test_boards_that_the_release_took_for_one_both_count_once(source):
    first = case("09").read_bytes()
    bodies = [first, first.replace(b"QX001", b"QX002")] * 2
    url = f"{source.path}/measurements"
    assert [source.client.post(url, content=one).json()["accepted"] for one in bodies] == [
        2,
        2,
        0,
        0,
    ]


def test_a_last_part_with_only_a_verdict_is_taken_with_the_rest(source):
    table = "serial,V,Result\nA1,1,PASS\nA2,,FAIL\n"
    receipt = source.client.post(f"{source.path}/measurements", content=table).json()
    assert [part["result"] for part in receipt["parts"]] == ["pass", "fail"]
    assert source.client.get(f"{source.path}/yield").json()["parts"] == 2
