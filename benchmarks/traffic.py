"""Simulated reports for the service's benchmarks, and a light client to time them with."""

import contextlib
import http.client
import math
import tempfile
import time
from pathlib import Path

import msgspec
import numpy as np

from tailwatch.simulation.line import Line
from tests.servers import Servers, eventually


@contextlib.contextmanager
def scratch_servers():
    # A killed service's store may still be closing its files.
    scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    with scratch as folder, Servers(Path(folder)) as servers:
        yield servers


def line(**parameters):
    """One tester's panels of 1,648 values, for ever: one lot, and the simulator's usual faults."""
    return (
        report
        for _, report in Line(
            **{"panels": None, "sources": ("ict",), "lot_panels": 10**9} | parameters
        )
    )


def by_rows(report):
    """The body as a tester would write it: an object for each value."""
    names = "test", "position", "value", "lower", "upper", "unit", "serial"
    numbers = (
        [None if math.isnan(x) else x for x in column.tolist()]
        for column in (report.values, report.lowers, report.uppers)
    )
    rows = zip(report.tests, report.positions, *numbers, report.units, report.serials, strict=True)
    head = {"id": report.id, "time": report.time, "product": report.product, "lot": report.lot}
    return msgspec.json.encode(
        head | {"measurements": [dict(zip(names, row, strict=True)) for row in rows]}
    )


def columnar(reports, first):
    """Several panels in one body. Limits and units are remembered, so only the first has them."""
    columns = {
        "test": reports[0].tests * len(reports),
        "position": reports[0].positions * len(reports),
        "value": np.concatenate([report.values for report in reports]).tolist(),
    }
    if first:
        columns["lower"] = reports[0].lowers.tolist() * len(reports)
        columns["upper"] = reports[0].uppers.tolist() * len(reports)
    head = {"id": reports[0].id, "product": reports[0].product, "lot": reports[0].lot}
    return msgspec.json.encode(head | {"columns": columns})


def latencies_ms(port, path, bodies):
    """Post the bodies back to back on one connection."""
    found = []
    with contextlib.closing(
        http.client.HTTPConnection("127.0.0.1", port, timeout=120)
    ) as connection:
        connection.connect()
        for body in bodies:
            began = time.perf_counter()
            connection.request("POST", path, body, {"Content-Type": "application/json"})
            response = connection.getresponse()
            answer = response.read()
            found.append(1000 * (time.perf_counter() - began))
            assert response.status == 200, answer
    return found


def post(service, source, bodies):
    return latencies_ms(service.port, f"/v1/sources/{source}/measurements", bodies)


def drain(service, source):
    eventually(lambda: service.source(source).get()["backlog"] == 0, timeout_s=300)


def rss(service):
    return service.metrics()["process_resident_memory_bytes",]
