"""The largest report there is, when every value in it alarms, beside a healthy one."""

import time
from pathlib import Path

import msgspec
import numpy as np

from benchmarks.figures import figure, heading
from benchmarks.traffic import drain, post, scratch_servers

VALUES, HEALTHY, SHIFT = 250_000, 3, 50
# The streams, and their limits in sigmas. One stream stays shifted only if its thresholds are held.
SHAPES = {
    "1 stream, no limits": (1, None),
    "100 streams, outside their limits": (100, 8),
    "1,648 streams, inside their limits": (1648, 100),
    "1,648 streams, outside their limits": (1648, 8),
}


def body(rng, streams, limit, panels, shift=0):
    columns = {
        "test": [f"R{n // 2}" for n in range(streams)] * panels,
        "position": [str(n % 2 + 1) for n in range(streams)] * panels,
        "value": (rng.normal(size=streams * panels) + shift).round(4).tolist(),
    }
    limits = {"lower": -limit, "upper": limit} if limit else {}
    return msgspec.json.encode({"columns": columns | limits})


def peak_mb(service):
    """The most that the service's process has held, as Linux counts it."""
    status = Path(f"/proc/{service.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def main():
    heading("A report of 250,000 simulated values that all alarm")
    rng = np.random.default_rng(0)
    for label, (streams, limit) in SHAPES.items():
        with scratch_servers() as servers:
            service, panels = servers.service(), VALUES // streams
            service.source("a").configure(hold_thresholds=streams == 1)
            healthy = post(
                service, "a", (body(rng, streams, limit, panels) for _ in range(3 + HEALTHY))
            )
            drain(service, "a")
            before, flood = service.metrics(), body(rng, streams, limit, panels, SHIFT)
            began = time.perf_counter()
            (answered,) = post(service, "a", [flood])
            drain(service, "a")
            drained, usual = time.perf_counter() - began, np.median(healthy[-HEALTHY:])
            key = "tailwatch_alarms_total", "a"
            figure(f"{label}: alarms", service.metrics()[key] - before[key], at_least=0.99 * VALUES)
            figure(f"{label}: until the answer", answered / 1000, "s")
            figure(f"{label}: that over a healthy report", answered / usual, "x", at_most=10)
            figure(f"{label}: until the last diagnosis", drained, "s")
            figure(f"{label}: the process at its largest", peak_mb(service), "MB", at_most=400)


if __name__ == "__main__":
    main()
