"""The readers on simulated files: speed against pystdf, and growth with the size of the file."""

import io
import time
import tracemalloc
from itertools import islice

import numpy as np
from pystdf.IO import Parser

from benchmarks.figures import figure, heading
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.reading import Summary, read_reports
from tests.formats.files import Stdf, i3070_board, i3070_resistor

TESTS, PARTS = 74, 300
# Tracing allocations is several times slower than reading, so memory is measured on less.
TRACED_PARTS = 50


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


def csv(parts):
    rows = (
        f"{serial},test {n},{value:.7g},900,1100,ohm\n"
        for serial, part in enumerate(parts)
        for n, value in enumerate(part)
    )
    return ("serial,test,value,lower,upper,unit\n" + "".join(rows)).encode()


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


def time_ratio(long, short):
    """Tenths of the long file take turns with the short one, so both meet the same disturbances."""
    reports = read_reports(io.BytesIO(long), ReadOptions(), Summary())
    long_s = short_s = 0
    for _ in range(10):
        long_s += seconds(lambda some: sum(map(len, some)), islice(reports, PARTS), runs=1)
        short_s += seconds(read, short, runs=1) / 10
    assert next(reports, None) is None
    return long_s / short_s


def peak_bytes(data):
    tracemalloc.start()
    read(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    heading(f"Readers (simulated files of {TESTS * PARTS:,} values, and ten times that)")
    parts = np.random.default_rng(0).normal(1000, 10, (10 * PARTS, TESTS)).tolist()
    for name, write in ("STDF", stdf), ("i3070", i3070), ("CSV", csv):
        data = write(parts[:PARTS])
        assert read(data) == TESTS * PARTS
        ours = seconds(read, data)
        figure(f"{name}: values read", TESTS * PARTS / ours, "a second")
        if write is stdf:
            turns = (seconds(read_with_pystdf, data, 1) / seconds(read, data, 1) for _ in range(7))
            figure("STDF: speed against pystdf", np.median(list(turns)), "times", at_least=5)
        growth = time_ratio(write(parts), data)
        figure(f"{name}: time on ten times the file", growth, "times", at_most=13)
        small, large = (peak_bytes(write(parts[: n * TRACED_PARTS])) for n in (1, 10))
        figure(
            f"{name}: more memory on ten times the file", (large - small) / 2**20, "MB", at_most=1
        )


if __name__ == "__main__":
    main()
