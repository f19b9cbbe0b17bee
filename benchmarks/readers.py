"""The readers: speed against plain passes, growth with a file's size, and a run of the fuzzer."""

import bz2
import csv
import io
import random
import time
import tracemalloc
from itertools import islice

import numpy as np
from pystdf.IO import Parser

from benchmarks.figures import figure, heading
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.reading import Summary, read_reports
from tests.formats import logs
from tests.formats.files import Stdf, i3070_board, i3070_resistor
from tests.formats.tables.test_workbook import edited, embolden
from tests.formats.test_reading import SAMPLES, assert_valid_reports_or_a_clear_error, mutated

TESTS, PARTS = 74, 300
# Tracing allocations is several times slower than reading, so memory is measured on less.
TRACED_PARTS = 50
# The testers' logs are wordier, and are measured on fewer parts.
LOG_PARTS = 30
MUTATIONS = 200


def stdf(parts):
    s, display = Stdf(">"), Stdf().text("%5.2f v") * 3
    return s.file(
        *(
            s.part(
                str(serial),
                *(s.ptr(n, v, f"test {n}", (900, 1100), extra=display) for n, v in enumerate(part)),
            )
            for serial, part in enumerate(parts)
        )
    )


def i3070(parts):
    return "".join(
        i3070_board("".join(i3070_resistor(f"1%r{n}", v) for n, v in enumerate(part)), serial)
        for serial, part in enumerate(parts)
    ).encode()


def long_csv(parts):
    rows = (
        f"{serial},test {n},{value:.7g},900,1100,ohm\n"
        for serial, part in enumerate(parts)
        for n, value in enumerate(part)
    )
    return ("serial,test,value,lower,upper,unit\n" + "".join(rows)).encode()


def wide_csv(decimals):
    rows = np.random.default_rng(0).uniform(1, 9, (40_000, 13)).tolist()
    lines = (f"S{n}," + ",".join(f"{v:.{decimals}f}" for v in row) for n, row in enumerate(rows))
    return "\n".join(["serial," + ",".join(f"T{n}" for n in range(13)), *lines, ""]).encode()


def zip_of_logs(parts):
    return logs.zipped({str(n): logs.spea([part]) for n, part in enumerate(parts)})


def bzip2_of_a_log(parts):
    return bz2.compress(logs.spea(parts).encode(), 1)


def read_plainly(data):
    for row in islice(csv.reader(io.StringIO(data.decode())), 1, None):
        [float(cell) for cell in row[1:]]


def ratio(one, other, turns=5):
    """Each is a reader and its data."""
    return np.median([seconds(*one, runs=1) / seconds(*other, runs=1) for _ in range(turns)])


def read(data):
    return sum(map(len, read_reports(io.BytesIO(data), ReadOptions(), Summary())))


def read_with_pystdf(data):
    Parser(inp=io.BytesIO(data)).parse()


def seconds(reader, data, runs=3):
    def once():
        started = time.process_time()
        reader(data)
        return time.process_time() - started

    return min(once() for _ in range(runs))


def time_ratio(long, short, parts):
    """Tenths of the long file take turns with the short one, so both meet the same disturbances."""
    reports = read_reports(io.BytesIO(long), ReadOptions(), Summary())
    long_s = short_s = 0
    for _ in range(10):
        long_s += seconds(lambda some: sum(map(len, some)), islice(reports, parts), runs=1)
        short_s += seconds(read, short, runs=1) / 10
    assert next(reports, None) is None
    return long_s / short_s


def peak_bytes(data):
    tracemalloc.start()
    read(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth(name, write, parts, timed, traced):
    def data(count):
        written = write(parts[:count])
        return written.encode() if isinstance(written, str) else written

    short = data(timed)
    assert read(short) == TESTS * timed
    figure(f"{name}: values read", TESTS * timed / seconds(read, short), "a second")
    longer = time_ratio(data(10 * timed), short, timed)
    figure(f"{name}: time on ten times the file", longer, "times", at_most=13)
    small, large = (peak_bytes(data(n * traced)) for n in (1, 10))
    figure(
        f"{name}: more memory on ten times the file",
        (large - small) / 2**20,
        "MB",
        at_most=1,
    )


def fuzz():
    faults = 0
    for name, sample in SAMPLES.items():
        rng = random.Random(f"long {name}")
        for _ in range(MUTATIONS):
            try:
                assert_valid_reports_or_a_clear_error(data := mutated(sample, rng))
            except Exception as error:
                faults += 1
                print(f"{error!r} on {data!r}")
    figure(f"Faults on {MUTATIONS * len(SAMPLES):,} damaged files", faults, at_most=0)


def main():
    heading(f"Readers (simulated files of {TESTS} tests a part, and ten times as many parts)")
    parts = np.random.default_rng(0).normal(1000, 10, (10 * PARTS, TESTS)).round(4).tolist()
    data = stdf(parts[:PARTS])
    against = ratio((read_with_pystdf, data), (read, data), 7)
    figure("STDF: speed against pystdf", against, "times", at_least=5)
    for write in stdf, i3070, long_csv:
        growth(write.__name__, write, parts, PARTS, TRACED_PARTS)
    for write in *logs.WRITERS, logs.device_table, zip_of_logs, bzip2_of_a_log:
        growth(write.__name__, write, parts, LOG_PARTS, LOG_PARTS // 2)

    three, four = wide_csv(3), wide_csv(4)
    against = ratio((read, four), (read_plainly, four))
    figure(
        "Wide CSV of 40,000 x 13: time against csv and float",
        against,
        "times",
        at_most=2,
    )
    against = ratio((read, three), (read, four))
    figure("The same with three decimals, against four", against, "times", at_most=1.3)
    formatted = edited(embolden)
    against = ratio((read, formatted), (read, edited(lambda sheet: None)))
    figure("Workbook with 999 formatted cells in XFD, against none", against, "times", at_most=10)
    fuzz()


if __name__ == "__main__":
    main()
