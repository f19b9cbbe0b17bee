import bz2
import gzip
import io
import json
import lzma
import os
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailwatch.formats.body import encode_report, parse_report
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.reading import FormatError, Summary, TooLargeError, read_reports
from tests.formats import logs
from tests.formats.files import CASES, Stdf, i3070_block, i3070_board, i3070_resistor, read

s = Stdf(">")
PHASE = {"measurements": {"v": {"measured_value": 1.5, "validators": ["1 <= x <= 2"]}}}
SAMPLES = {
    "i3070": i3070_board(
        i3070_resistor("1%r1", 1000) + i3070_block("u", "{@RPT~3|a}b}", "{@A-MEA|1|+1.0E+00|x}") * 2
    ).encode(),
    "stdf": s.file(
        s.pin(1, "D0"),
        s.part("A", s.ptr(1, 5, "V", (1, 9)), s.mpr(2, [1, 2], "I", (0, 3), [1, 2])) * 2,
    ),
    "long": b'time,serial,test,value,lower,upper\n14/03/26 10:00,A,"R 1",4.7k,1.5,9e3\n' * 2,
    "wide": b"Title\nDate;Site;V;I\nLSL;;0,5;1\n;;V;A\n2026-03-04;1;1,5;2m\n46000;2;1.234,5;3\n",
    "json": json.dumps({"start_time_millis": 1e12, "phases": [PHASE] * 2}, indent=1).encode(),
    "jsonl": b'{"time": "2026-03-04", "measurements": [{"test": "R", "value": 1.5}]}\n' * 3,
    "gzip": gzip.compress(b"test,value\nR,1\n", mtime=0),
}
SAMPLES |= {write.__name__: write([[1000.5, 1200], [999, 950]]).encode() for write in logs.WRITERS}
SAMPLES |= {
    "devices": logs.device_table([[1000.5, 1200], [999, 950]]).encode(),
    "zip": logs.zipped({"a": SAMPLES["gzip"], "b": SAMPLES["stdf"]}),
    "tar": logs.tarred({"a": SAMPLES["long"]})[:1536],
    "bz2": bz2.compress(SAMPLES["long"]),
    "xz": lzma.compress(SAMPLES["long"], preset=0),
}
SAMPLES |= {path.name[:6]: path.read_bytes() for path in sorted(CASES.glob("[01][2-6]-*.csv"))}
SAMPLES |= {
    path.name[:6]: path.read_bytes()
    for number in (
        "31b",
        "32b",
        "37",
        "38",
        "40",
        "40c",
        "41",
        "43",
        "44",
        "45",
        "47",
        "48",
        "51",
        "54",
    )
    for path in CASES.glob(f"{number}-*")
}
SPLINTERS = [bytes([byte]) for byte in b'{}|~\\\x04\n\r\0\xff",;[:e9-<>()@\t'] + [
    b"~99|",
    b"9" * 400,
]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 5)):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        piece = rng.choice([b"", rng.randbytes(1), rng.choice(SPLINTERS), data[other : other + 30]])
        data[at : at + rng.choice([0, 1, 1, 4, 30])] = piece
    return bytes(data)


def assert_valid_reports_or_a_clear_error(data):
    try:
        result = read(data, former_ids=True)
    except FormatError as error:
        assert str(error).isprintable()
        return
    assert "".join(result.summary.lines()).isprintable()
    assert result.summary.taken == sum(map(len, result.reports))
    for report in result.reports:
        assert parse_report(encode_report(report)).tests == report.tests
        assert 0 < len(report.id) <= 512


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_valid_reports_or_a_clear_error(name):
    assert read(SAMPLES[name]).reports
    rng = random.Random(name)
    for _ in range(400 if name in ("i3070", "stdf") else 60):
        assert_valid_reports_or_a_clear_error(mutated(SAMPLES[name], rng))


@pytest.mark.parametrize("name", [name for name in SAMPLES if name[0] in "345"])
def test_a_few_damaged_copies_of_each_layout_give_valid_reports_or_a_clear_error(name):
    rng = random.Random(f"quick {name}")
    for _ in range(10):
        assert_valid_reports_or_a_clear_error(mutated(SAMPLES[name], rng))


@given(
    st.sampled_from([b"", b"{@BTEST|", b"\0\2\0\x0a\1\4", b"PK\3\4", b"\xff\xfe", b'{"']),
    st.binary(max_size=300),
)
def test_any_bytes_give_valid_reports_or_a_clear_error(start, rest):
    assert_valid_reports_or_a_clear_error(start + rest)


@pytest.mark.parametrize(
    "data",
    [
        b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1",
        b"Dear all,\nthe line stops at noon, for about\n2\nhours.\nThanks,\nJo\n",
        b"name,city\nAda,London\n",
        b"\n \n",
    ],
)
def test_a_file_that_is_none_of_these_says_so(data):
    with pytest.raises(FormatError, match="expected an i3070 log, STDF"):
        read(data)


def test_a_file_that_unpacks_past_the_limit_is_refused():
    with pytest.raises(TooLargeError, match="more than 1 MB"):
        read(gzip.compress(b"test,value\n" + b"R,1\n" * 300_000), max_unpacked_mb=1)


def test_a_cut_off_gzip_gives_its_whole_boards_and_a_warning():
    rows = "".join(f"S{n},{test},{n}.125\n" for n in range(300) for test in "abc")
    data = gzip.compress(f"serial,test,value\n{rows}".encode())
    whole = read(data).ids
    for size in range(1000, 1030):
        result = read(data[:size])
        assert result.ids == whole[: len(result.ids)] != []
        assert "cut off" in result.warnings


def test_a_pipe_is_read_like_a_file():
    reading, writing = os.pipe()
    os.write(writing, SAMPLES["wide"])
    os.close(writing)
    with io.FileIO(reading) as pipe:
        ids = [report.id for report in read_reports(pipe, ReadOptions(), Summary())]
    assert ids == read(SAMPLES["wide"]).ids


@pytest.mark.parametrize(
    "option",
    [
        {"decimal": "x"},
        {"date_order": "x"},
        {"encoding": "zlib"},
        {"timezone": "../x"},
        {"timezone": "Europe"},
        {"column": ("Vout",)},
        {"max_unpacked_mb": float("nan")},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(FormatError, match=f"--{next(iter(option)).replace('_', '-')}: expected"):
        ReadOptions(**option)
