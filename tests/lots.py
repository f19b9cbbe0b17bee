"""Simulated lots with known odd parts, and lines with a known change of the whole."""

import csv
import io

import numpy as np

from benchmarks import wholes
from benchmarks.cases import Run, noise
from tailwatch.formats.body import encode_report
from tests.formats.files import Stdf

FAR, AT_ODDS, FAILED = 0, 57, 90


def lot_values(parts=200, seed=0):
    """Parts by the tests A to E, in which B follows A closely.

    Part `FAR` is far out on C. Part `AT_ODDS` has an ordinary A and B that do not go together. Part
    `FAILED` is outside limits of 30 either way.
    """
    values = np.random.default_rng(seed).normal(size=(parts, 5))
    values[:, 1] = values[:, 0] + 0.05 * values[:, 1]
    values[FAR, 2], values[AT_ODDS, :2], values[FAILED, 3] = 14, (2.2, -2.2), 40
    return values


def lot_columns(values=None, prefix="S", **about):
    values = lot_values() if values is None else values
    return {
        "serial": [f"{prefix}{n}" for n in range(len(values)) for _ in "ABCDE"],
        "test": list("ABCDE") * len(values),
        "value": values.ravel().tolist(),
        "lower": -30,
        "upper": 30,
        "unit": "V",
        **about,
    }


def csv_of(columns):
    size, file = len(columns["value"]), io.StringIO()
    lists = (one if isinstance(one, list) else [one] * size for one in columns.values())
    csv.writer(file).writerows([columns, *zip(*lists, strict=True)])
    return file.getvalue()


def wafer_file():
    """The lot on a wafer of 20 by 10 dies, with a row of dies below that log no value.

    The first of those fails. Die (5, 0) fails with a wild value, and passes its retest.
    """
    s, values = Stdf(), lot_values()

    def die(serial, at, own, failed):
        records = (s.ptr(n, value, "ABCDE"[n], (-30, 30)) for n, value in enumerate(own))
        return s.part(str(serial), *records, at=at, flags=8 * failed)

    dies = [die(n, (n % 20, n // 20), own, n == FAILED) for n, own in enumerate(values)]
    dies[5] = die(5, (5, 0), [0, 0, 0, 0, 99], True)
    dies += [die(200 + x, (x, 10), [], x == 0) for x in range(20)]
    return s.file(s.wafer("W7"), *dies, die(220, (5, 0), values[5], False))


def send_run(source, run, start=0, stop=None):
    """Some of its reports. Returns the source's incidents."""
    for report in list(run.reports())[start:stop]:
        source.call("POST", "/measurements", content=encode_report(report))
    return source.incidents()


def broken_relation():
    return wholes.broken_relation(np.random.default_rng(0), tests=8)


def spreading():
    """T0 steps at part 600 and T1 at 640, as if apart. From 680 a rail moves 20 more, until 900."""
    values = noise(np.random.default_rng(1), 1300, tests=40)
    values[600:900, :, 0] += 8
    values[640:900, :, 1] -= 8
    values[680:900, :, 2:22] += 1.2
    return Run(values)


def unmeasured_rejects():
    """Rows in which a tester logs nothing for a part that it fails. 30% fail from part 500 on."""
    rng, rows = np.random.default_rng(0), []
    for n in range(620):
        if rng.random() < (0.3 if n >= 500 else 0.01):
            rows.append({"serial": f"S{n}", "result": "fail"})
        else:
            own = {"serial": f"S{n}", "result": "pass"}
            rows += [own | {"test": test, "value": rng.normal()} for test in "ABC"]
    return rows
