"""A 1,648-value panel over HTTP, durable, beside the floor and the obvious build."""

import itertools
import time
from collections import defaultdict
from unittest import mock

import numpy as np

from benchmarks.figures import figure, heading
from benchmarks.traffic import by_rows, drain, latencies_ms, line, post, scratch_servers
from tailwatch.formats.body import encode_report
from tailwatch.offline.replay import OfflineService
from tailwatch.source import state

WARM, ROUNDS, PANELS, OBVIOUS_PANELS = 1000, 20, 25, 2
LABELS = {
    "floor": "the floor: rows parsed by msgspec, and XADD",
    "rows": "Tailwatch, as rows",
    "columns": "Tailwatch, as columns",
    "obvious": "the obvious build",
}


def joint_ms(panels=600):
    """The mean time that a panel's joint score and yield take, the model's fits included."""
    service, spent = OfflineService(), []

    def timed(*arguments, take_parts=state.take_parts):
        began = time.perf_counter()
        seen = take_parts(*arguments)
        spent.append(time.perf_counter() - began)
        return seen

    with mock.patch.object(state, "take_parts", timed):
        for report in itertools.islice(line(rails=False), WARM + panels):
            service.take("ict", report)
    return 1000 * np.mean(spent[WARM:])


def main():
    heading("A panel of 1,648 simulated values over HTTP, with diagnosis and snapshots running")
    with scratch_servers() as servers:
        service = servers.service()
        peers = servers.module("benchmarks.peers", f"unix://{service.data_dir}/valkey.sock")
        reports, times = line(rails=False), defaultdict(list)
        post(service, "ict", map(encode_report, itertools.islice(reports, WARM)))
        drain(service, "ict")
        latencies_ms(peers.port, "/obvious", [by_rows(next(line()))])
        before = service.metrics()
        for _ in range(ROUNDS):
            for name, encode in (("columns", encode_report), ("rows", by_rows)):
                bodies = list(map(encode, itertools.islice(reports, PANELS)))
                times[name] += post(service, "ict", bodies)
            # The peers share its Redis, and must not pay for what it has left to do.
            drain(service, "ict")
            time.sleep(0.2)
            times["floor"] += latencies_ms(peers.port, "/floor", bodies)
            times["obvious"] += latencies_ms(peers.port, "/obvious", bodies[:OBVIOUS_PANELS])
        after = service.metrics()

    p50, p99 = ({name: np.percentile(found, q) for name, found in times.items()} for q in (50, 99))
    for name, label in LABELS.items():
        figure(f"{label}, p50", p50[name], "ms")
        figure(f"{label}, p99", p99[name], "ms")
    figure("rows over the floor, p50", p50["rows"] / p50["floor"], "x", at_most=2.2)
    figure("columns over the same floor, p50", p50["columns"] / p50["floor"], "x", at_most=1.2)
    figure("the obvious build over rows, p50", p50["obvious"] / p50["rows"], "x", at_least=6)
    joint = joint_ms()
    figure("what the joint score adds to columns", joint / (p50["columns"] - joint), at_most=0.15)
    for name, key in (("snapshots", ()), ("alarms", ("ict",)), ("diagnoses", ("ict",))):
        sample = (f"tailwatch_{name}_total", *key)
        figure(f"{name} meanwhile", after[sample] - before[sample], at_least=1)


if __name__ == "__main__":
    main()
