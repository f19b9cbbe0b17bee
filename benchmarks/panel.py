"""A 1,648-value panel over HTTP, durable, beside the floor and the obvious build."""

import itertools
import time

import numpy as np

from benchmarks.figures import figure, heading
from benchmarks.traffic import by_rows, drain, latencies_ms, line, post, scratch_servers
from tailwatch.formats.body import encode_report

ROUNDS, PANELS, OBVIOUS_PANELS = 5, 400, 20


def main():
    heading("A panel of 1,648 simulated values over HTTP, with diagnosis and snapshots running")
    with scratch_servers() as servers:
        service = servers.service()
        peers = servers.module("benchmarks.peers", f"unix://{service.data_dir}/valkey.sock")
        reports = line()
        post(service, "ict", map(encode_report, itertools.islice(reports, 1000)))
        drain(service, "ict")
        latencies_ms(peers.port, "/obvious", [by_rows(next(line()))])
        before = service.metrics()

        times = {"tailwatch": [], "floor": [], "fast-floor": [], "obvious": []}
        backlogs = []
        for _ in range(ROUNDS):
            bodies = list(map(by_rows, itertools.islice(reports, PANELS)))
            times["tailwatch"] += post(service, "ict", bodies)
            backlogs.append(service.source("ict").get()["backlog"])
            # The peers share its Redis, and must not pay for what it has left to do.
            drain(service, "ict")
            time.sleep(1)
            for name in ("floor", "fast-floor", "obvious"):
                some = bodies[:OBVIOUS_PANELS] if name == "obvious" else bodies
                times[name] += latencies_ms(peers.port, f"/{name}", some)
        after = service.metrics()

    p50, p99 = ({name: np.percentile(found, q) for name, found in times.items()} for q in (50, 99))
    labels = {
        "tailwatch": "Tailwatch",
        "floor": "the floor (json.loads, XADD)",
        "fast-floor": "a lower floor (msgspec, XADD)",
        "obvious": "the obvious build",
    }
    for name, label in labels.items():
        figure(f"{label}, p50", p50[name], "ms")
        figure(f"{label}, p99", p99[name], "ms")
    figure("p50 over the floor's", p50["tailwatch"] / p50["floor"], "x", at_most=1.4)
    figure("p99 over the floor's", p99["tailwatch"] / p99["floor"], "x", at_most=3)
    figure("faster than the obvious build", p50["obvious"] / p50["tailwatch"], "x", at_least=6)
    for name, key in (("snapshots", ()), ("alarms", ("ict",)), ("diagnoses", ("ict",))):
        sample = (f"tailwatch_{name}_total", *key)
        figure(f"{name} meanwhile", after[sample] - before[sample], at_least=1)
    figure("most cases awaiting diagnosis at the end of a round", max(backlogs))


if __name__ == "__main__":
    main()
