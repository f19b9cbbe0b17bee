"""Durable values a second through one process, with the columnar body."""

import itertools
import time

import msgspec
import numpy as np

from benchmarks.figures import figure, heading
from benchmarks.traffic import drain, line, post, scratch_servers

PANELS_PER_REPORT, REPORTS = 25, 200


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


def main():
    heading("Backfill of the simulated line: columnar bodies of 41,200 values, one process")
    with scratch_servers() as servers:
        service, reports = servers.service(), line()
        bodies = [
            columnar(list(itertools.islice(reports, PANELS_PER_REPORT)), number == 0)
            for number in range(REPORTS + 20)
        ]
        post(service, "ict", bodies[:20])
        drain(service, "ict")
        values = REPORTS * PANELS_PER_REPORT * 1648
        began = time.perf_counter()
        post(service, "ict", bodies[20:])
        figure("durable values a second", values / (time.perf_counter() - began), at_least=1e6)
        drain(service, "ict")
        figure("until the last alarm is diagnosed too", values / (time.perf_counter() - began))


if __name__ == "__main__":
    main()
