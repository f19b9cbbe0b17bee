"""The small files in cases/, and what versions 0.1 and 0.2 made of them and of the real files.

released_ids.json holds the ids that commits ebe1a83 and 8b8b774 gave each file that they accepted,
or for a long file their count and digest. It was written by those commits' own `read_reports`.
"""

import hashlib
import io
import json

import pytest

from tailwatch.formats.options import ReadOptions
from tailwatch.formats.origins import own_and_origin
from tailwatch.formats.reading import FormatError, Summary, read_reports
from tailwatch.formats.summary import V0_1, V0_2
from tests.cli.commands import run
from tests.formats.files import CASES, read

RELEASED = json.loads(CASES.with_name("released_ids.json").read_text())
del RELEASED["0.1"]["cases/07-atdf-read-as-table.atdf"]  # It is refused now, and so adds nothing.
SENT = [(version, name) for version, files in RELEASED.items() for name in files]

DIODE, IQ = ("DIODE_IN", -0.6102, -0.9, -0.3, "V"), ("IQ", 41.2, 10, 60, "uA")
RAIL = "Rail", 5.01, 4.75, 5.25, "V"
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
    "31": (12, ("Rail", 12.004, 11.4, 12.6, "V")),
    "31b": (1, ("Rail", 12.03, None, None, "V")),
    "32": (2, RAIL, ("Aux", 3.31, 3.1, 3.5, "V")),
    "32b": (2, RAIL, ("Aux", 3.31, 3.1, 3.5, "V")),
    "33": (4, RAIL),
    "36": (2, ("power/rail", 5.01, 4.75, 5.25, "")),
    "37": (12, ("P001", 1.0014, 0.5, 1.5, "V"), ("P002", 0.9733, 0.5, 1.5, "V")),
    "37b": (1320, ("P001", 0.956, 0.5, 1.5, "V")),
    "38": (40, ("Rail", 4.991145, None, None, "V"), ("Load", 0.298981, None, None, "A")),
    "39": (12, ("Diode", 0.711, 0.5, 1, "V"), ("Supply", 1.215, 0.2, 2.8, "mA")),
    "40": (6, ("Bore A", 7.9951, 7.98, 8.02, "mm"), ("Bore B", 11.9972, 11.98, 12.02, "mm")),
    "40b": (4, ("Bore A", 8.004, 7.98, 8.02, "mm"), ("Bore B", 12.003, 11.98, 12.02, "mm")),
    "40c": (4, ("Bore A", 8.004, 7.98, 8.02, "mm"), ("Bore B", 12.003, 11.98, 12.02, "mm")),
    "41": (8, ("CH1", 12.01, None, None, "V"), ("CH2", 21.1, None, None, "degC")),
    "42": (8, ("101 (\xb0C)", 21.1, None, None, "")),
    "43": (4, ("Level", 92.1, 89, 95, "dB"), ("Curve", 1.2, None, None, "dB")),
    "44": (6, ("Bore A", 8.001, 7.98, 8.02, "mm"), ("Bore B", 12.001, 11.98, 12.02, "mm")),
    "45": (1, ("Paste/R1.1", 0.121, 0.09, 0.15, "mm")),
    "46": (1, ("R1", 2196.8, 2090, 2310, "ohm")),
    "47": (1, RAIL),
    "48": (6, ("R1 10.1", 10012, 9700, 10300, "ohm"), ("U1 11.1", 210, 100, 400, "")),
    "49": (2, ("\u8f93\u51fa\u7535\u538b", 5.01, 4.75, 5.25, "")),
    "50": (6, ("R1", 1.1, 1, 2, "")),
    "51": (78, ("1 vref", 1.5119452, 1, 2, "V")),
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
    "33": ("2026-03-14T08:00:00Z", "", "", "", "0"),
    "36": ("2026-03-14T08:01:00Z", "DEMO-5V", "K77", "QX001", ""),
    "37": ("2026-03-14T08:00:01.436000+08:00", "", "K77", "1", "1"),
    "38": ("2026-03-14T08:00:01.500000Z", "", "", "", ""),
    "39": ("2026-03-14T08:00:01Z", "DEMO", "", "1", "1"),
    "40": ("", "BRACKET", "", "41", ""),
    "43": ("2026-03-14T08:00:01Z", "", "K77", "QX001", ""),
    "44": ("2026-03-14T08:00:01Z", "DEMO-1", "", "", ""),
    "45": ("", "DEMO-1", "", "QX001", "1"),
    "46": ("2026-03-14T08:00:01Z", "DEMO1", "700123", "QX001", ""),
    "47": ("", "", "", "QX001", ""),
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


def released_ids(data, version, stored):
    """From the reader that `former_ids.py` uses, checked against the stored ones."""
    summary = Summary(as_released={"0.1": V0_1, "0.2": V0_2}[version])
    reports = read_reports(io.BytesIO(data), ReadOptions(), summary)
    ids = [report.id for report in reports if len(report) or version == "0.2"]
    digest = hashlib.sha256("\n".join(ids).encode()).hexdigest()
    assert stored in (ids, {"reports": len(ids), "sha256": digest})
    return set(ids)


def count_unknown(data, version, name):
    """How many of a file's reports a service would take, if it had the file from that version."""
    known = released_ids(data, version, RELEASED[version][name])
    sent = list(map(own_and_origin, read(data, former_ids=True).ids))
    assert len({own for own, _ in sent}) == len(sent) > 0
    return sum(known.isdisjoint([own, *dict(origin.formers)]) for own, origin in sent)


@pytest.mark.parametrize(
    ("version", "name"),
    [pytest.param(v, name, marks=[pytest.mark.slow] * ("cases/" not in name)) for v, name in SENT],
)
def test_every_report_has_an_id_that_the_release_gave(version, name, request):
    folder = CASES.parent if name.startswith("cases/") else request.getfixturevalue("shared_data")
    # Of this one they took only the summary, which another lot may share, and none of its parts.
    never_taken = 4 if name.startswith("cases/37b") else 0
    assert count_unknown((folder / name).read_bytes(), version, name) == never_taken


def as_the_release_sent(number, version, source):
    name, data = f"cases/{case(number).name}", case(number).read_bytes()
    for report_id in released_ids(data, version, RELEASED[version][name]):
        source.post({"id": report_id, "measurements": [{"test": "old", "value": 1}]})
    return data


@pytest.mark.parametrize(
    ("version", "number"),
    [("0.1", "02"), ("0.1", "09"), ("0.1", "15"), *(("0.2", n) for n in ("36", "39", "48", "51"))],
)
def test_a_service_that_has_the_releases_reports_takes_nothing_more(
    version, number, service, source
):
    data = as_the_release_sent(number, version, source)
    sent = run("send", case(number), "--source", source.name, "--url", service.url)
    assert f"0 values accepted, {RIGHT[number][0]} already" in sent.stdout
    receipt = source.call("POST", "/measurements", content=data)
    assert (receipt["accepted"], receipt["duplicate"]) == (0, True)


def test_a_file_that_the_release_had_adds_nothing_with_a_corrected_column(source):
    data = as_the_release_sent("40b", "0.2", source)
    receipt = source.call("POST", "/measurements?column=lot=Serial", content=data)
    assert (receipt["accepted"], receipt["duplicate"]) == (0, True)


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
