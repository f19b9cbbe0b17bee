"""The readers on simulated files: speed against pystdf, and growth with the size of the file."""

import io
import time
import tracemalloc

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
            theirs = seconds(read_with_pystdf, data, runs=2)
            figure("STDF: speed against pystdf", theirs / ours, "times", at_least=5)
        # Against the mean of ten runs, which last as long and so meet the same disturbances.
        mean = sum(seconds(read, data, runs=1) for _ in range(10)) / 10
        longer = seconds(read, write(parts), runs=1)
        figure(f"{name}: time on ten times the file", longer / mean, "times", at_most=13)
        small, large = (peak_bytes(write(parts[: n * TRACED_PARTS])) for n in (1, 10))
        figure(
            f"{name}: more memory on ten times the file", (large - small) / 2**20, "MB", at_most=1
        )


if __name__ == "__main__":
    main()
